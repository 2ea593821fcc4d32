import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { Cache } from "#pathlet/cache/cache";
import { serveRepository } from "#pathlet/issuer/publish/server";
import { findingsOf, openCache, refreshed, rrdpWorld, tableOf } from "../support/cache.js";
import { pathlet, serve } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { cheapKeys, createLab } from "../support/lab.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";

/** An organisation that serves its own RPKI, as an entry of `partners`. */
async function organisation(t, name, text, resources) {
  const lab = createLab(`[repository]\nname = "${name}"\n${text}`);
  const listen = { host: "127.0.0.1", port: 0 };
  const server = await serveRepository(lab.file, lab.out, {
    ...cheapKeys,
    listen,
    onPublished() {},
    onError: assert.ifError,
  });
  t.after(() => server.close());
  const partner = {
    tal: `${lab.out}/${name}.tal`,
    resources,
    httpsCa: [lab.httpsCa],
    allowPrivateHosts: true,
  };
  return { partner, server };
}

const acmeText =
  '[AS1]\nprefixes = ["192.0.2.0/24"]\nproviders = [9]\n[AS2]\nprefixes = ["198.51.100.0/24"]\nproviders = [9]';
const exportOf = (...prefixes) =>
  JSON.stringify({
    roas: prefixes.map((prefix) => ({ asn: 7, prefix, maxLength: 8, ta: "ripe" })),
  });

async function replica(t, options) {
  const cache = await Cache.open({ dataDir: scratch(), workers: 1, rsync: false, ...options });
  t.after(() => cache.close());
  return cache;
}

test("a partner speaks only for its resources, also where it has none of a kind", async (t) => {
  const { partner } = await organisation(t, "acme", acmeText, ["AS1", "192.0.2.0/24"]);
  const cache = await replica(t, {
    upstream: fileWith(exportOf("10.0.0.0/8")),
    partners: [partner],
  });
  assert.deepEqual(await refreshed(cache), ["AS1 192.0.2.0/24", "AS7 10.0.0.0/8", "aspa AS1 9"]);
  assert.deepEqual(await findingsOf(cache), [
    "constraints.not-allowed AS2.asa",
    "constraints.not-allowed AS2.roa",
  ]);
  for (const [resources, left] of [
    [["AS1"], "aspa AS1 9"],
    [["192.0.2.0/24"], "AS1 192.0.2.0/24"],
  ]) {
    await cache.reload({ partners: [{ ...partner, resources }] });
    assert.deepEqual(await refreshed(cache), ["AS7 10.0.0.0/8", left].sort());
  }
});

test("on top of an upstream, each change has its own cause, and a dead partner holds nothing back", async (t) => {
  const { partner, server } = await organisation(t, "acme", acmeText, ["192.0.2.0/24"]);
  const upstream = fileWith(exportOf("10.0.0.0/8"));
  const cache = await replica(t, { upstream });
  await refreshed(cache);
  await cache.reload({ partners: [partner] });
  await refreshed(cache);
  await server.close();
  writeFileSync(upstream, exportOf("11.0.0.0/8"));
  assert.deepEqual(await refreshed(cache), ["AS1 192.0.2.0/24", "AS7 11.0.0.0/8"]);
  assert.deepEqual(
    cache
      .status()
      .vrpCounts.map((it) => it.trustAnchor)
      .sort(),
    ["acme", "ripe"],
  );
  await cache.reload({ partners: [] });
  assert.deepEqual(await refreshed(cache), ["AS7 11.0.0.0/8"]);
  assert.deepEqual([cache.health.state, cache.status().trustAnchors], ["ok", []]);
  const { events } = await until("the history", async () => {
    const page = await cache.history.search({ limit: 10 });
    return page.events.length === 4 && page;
  });
  assert.deepEqual(
    events.map((it) => `${it.change} ${it.prefix ?? it.payload.prefix} ${it.cause}`).sort(),
    [
      "announced 11.0.0.0/8 upstream",
      "announced 192.0.2.0/24 settings",
      "withdrawn 10.0.0.0/8 upstream",
      "withdrawn 192.0.2.0/24 settings",
    ],
  );
});

test("a partner's HTTPS authority and private addresses are for it alone", async (t) => {
  const [acme, beta] = [
    await organisation(t, "acme", acmeText, ["AS1"]),
    await organisation(t, "beta", acmeText, ["AS2"]),
  ];
  const generous = { ...acme.partner, httpsCa: [...acme.partner.httpsCa, ...beta.partner.httpsCa] };
  const upstream = fileWith(exportOf("10.0.0.0/8"));
  for (const [lacking, reason] of [
    [{ httpsCa: [] }, /certificate/],
    [{ allowPrivateHosts: false }, /loopback, private or reserved/],
  ]) {
    const cache = await replica(t, {
      upstream,
      partners: [generous, { ...beta.partner, ...lacking }],
    });
    assert.deepEqual(await refreshed(cache), ["AS7 10.0.0.0/8", "aspa AS1 9"]);
    assert.match(cache.status().trustAnchors[1].error, reason);
    assert.equal(cache.health.state, "degraded");
  }
  const cache = await openCache(t, { tals: [beta.partner.tal], partners: [generous] });
  await cache.refresh();
  assert.match(cache.status().trustAnchors[0].error, /loopback, private or reserved/);
  assert.equal(tableOf(cache), undefined, "a partner's payloads alone are no table");
});

test("a partner that answers does not hide that all else is cut off", async (t) => {
  const { partner } = await organisation(t, "acme", acmeText, ["AS1"]);
  const { server, options } = await rrdpWorld(t);
  const cache = await openCache(t, { ...options, time: undefined, partners: [partner] });
  await refreshed(cache);
  await server.close();
  assert.equal((await cache.refresh()).allFetchesFailed, true);
});

test("partners come from the file, reload on SIGHUP, and are printed by pathlet config", async (t) => {
  const { partner } = await organisation(t, "acme", acmeText, []);
  const head = `upstream = "${fileWith(exportOf("10.0.0.0/8"))}"\nrsync = false\n`;
  const table = `[[partner]]\ntal = "${partner.tal}"\nresources = [1, "192.0.2.0/24"]\nhttps-ca = "${partner.httpsCa}"\nallow-private-hosts = true\n`;
  const file = fileWith(head);
  const cache = await serve(t, ["--config", file]);
  await cache.ready();
  writeFileSync(file, head + table);
  cache.signal("SIGHUP");
  await until("the partner's VRP", async () => (await cache.json("/rpki.json")).roas.length === 2);
  assert.equal((await cache.json("/api/v1/status")).trustAnchors[0].partner, true);

  const config = (text) => pathlet(["config", "--config", fileWith(text)]);
  const { stdout } = await config(head + table);
  assert.match(stdout, /\[\[partner\]\]\ntal = .*\nresources = \["192.0.2.0\/24", "AS1"\]/);
  assert.ok((await config(stdout)).stdout.endsWith(stdout.slice(stdout.indexOf("[[partner]]"))));
  for (const [text, reason] of [
    [head + table.replace(/resources.*\n/, ""), /line 3: a \[\[partner\]\] needs "resources"/],
    [head + table.replace("2.0/24", "2.1/24"), /line 5: .*host bits/],
    [table + head, /line 6: "upstream" is not a key of \[\[partner\]\]; move it above/],
    [head + table + table, /has the key of the trust anchor \S+acme\.tal; give it only once/],
  ]) {
    const { code, stderr } = await config(text);
    assert.match(stderr, reason);
    assert.equal(code, 2);
  }
});
