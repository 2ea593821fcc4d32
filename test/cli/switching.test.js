// The command line of someone who comes from another validator.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Utf8String } from "asn1js";
import { formatTime } from "#pathlet/base/time";
import { readCcr } from "#pathlet/payloads/ccr/read";
import { foreignFlagHint } from "#pathlet/service/settings/foreign";
import { pathlet, sourceFlags } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { entry, issueChecklist, issuePrefixList } from "../support/other-objects.js";
import { createWorld, DAY } from "../support/world.js";

const world = await createWorld();
const ca = await world.ta.child("ca", { resources: ["10.0.0.0/8", "AS1-9"] });
const child = await ca.child("child");
const good = await child.roa("good.roa", 1, ["10.0.0.0/16", "10.0.1.0/24"]);
const revoked = await child.roa("revoked.roa", 2, "10.2.0.0/16");
const beyond = await child.roa("beyond.roa", 3, "11.0.0.0/16");
const denied = await child.roa("denied.roa", 4, "10.4.0.0/16");
const unlisted = await child.roa("unlisted.roa", 5, "10.5.0.0/16");
const prefixList = await issuePrefixList(child);
const checklist = await issueChecklist(child, {
  entries: [entry("letter.txt"), entry(undefined, "more")],
});
await child.aspa("a.asa", 1, [2]);
child.revoke(revoked);
child.remove(unlisted);
child.put("unlisted.gbr", unlisted.bytes);
const lax = await ca.child("lax", {
  edit: ({ subject }) => {
    subject.typesAndValues[0].value = new Utf8String({ value: "lax" });
    // pkijs would otherwise write the bytes that it read.
    subject.valueBeforeDecode = new ArrayBuffer(0);
  },
});
const cutOff = await ca.child("cut-off");
const orphan = await cutOff.roa("orphan.roa", 6, "10.6.0.0/16");
const written = await world.write();
const { dir, mirror } = written;
writeFileSync(join(dir, "ta.constraints"), "deny 10.4.0.0/16");
const dataDir = ["--data-dir", join(dir, "data")];
const validate = (...args) =>
  pathlet(["validate", ...sourceFlags(written), ...dataDir, "--history-days", "0", ...args]);

test("one run of validate writes several files, and takes selectors", async () => {
  const [csv, ccr] = [join(dir, "a.csv"), join(dir, "a.ccr")];
  const several = await validate("--export", `csv=${csv}`, "--export", `ccr=${ccr}`);
  assert.deepEqual([several.code, several.stdout], [0, ""], several.stderr);
  assert.equal(readFileSync(csv, "utf8").trim().split("\n").length, 4);
  assert.equal(readCcr(readFileSync(ccr), ccr).manifests.length, 4);

  ca.revoke(cutOff);
  await world.write();
  const selected = await validate(
    "--select-prefix",
    "10.0.0.0/16",
    "--more-specifics",
    "--select-asn",
    "1",
    "--exclude",
    "aspas",
  );
  const { roas, aspas } = JSON.parse(selected.stdout);
  assert.deepEqual([roas.map(({ prefix }) => prefix), aspas], [["10.0.0.0/16", "10.0.1.0/24"], []]);
});

test("inspect validates files and URIs up to the trust anchor, as the cache does", async () => {
  const file = ({ name, bytes }) => fileWith(bytes, name);
  const signed = file(checklist);
  writeFileSync(join(signed, "../letter.txt"), "text");
  const inspect = (time, ...args) =>
    pathlet(["inspect", ...dataDir, "--mirror", mirror, "--time", formatTime(time), ...args]);
  const objects = [
    good.uri,
    revoked.uri,
    beyond.uri,
    denied.uri,
    file(unlisted),
    prefixList.uri,
    signed,
    file(orphan),
    world.ta.uri,
    child.crlUri,
  ];
  const [all, later, text, wrong, missing] = await Promise.all([
    inspect(world.time, "--json", ...objects),
    inspect(world.time + 2 * DAY, good.uri),
    inspect(world.time, good.uri, lax.uri),
    inspect(
      world.time,
      signed,
      "--nameless",
      "--file",
      fileWith("text", "letter.txt"),
      "--file",
      fileWith("more"),
    ),
    inspect(world.time, `${good.uri}x`),
  ]);
  const inspections = JSON.parse(all.stdout);
  assert.deepEqual(
    inspections.map(({ valid, findings }) =>
      [valid, ...findings.map(({ code }) => code)].join(" "),
    ),
    [
      "true",
      "false cert.revoked",
      "false resources.not-held",
      "false constraints.denied",
      "true chain.not-listed",
      "true",
      "true checklist.file-not-checked",
      "false chain.no-issuer",
      "true",
      "true",
    ],
  );
  const [{ chain, trustAnchor, chainExpires }] = inspections;
  assert.deepEqual(
    [chain.map(({ uri }) => uri), trustAnchor, chainExpires],
    [[child.uri, ca.uri, world.ta.uri], "ta", formatTime(world.time + DAY)],
  );
  assert.match(later.stdout, /NOT VALID\n.*no valid path .* rsync:\S+\/ta\.(crl|mft): /);
  assert.match(text.stdout, /good.roa: roa, valid up to its trust anchor\n/);
  assert.match(
    text.stdout,
    /lax.cer: certificate, NOT VALID, though a cache accepts it with a warning\n/,
  );
  assert.deepEqual(
    [wrong.code, wrong.stdout.match(/\[checklist\.[\w-]+/g)],
    [1, ["[checklist.file-mismatch", "[checklist.file-not-checked"]],
  );
  assert.deepEqual([missing.code, /has no file at rsync:/.test(missing.stderr)], [2, true]);
});

test("a wrong use is refused with the cause, and another validator's word points to ours", async () => {
  const source = sourceFlags(written);
  const cases = [
    [["validate", ...source, "--export", "xml=a"], /"xml=a" is not FORMAT=FILE/],
    [
      ["validate", ...source, "--export", "csv=a", "--output", "./a"],
      /two outputs would go to \S+\/a/,
    ],
    [["validate", ...source, "--format", "ccr", "--select-asn", "1"], /ccr .* takes no selectors/],
    [
      ["validate", ...source, "--repository-dir", "x"],
      /'--repository-dir': that is Routinator's; Pathlet's is --data-dir/,
    ],
    [["vrps"], /that is Routinator's; run pathlet validate/],
    [
      ["config", "--config", fileWith('exceptions = ["a"]')],
      /line 1: unknown key "exceptions": .* --slurm/,
    ],
    [
      ["config", "--http", "tls://127.0.0.1:1"],
      /has a tls:\/\/ listener, which needs http-tls-cert/,
    ],
    [
      ["config", "--upstream", "a.json", "--limit-v4-len", "24"],
      /validates nothing, so it cannot go with --limit-v4-len/,
    ],
  ];
  await Promise.all(
    cases.map(async ([args, reason]) => {
      const { code, stderr } = await pathlet(args);
      assert.equal(code, 2);
      assert.match(stderr, reason);
    }),
  );
  assert.match(foreignFlagHint("-jcB"), /rpki-client's; Pathlet's is --format json/);
  assert.match(foreignFlagHint("--server.port=323"), /FORT's; Pathlet's is --rtr/);
  assert.equal(foreignFlagHint("--constructor"), undefined);
});
