import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { snapshotFromPayloads, suggestDrafts, verifyRoute } from "pathlet";
import { readTopology } from "#pathlet/issuer/topology/topology";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { exportFile } from "../support/routes.js";

/** A route is [prefix, ...path], and a VRP [prefix, maxLength, asn]. */
const tableOf = (vrps, aspas) =>
  snapshotFromPayloads({
    vrps: vrps.map(([prefix, maxLength, asn]) => ({ prefix, maxLength, asn })),
    aspas,
  });
function draftOf(asn, routes, vrps, aspas) {
  const seen = routes.map(([prefix, ...asPath]) => ({ prefix, asPath, peerAs: asPath[0] }));
  return suggestDrafts(seen, { snapshot: tableOf(vrps, aspas), asns: [asn] }).get(asn);
}
const lines = (roas) =>
  roas.map(
    (it) => `${it.prefix}-${it.maxLength} AS${it.asn} ${it.reason}${it.withheld ? "?" : ""}`,
  );

const vrps = [
  ["10.0.0.0/16", 24, 1],
  ["10.0.1.0/24", 24, 1],
  ["11.0.0.0/16", 16, 1],
  ["12.0.0.0/16", 16, 1],
  ["13.0.0.0/16", 16, 7],
];
const routes = [
  ["10.0.0.0/16", 9, 1],
  ["11.0.0.0/16", 9, 1],
  ["11.0.5.0/24", 9, 1],
  ["13.0.0.0/16", 9, 1],
  ["14.0.0.0/16", 9, 1],
  ["14.0.9.0/24", 9, 1, 2],
  ["15.0.0.0/16", 9, 1],
  ["15.0.9.0/24", 9, 666],
];

test("a plan names what is missing, too short, too loose, redundant and unseen", () => {
  const { add, remove, keep, warnings } = draftOf(1, routes, vrps).roas;
  assert.deepEqual(lines(remove), [
    "10.0.0.0/16-24 AS1 too-permissive",
    "10.0.1.0/24-24 AS1 redundant",
  ]);
  assert.deepEqual(lines(keep), ["11.0.0.0/16-16 AS1 seen", "12.0.0.0/16-16 AS1 unseen"]);
  assert.deepEqual(lines(add), [
    "10.0.0.0/16-16 AS1 too-permissive",
    "11.0.5.0/24-24 AS1 invalid-length",
    "13.0.0.0/16-16 AS1 invalid-origin?",
    "14.0.0.0/16-16 AS1 not-found",
    "15.0.0.0/16-16 AS1 not-found?",
    "14.0.9.0/24-24 AS2 not-found",
    "15.0.9.0/24-24 AS666 invalid-origin?",
  ]);
  assert.deepEqual(add[1].routes, [{ prefix: "11.0.5.0/24", path: "9 1" }]);
  assert.match(warnings.join("\n"), /15\.0\.9\.0\/24 with the path 9 666 invalid\n.* customer AS2/);
});

test("a route whose path may be forged gets no ROA, though it names us as its origin", () => {
  const forged = [["11.0.5.0/24", 9, 8, 666, 1]];
  const aspas = [1, 8, 9, 666].map((asn) => ({ asn, providers: [70] }));
  assert.deepEqual(lines(draftOf(1, forged, vrps, aspas).roas.add), [
    "11.0.5.0/24-24 AS1 invalid-length?",
  ]);
});

test("what is withheld is in no format but JSON, except as a comment", async () => {
  const dump = fileWith(routes.map((it) => `${it.join(" ")}\n`).join(""));
  const upstream = ["--upstream", exportFile({ vrps })];
  const [toml, krill, slurm] = await Promise.all(
    ["toml", "krill", "slurm"].map((format) =>
      pathlet(["suggest", "AS1", dump, "--roas", "--format", format, ...upstream]),
    ),
  );
  assert.deepEqual(krill.stdout.match(/^[^#\n].*/gm), [
    "A: 10.0.0.0/16 => 1",
    "A: 11.0.5.0/24 => 1",
    "A: 14.0.0.0/16 => 1",
    "A: 14.0.9.0/24 => 2",
    "R: 10.0.0.0/16-24 => 1",
    "R: 10.0.1.0/24 => 1",
  ]);
  assert.match(krill.stdout, /^# A: 13\.0\.0\.0\/16 => 1$/m);
  assert.match(krill.stderr, /13\.0\.0\.0\/16 and AS1 is left to you, since .* may be a hijack/);
  const { networks } = readTopology(fileWith(toml.stdout));
  assert.deepEqual(
    networks.map(({ asn, prefixes }) => [asn, prefixes.length]),
    [
      [1, 5],
      [2, 1],
    ],
  );
  const tried = ["audit", dump, ...upstream, "--slurm", fileWith(slurm.stdout), "--format", "json"];
  const { changes } = JSON.parse((await pathlet(tried)).stdout);
  assert.deepEqual([changes.broken, changes.mended], [0, 1]);
});

test("a plan, applied whole, makes no route invalid, and leaves nothing to plan", () => {
  const prefix = fc
    .tuple(fc.integer({ min: 20, max: 24 }), fc.nat(31))
    .map(([length, third]) => [`10.0.${(third >> (24 - length)) << (24 - length)}.0`, length]);
  const vrp = fc
    .tuple(prefix, fc.nat(2), fc.constantFrom(0, 1, 1, 1, 2))
    .map(([[address, length], more, asn]) => [`${address}/${length}`, length + more, asn]);
  const path = fc.constantFrom([9, 1], [9, 1], [9, 1, 2], [9, 2], [9, 666], [9, 666, 1]);
  const route = fc.tuple(prefix, path).map(([it, asPath]) => [it.join("/"), ...asPath]);
  const aspas = fc.constantFrom(
    [],
    [1, 9, 666].map((asn) => ({ asn, providers: [asn === 1 ? 9 : 0] })),
  );
  const certain = (roas) => roas.filter(({ withheld }) => !withheld);
  let changed = 0;
  const check = (all, before, published) => {
    const { add, remove } = draftOf(1, all, before, published).roas;
    const asVrp = (it) => [it.prefix, it.maxLength, it.asn];
    const gone = new Set(remove.map(asVrp).map(String));
    const after = [...before.filter((it) => !gone.has(String(it))), ...certain(add).map(asVrp)];
    const [old, next] = [tableOf(before), tableOf(after)];
    for (const [prefix, ...asPath] of all) {
      const state = (table) => verifyRoute({ prefix, asPath }, table).origin.state;
      assert.ok(state(next) !== "invalid" || state(old) === "invalid", `${prefix} ${asPath}`);
    }
    const again = draftOf(1, all, after, published).roas;
    assert.deepEqual(lines([...certain(again.add), ...again.remove]), []);
    if (gone.size > 0 && certain(add).length > 0) changed++;
  };
  const property = fc.property(fc.array(route), fc.array(vrp, { maxLength: 6 }), aspas, check);
  fc.assert(property, { seed: 9319, numRuns: 400 });
  assert.ok(changed > 40);
});
