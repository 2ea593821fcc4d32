import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { fileWith } from "../support/files.js";
import { freePort } from "../support/peers.js";
import { seededRandom } from "../support/random.js";
import { exportFile, exportOf } from "../support/routes.js";
import { scratch } from "../support/scratch.js";
import { runService } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { until } from "../support/until.js";

const STEPS = 70;
const faults = ["none", "none", "lags", "frozen", "exception", "other-down", "first-down"];

test("through a history of faults, an incident is open just while a difference has lasted three refreshes", async (t) => {
  const random = seededRandom(29);
  const began = Date.now() - 3_600_000;
  let origins = [1];
  const rpki = (step) => ({
    vrps: origins.map((asn) => [`10.${asn}.0.0/16`, 16, asn]),
    built: new Date(began + step * 10_000),
  });
  async function settingsOf() {
    const http = [{ host: "127.0.0.1", port: await freePort() }];
    return {
      upstream: exportFile(rpki(0)),
      dataDir: scratch(),
      slurm: [fileWith(slurmText())],
      http,
    };
  }
  const settings = { first: await settingsOf(), other: await settingsOf() };
  const urlOf = (name) => `http://127.0.0.1:${settings[name].http[0].port}/rpki.json`;
  const caches = {
    first: await runService(t, settings.first),
    other: await runService(t, settings.other),
  };
  // The replica follows the first cache, and is compared with the other, which is also its fallback.
  const replica = await runService(t, {
    upstream: urlOf("first"),
    upstreamFallback: [urlOf("other")],
    compareWith: [urlOf("other")],
    incidentHold: 0,
  });
  const status = () => replica.json("/api/v1/status");
  const served = async ({ json }) => (await json("/api/v1/vrps")).vrps.map(({ asn }) => asn);
  const incidents = async () =>
    (await replica.json("/api/v1/incidents?kind=caches-differ")).incidents;
  await replica.compared();

  let [fault, streaks, isOpen, opened, brief] = ["none", new Map(), false, 0, 0];
  for (let step = 1; step <= STEPS; step++) {
    if (random.chance(0.3)) fault = random.pick(faults);
    const before = rpki(step - 1);
    origins = [...origins.filter(() => random.chance(0.8)), step + 1];
    writeFileSync(settings.first.upstream, exportOf(rpki(step)));
    if (fault !== "frozen")
      writeFileSync(settings.other.upstream, exportOf(fault === "lags" ? before : rpki(step)));
    const prefixAssertions = fault === "exception" ? [{ prefix: "11.0.0.0/8", asn: 999 }] : [];
    writeFileSync(settings.first.slurm[0], slurmText({ prefixAssertions }));
    for (const name of ["first", "other"]) {
      if (fault === `${name}-down`) caches[name] = await caches[name]?.close();
      else caches[name] ??= await runService(t, settings[name]);
      await caches[name]?.cache.refresh();
    }
    await replica.cache.refresh();
    await replica.compared();

    const { comparisons, upstream, tableDigest } = await status();
    assert.equal(upstream, urlOf(caches.first ? "first" : "other"));
    if (caches.other) {
      const [ours, theirs] = [await served(replica), await served(caches.other)];
      const differing = [
        ...ours.filter((it) => !theirs.includes(it)),
        ...theirs.filter((it) => !ours.includes(it)).map((it) => -it),
      ];
      streaks = new Map(differing.map((it) => [it, (streaks.get(it) ?? 0) + 1]));
      const lasts = [...streaks.values()].some((count) => count >= 3);
      if (lasts && !isOpen) opened++;
      if (!lasts && differing.length > 0) brief++;
      isOpen = lasts;
      assert.equal(comparisons[0].differences, differing.length);
      const theirDigest = (await caches.other.json("/api/v1/status")).tableDigest;
      assert.equal(tableDigest === theirDigest, differing.length === 0);
    } else assert.match(comparisons[0].error, /cannot use/);
    await until(`the incidents of step ${step}, with the fault ${fault}`, async () => {
      const all = await incidents();
      return all.length === opened && all.some(({ state }) => state === "open") === isOpen;
    });
  }
  assert.ok(opened >= 2 && brief >= 5, `${opened} lasting and ${brief} brief differences`);
  assert.match(
    (await incidents())[0].summary,
    /^The table has differed from that of http:\S+ in \d+ payloads? for 3 refreshes: /,
  );
});
