import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import Sqlite from "better-sqlite3";
import fc from "fast-check";
import { silentLogger as logger } from "#pathlet/base/log";
import { AnchorReports } from "#pathlet/engine/collect/anchor-reports";
import { collect, collectPatch } from "#pathlet/engine/collect/collect";
import { noProxies } from "#pathlet/fetch/http/proxies";
import { NetworkFetcher } from "#pathlet/fetch/schedule/network";
import { Validator } from "#pathlet/incremental/tree";
import { FC_CONTENT_TYPE } from "#pathlet/objects/fc";
import { readTal } from "#pathlet/objects/tal";
import { applyPatch } from "#pathlet/payloads/patch";
import { buildSnapshot } from "#pathlet/payloads/snapshot";
import { eachVrp } from "#pathlet/payloads/vrp-table";
import { openStore } from "#pathlet/store/store";
import { rrdpWorld } from "../support/cache.js";
import { scratch } from "../support/scratch.js";
import { HOUR, rsaKey } from "../support/world.js";

/** Fetching and validation on the world's clock, over RRDP, where only changed directories are read. */
function openEngine({ world, server }, dataDir) {
  const store = openStore(dataDir);
  const validator = new Validator(store, {
    workers: 1,
    workerHeapMegabytes: 256,
    onWork() {},
    fcOids: [FC_CONTENT_TYPE],
    logger,
    clock: () => world.time,
  });
  const network = {
    extraCa: [server.ca],
    allowPrivateHosts: true,
    rsync: false,
    fetchTimeout: 60,
    fetchMinRate: 0,
    proxies: noProxies,
    onWork() {},
  };
  const fetcher = new NetworkFetcher(store.repositories, { dataDir, logger, ...network });
  const reports = new AnchorReports();
  let payloads;
  return {
    async pass() {
      const before = validator.objectsChecked;
      fetcher.beginPass({ fetch: "all", waitForFetches: true });
      const change = await validator.pass([{ name: "ta", ...readTal(world.tal, "ta") }], fetcher);
      validator.finish(fetcher.endPass(true).findings);
      if (change) reports.follow(change);
      const report = reports.on(validator.anchors[0], store.findings);
      const patch = payloads && change && collectPatch(validator.reached, change);
      if (patch) payloads = applyPatch(payloads, patch);
      else if (change) payloads = collect(validator.reached);
      const { vrps, ...rest } = buildSnapshot(payloads, world.time);
      const findings = store.findings
        .search({ limit: 1e6 })
        .findings.map((it) => `${it.uri} ${it.message}`);
      const outcome = { vrps: [...eachVrp(vrps)], ...rest, report, findings: findings.sort() };
      return { outcome, patched: Boolean(patch), checked: validator.objectsChecked - before };
    },
    async close() {
      await Promise.all([validator.close(), fetcher.close()]);
      store.close();
    },
  };
}

function passAfterStart(setting, dataDir) {
  const engine = openEngine(setting, dataDir);
  return engine.pass().finally(() => engine.close());
}

/** Keeps the last good bytes, which are part of the answer, and nothing that was made from them. */
async function recheckEverything(setting, dataDir) {
  const result = await passAfterStart(setting, dataDir);
  const database = new Sqlite(join(dataDir, "pathlet.sqlite"));
  database.exec("UPDATE points SET basis = 'void' WHERE basis NOT NULL; DELETE FROM point_results");
  database.close();
  return result;
}

const pick = (list, n) => list[n % list.length];
const objectsOf = (ca) => [...ca.files.keys()].filter((name) => !/(mft|crl)$/.test(name));
const resourceSets = [
  "inherit",
  ["10.0.0.0/8", "AS0-9"],
  ["10.0.0.0/14", "AS0-3"],
  ["inherit-ipv4", "AS2-9"],
];
const times = ({ time }, n) =>
  pick([{}, {}, { notAfter: time + 2 * HOUR }, { notBefore: time + HOUR }], n >> 4);

const actions = {
  roa: ({ world, ca, n }) => ca.roa(`${n % 5}.roa`, n % 7, `10.${n % 8}.0.0/16`, times(world, n)),
  aspa: ({ world, ca, n }) => ca.aspa(`${n % 2}.asa`, 1 + (n % 4), [10 + (n % 3)], times(world, n)),
  fc: ({ world, ca, n }) =>
    ca.fc(`${n % 2}.for`, n % 4, [{ previousASes: [n % 3], nexthopASes: [9] }], times(world, n)),
  router: ({ world, ca, n }) => ca.router(`${n % 2}.cer`, n % 6, times(world, n)),
  child: ({ world, ca, n }) =>
    ca.child(`ca${world.cas.length}`, { resources: pick(resourceSets, n) }),
  remove: ({ child, n }) => objectsOf(child).length > 0 && child.remove(pick(objectsOf(child), n)),
  revoke: ({ child, n }) => child.revoke(1 + (n % 8)),
  reissue: ({ world, child, n }) =>
    child.reissue({
      resources: pick(resourceSets, n),
      notAfter: world.time + pick([3, 99], n >> 4) * HOUR,
    }),
  rekey: ({ child }) => child.reissue({ key: rsaKey() }),
  rename: ({ child, n }) => child.reissue({ commonName: `name${n % 2}` }),
  async breakFile({ ca, n }) {
    await ca.publish();
    const name = pick([...ca.files.keys()], n);
    if (n & 64) ca.files.delete(name);
    else ca.files.set(name, Buffer.from("broken"));
  },
  replay: ({ ca }) => ca.publish({ number: 1 }),
  premature: ({ world, child }) => child.publish({ crl: { thisUpdate: world.time + HOUR } }),
  wait({ world, n }) {
    world.time += pick([1, 1, 2, 13], n) * HOUR;
  },
  renew: ({ world }) => world.publish({ all: true }),
};
const names = [...Object.keys(actions), "roa", "roa", "roa", "wait", "wait", "renew", "restart"];
const numRuns = Number(process.env.PATHLET_HISTORIES ?? 2);
const step = fc.noBias(fc.tuple(fc.constantFrom(...names), fc.nat(999), fc.nat(999)));

for (const [index, history] of fc
  .sample(fc.array(step, { minLength: 40, maxLength: 40 }), { seed: 9286, numRuns })
  .entries()) {
  test(`reusing stored results gives what checking everything gives, in random history ${index + 1}`, async (t) => {
    const setting = await rrdpWorld(t);
    const { world, ca: first } = setting;
    await world.ta.roa("z.roa", 9, "10.9.0.0/16");
    await (await first.child("deep")).roa("a.roa", 2, "10.5.0.0/16");
    const [reusing, restarting, rechecking] = [scratch(), scratch(), scratch()];
    let engine = openEngine(setting, reusing);
    t.after(() => engine.close());
    const checked = { reusing: 0, rechecking: 0 };
    const tables = new Set();
    let patches = 0;
    for (const [at, [name, which, n]] of history.entries()) {
      if (name === "restart") {
        await engine.close();
        engine = openEngine(setting, reusing);
      }
      await actions[name]?.({
        world,
        ca: pick(world.cas, which),
        child: pick(world.cas.slice(1), which),
        n,
      });
      await world.publish();
      const [ours, restarted, reference] = await Promise.all([
        engine.pass(),
        passAfterStart(setting, restarting),
        recheckEverything(setting, rechecking),
      ]);
      assert.deepEqual({ at, name, ...ours.outcome }, { at, name, ...reference.outcome });
      assert.deepEqual({ at, name, ...restarted.outcome }, { at, name, ...reference.outcome });
      checked.reusing += ours.checked;
      checked.rechecking += reference.checked;
      patches += Number(ours.patched);
      tables.add(JSON.stringify(ours.outcome.vrps));
    }
    assert.ok(checked.reusing * 2 < checked.rechecking, JSON.stringify(checked));
    assert.ok(patches >= 4, "the history should patch the table");
    assert.ok(tables.size >= 4, "the history should change the table");
  });
}
