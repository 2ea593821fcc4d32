import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { announce } from "../support/bmp-wire.js";
import { serve } from "../support/cli.js";
import { provider, sessions, startReceiver } from "../support/incidents.js";
import { withFeeds } from "../support/monitor.js";
import { seededRandom } from "../support/random.js";
import { exportFile } from "../support/routes.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";

const HIJACKS = 12;

test("with kill -9 and a receiver that fails at random, no incident is lost and none is invented", async (t) => {
  const [random, luck] = [seededRandom(27).fraction, seededRandom(28).fraction];
  const receiver = await startReceiver(t, () => (luck() < 0.35 ? 503 : 200));
  const source = [
    "--upstream",
    exportFile({ vrps: [["10.0.0.0/8", 8, 64496]] }),
    "--data-dir",
    scratch(),
  ];
  const flags = [
    ...source,
    "--watch",
    "AS64496",
    "--notify",
    receiver.url,
    "--incident-hold",
    "1",
    "--bmp",
    "127.0.0.1:0",
  ];
  const hijack = (i) => announce(provider, `10.${i}.0.0/16`, [64500, 65000 + i]);
  /** The router sends the hijacks that stand whenever it connects. */
  async function start(standing) {
    const cache = await serve(t, flags);
    const router = await withFeeds(
      t,
      cache,
      cache.listeners.find(({ name }) => name === "bmp").port,
    ).router("edge");
    const [ups, ends] = [
      sessions.filter((_, i) => i % 3 === 0),
      sessions.filter((_, i) => i % 3 > 0),
    ];
    await router.send([...ups, ...standing.map(hijack), ...ends], false);
    return cache;
  }
  const listed = async (cache) => (await cache.json("/api/v1/incidents")).incidents ?? [];

  let [standing, known] = [[], []];
  for (let i = 0; i < HIJACKS; i++) {
    // One that came and went while the cache could not see it would be no loss.
    standing = [...standing.filter((it) => !known.includes(65000 + it) || random() < 0.6), i];
    const cache = await start(standing);
    await sleep(random() * 1800);
    known = (await listed(cache)).map(({ asn }) => asn);
    await sleep(random() * 100);
    await cache.stop("SIGKILL");
  }
  const cache = await start(standing);
  await until("all are known", async () => (await listed(cache)).length >= HIJACKS);
  await cache.stop("SIGKILL");
  const last = await start([]);
  await until(
    "all is delivered",
    async () => {
      const { open, channels } = (await last.json("/api/v1/status")).incidents;
      return open.length === 0 && channels[0]?.waiting === 0;
    },
    240,
  );

  const incidents = await listed(last);
  assert.deepEqual(
    incidents.map(({ asn }) => asn - 65000).sort((a, b) => a - b),
    [...Array(HIJACKS).keys()],
  );
  const notices = receiver.taken.map(({ body }) => `${body.incident.id} ${body.event}`);
  const once = [...new Set(notices)];
  assert.equal(once.length, 2 * HIJACKS);
  for (const { id } of incidents)
    assert.deepEqual(
      once.filter((it) => it.startsWith(id)),
      [`${id} opened`, `${id} resolved`],
    );
});
