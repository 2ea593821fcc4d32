// Two views of one RPKI, with a seeded difference for each cause.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { formatTime } from "#pathlet/base/time";
import { compareTables } from "#pathlet/compare/compare";
import { readCsv } from "#pathlet/payloads/import-csv";
import { readVrps } from "#pathlet/payloads/kinds/vrps";
import { rrdpServer, rrdpWorld } from "../support/cache.js";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { tableOf } from "../support/routes.js";
import { runService } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { createWorld, rsaKey } from "../support/world.js";

const subject = ({ type, ours, theirs }) =>
  (ours ?? theirs).prefix ?? `${type} AS${(ours ?? theirs).asn}`;
const linesOf = ({ groups }) =>
  groups
    .flatMap(({ side, cause, code, uri, differences }) =>
      differences.map((it) =>
        [subject(it), side, cause, code, uri?.split("/").at(-1)].filter(Boolean).join(" "),
      ),
    )
    .sort();

test("each seeded difference gets its cause", async (t) => {
  const { world, ca, options } = await rrdpWorld(t);
  await ca.roa("forged.roa", 2, "10.2.0.0/16", { objectSigner: rsaKey() });
  await ca.roa("denied.roa", 3, "10.3.0.0/16");
  await ca.roa("filtered.roa", 4, "10.4.0.0/16");
  await ca.roa("long.roa", 5, ["10.5.0.0/28", "10.5.1.0/25", "10.5.1.128/25"]);
  await ca.roa("gone.roa", 6, "10.6.0.0/16");
  await ca.aspa("bad.asa", 7, [7]);
  await ca.aspa("changed.asa", 8, [1]);
  await ca.router("r.cer", 9);
  (await ca.child("silent", { resources: "10.10.0.0/16" })).changed = false;
  ca.revoke(await ca.child("revoked", { resources: "10.11.0.0/16" }));
  await (await ca.child("claimant", { resources: "10.99.0.0/16" })).roa("claim.roa", 10, [
    "10.10.0.0/16",
    "10.18.0.0/16",
  ]);
  const away = await rrdpServer(t);
  await ca.child("away", { resources: "10.12.0.0/16", notify: away.notify });
  await world.publish();
  writeFileSync(options.tals[0].replace(/tal$/, "constraints"), "deny 10.3.0.0/16");
  const slurm = fileWith(
    slurmText({
      prefixFilters: [{ asn: 4 }],
      prefixAssertions: [{ asn: 13, prefix: "10.13.0.0/16" }],
    }),
    "local.slurm",
  );
  const { tals: tal, dataDir, ...rest } = options;
  const service = await runService(t, {
    ...rest,
    tal,
    dataDir,
    rsync: false,
    slurm: [slurm],
    limitV4Len: 24,
  });
  ca.remove("gone.roa");
  await ca.roa("new.roa", 14, "10.14.0.0/16");
  await ca.aspa("changed.asa", 8, [2]);
  await world.publish();
  await service.cache.refresh();

  const roa = (asn, more) => ({
    asn,
    prefix: `10.${asn}.0.0/16`,
    maxLength: 16,
    ta: "root",
    ...more,
  });
  const theirs = fileWith(
    JSON.stringify({
      metadata: { buildtime: formatTime(world.time) },
      roas: [
        ...[1, 2, 3, 4, 6, 10, 11, 12, 15].map((asn) => roa(asn)),
        roa(5, { prefix: "10.5.0.0/28", maxLength: 28 }),
        roa(16, { expires: world.time - 1 }),
        roa(5, { prefix: "10.5.1.0/24", maxLength: 24 }),
        roa(10, { prefix: "10.18.0.0/16" }),
        roa(17, { ta: "as0" }),
      ],
      bgpsec_keys: [],
      aspas: [7, 8].map((asn) => ({ customer_asid: asn, providers: [1] })),
    }),
  );
  const [stored, served, text, effects] = await Promise.all([
    pathlet(["compare", theirs, "--data-dir", dataDir, "--json"]),
    pathlet(["compare", theirs, "--cache", service.url, "--json"]),
    pathlet(["compare", theirs, "--data-dir", dataDir, "--select-asn", "2"]),
    pathlet(["exceptions", "--data-dir", dataDir]),
  ]);
  for (const { code, stdout, stderr } of [stored, served]) {
    assert.deepEqual([code, stderr], [1, ""]);
    assert.deepEqual(linesOf(JSON.parse(stdout)), [
      "10.10.0.0/16 theirs ca point.unusable silent.mft",
      "10.11.0.0/16 theirs ca cert.revoked revoked.cer",
      "10.12.0.0/16 theirs repository rrdp.failed notification.xml",
      "10.13.0.0/16 ours exception local.slurm",
      "10.14.0.0/16 ours time",
      "10.15.0.0/16 theirs unexplained",
      "10.16.0.0/16 theirs time",
      "10.17.0.0/16 theirs trust-anchor",
      "10.18.0.0/16 theirs rejected resources.not-held claim.roa",
      "10.2.0.0/16 theirs rejected cms.signature-invalid forged.roa",
      "10.3.0.0/16 theirs rejected constraints.denied denied.roa",
      "10.4.0.0/16 theirs exception local.slurm",
      "10.5.0.0/28 theirs filtered vrp.too-long ca.mft",
      "10.5.1.0/24 theirs unexplained",
      "10.6.0.0/16 theirs time",
      "aspa AS7 theirs rejected aspa.own-provider bad.asa",
      "aspa AS8 both time",
      "router_key AS9 ours not-carried",
    ]);
  }
  assert.match(
    text.stdout,
    /Not compared: intents\n\n1 only there: rejected, cms.signature-invalid, rsync:\S+forged.roa\n.*\n {4}VRP 10.2.0.0\/16-16 AS2\n\n1 difference/,
  );
  assert.deepEqual(effects.stdout.trim().split("\n").sort(), [
    `added    VRP 10.13.0.0/16-16 AS13  (${slurm})`,
    `removed  VRP 10.4.0.0/16-16 AS4  (${slurm})`,
  ]);
  const first = await service.json("/api/v1/exceptions?limit=1");
  const second = await service.json(`/api/v1/exceptions?limit=1&cursor=${first.nextCursor}`);
  assert.deepEqual([first.total, second.nextCursor, second.effects.length], [2, null, 1]);
  assert.notEqual(first.effects[0].effect, second.effects[0].effect);
});

test("a failed trust anchor, a CA that is held over, and the time alone", async () => {
  const at = (seconds, vrps) => ({
    name: "",
    kinds: ["vrps"],
    snapshot: { ...tableOf({ vrps }), builtAt: seconds },
  });
  const [shared, extra] = [
    ["10.0.0.0/8", 8, 1],
    ["11.0.0.0/8", 8, 2],
  ];
  const causeOf = async (ours, theirs, known) => {
    const grounds = async () => ({
      trustAnchors: [],
      findings: [],
      exceptions: [],
      events: [],
      ...known,
    });
    const { groups } = await compareTables({ ...ours, grounds }, theirs, {
      selection: {},
      limit: 0,
    });
    return groups.map(({ cause, detail }) => `${cause}: ${detail}`).join();
  };
  const trustAnchors = [{ name: "test", ok: false, error: "it is gone", uri: "u" }];
  assert.match(
    await causeOf(at(9, [shared]), at(9, [shared, extra]), { trustAnchors }),
    /^trust-anchor: .* gives nothing: it is gone/,
  );
  const findings = [
    {
      code: "point.last-good",
      uri: "a.mft",
      message: "held over",
      resources: { ipv4: ["8.0.0.0/5"] },
    },
  ];
  assert.equal(
    await causeOf(at(9, [shared, extra]), at(9, [shared]), { findings }),
    "ca: held over",
  );
  assert.match(await causeOf(at(9, [shared, extra]), at(69, [shared])), /^time: .* is 60 s newer/);
});

test("a cache equals its own exports, in every form that the other may come in", async (t) => {
  const world = await createWorld();
  const ca = await world.ta.child("ca");
  await ca.roa("a.roa", 1, ["10.0.0.0/8-9", "2001:db8::/32"]);
  await ca.aspa("a.asa", 1, [2]);
  await ca.router("r.cer", 1);
  const { dir, tal, mirror, time } = await world.write();
  const dataDir = join(dir, "data");
  const { url, rtr, get } = await runService(t, {
    tal: [tal],
    mirror,
    time,
    dataDir,
    historyDays: 0,
  });
  const ccr = fileWith(gzipSync(await (await get("/rpki.ccr")).arrayBuffer()));
  const compare = (other, options) => pathlet(["compare", other, "--data-dir", dataDir], options);
  const all = "2 VRPs, 1 router key, 1 ASPA";
  const cases = [
    [`${url}/jsonext`, all],
    [ccr, all],
    [`rtr://127.0.0.1:${rtr}`, all],
    ["-", "2 VRPs", { input: await (await get("/csv")).text() }],
  ];
  await Promise.all(
    cases.map(async ([other, counts, options]) => {
      const { code, stdout, stderr } = await compare(other, options);
      assert.deepEqual([code, stderr], [0, ""], other);
      assert.match(stdout, new RegExp(`There: .*: ${counts}\n.*\n\nThe tables are equal.\n$`));
    }),
  );
  const [cut, missing] = await Promise.all([
    compare(fileWith(readFileSync(ccr).subarray(0, -9))),
    pathlet(["compare", ccr, "--data-dir", join(dir, "none")]),
  ]);
  assert.deepEqual([cut.code, missing.code], [2, 2]);
  assert.match(cut.stderr, /gzip stream is cut short/);
  assert.match(missing.stderr, /there is no data in it; run "pathlet validate"/);
});

test("the CSV of rpki-client, Routinator and FORT is read, and a bad row refuses it all", () => {
  const read = (text) =>
    Array.from(readVrps(readCsv(text, "a.csv")), (it) => Object.values(it).join(" "));
  assert.deepEqual(
    read("ASN,IP Prefix,Max Length,Trust Anchor,Expires\nAS1,10.0.0.0/8,9,ripe,99\n"),
    ["1 10.0.0.0/8 9 ripe 99"],
  );
  assert.deepEqual(read('"ASN","IP Prefix","Max Length","Trust Anchor"\n"1","::/0","0","a,b"'), [
    "1 ::/0 0 a,b ",
  ]);
  assert.deepEqual(read("ASN,Prefix,Max prefix length\nAS1,10.0.0.0/8,8\n\n"), [
    "1 10.0.0.0/8 8 unknown ",
  ]);
  assert.throws(
    () => read("ASN,Prefix,Max Length\nAS1,10.0.0.0/8"),
    /a.csv line 2: "" is not a maximum length/,
  );
  assert.deepEqual(read("ASN;Prefix;Max Length;Trust Anchor\n;;;\n1; ::/0; 0; a"), ["1 ::/0 0 a "]);
  assert.throws(() => read("<html>"), /a.csv line 1: this is not JSON, a CCR, or CSV/);
  assert.throws(() => read("\n"), /a.csv is empty/);
});
