import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fromDER } from "asn1js";
import { inspectObject } from "#pathlet/objects/inspect";
import { createLab, demoTopology, readTree } from "../support/lab.js";
import { applyDelta, assertPublished } from "../support/published.js";
import { DAY, TIME } from "../support/world.js";

const topology = `
[AS1]
prefixes = ["192.0.2.0/24"]
providers = [2]
derive-intents = true
routers = { edge = "generate" }
[AS2]
prefixes = ["198.51.100.0/24"]
derive-intents = true
`;

const short = (path) => path.replace(/^.*localhost\/rpki\//, "");
const changesOf = ({ changes }) => changes.map(({ action, uri }) => `${action} ${short(uri)}`);
const touched = ({ changes }) => changes.map(({ path }) => short(path)).sort();
const serialOf = (lab, name) => (lab.inspect(name).certificate ?? lab.inspect(name)).serial;

async function published(text = topology) {
  const lab = createLab(text, TIME);
  await lab.publish();
  return lab;
}

test("every object of the demo is DER and faultless, but for the broken FC object", async () => {
  const lab = await published(demoTopology);
  const faults = [];
  const keys = [];
  for (const [path, bytes] of assertPublished(lab).files) {
    assert.equal(fromDER(bytes).offset, bytes.length);
    const { findings, certificate } = lab.inspect(short(path));
    faults.push(...findings.map(({ code }) => `${short(path)} ${code}`));
    if (certificate) keys.push(certificate.ski);
  }
  assert.deepEqual(faults, ["fc/AS64499.for fc.as-not-held"]);
  assert.equal(new Set(keys).size, 25, "each signed object has a key of its own");
});

test("FC objects, and only they, are under a CA of their own", async () => {
  const lab = await published();
  const listed = (ca) => lab.inspect(`${ca}/${ca}.mft`).files.map(({ name }) => name);
  assert.deepEqual(listed("fc"), ["AS1.for", "AS2.for", "fc.crl"]);
  assert.deepEqual(listed("routing"), [
    "AS1-edge.cer",
    "AS1.asa",
    "AS1.roa",
    "AS2.roa",
    "routing.crl",
  ]);
});

test("a run with nothing to do writes nothing, however the file is rearranged", async () => {
  const lab = await published();
  const state = () =>
    [...readTree(lab.out).keys()].map((path) => {
      const { ino, mtimeMs } = fs.lstatSync(join(lab.out, path));
      return [path, ino, mtimeMs];
    });
  const before = state();
  lab.time += DAY;
  lab.edit(/(\[AS1\][\s\S]*)\[AS2\]([\s\S]*)/, "[2]$2# moved\n$1");
  const { changes, advanced, serial } = await lab.publish();
  assert.deepEqual([changes, advanced, serial], [[], false, 1]);
  assert.deepEqual(state(), before);
});

test("an edit replaces one object, revokes the old, advances the numbers and writes a delta", async () => {
  const lab = await published();
  const [first, tal] = [assertPublished(lab), fs.readFileSync(lab.tal)];
  const old = ["routing/AS2.roa", "routing/routing.mft"].map((name) => serialOf(lab, name));
  const [manifest, file] = [
    lab.inspect("routing/routing.mft"),
    fs.statSync(lab.path("routing/AS2.roa")),
  ];
  const untouched = fs.statSync(lab.path("routing/AS1.roa")).mtimeMs;
  lab.edit("198.51.100.0", "203.0.113.0");
  assert.deepEqual(changesOf(await lab.publish()), ["replaced routing/AS2.roa"]);

  const { session, serial, files, deltas } = assertPublished(lab);
  assert.deepEqual([session, serial, deltas.length], [first.session, 2, 1]);
  assert.deepEqual(touched(deltas[0]), [
    "routing/AS2.roa",
    "routing/routing.crl",
    "routing/routing.mft",
  ]);
  assert.deepEqual(applyDelta(first.files, deltas[0]), files);
  const [crl, next] = [lab.inspect("routing/routing.crl"), lab.inspect("routing/routing.mft")];
  assert.deepEqual([crl.revoked.sort(), crl.number, next.number], [old.sort(), "2", "2"]);
  assert.ok(next.thisUpdate > manifest.thisUpdate, "later, even within the same second");
  assert.deepEqual([next.findings, fs.readFileSync(lab.tal)], [[], tal]);
  // What rsync goes by.
  assert.ok(fs.statSync(lab.path("routing/AS2.roa")).mtimeMs >= file.mtimeMs + 1000);
  assert.equal(fs.statSync(lab.path("routing/AS1.roa")).mtimeMs, untouched);
});

test("what is removed is withdrawn, and stays revoked until it has expired", async () => {
  const lab = await published();
  const first = assertPublished(lab);
  const [commitment, router] = ["fc/AS1.for", "routing/AS1-edge.cer"].map((it) =>
    serialOf(lab, it),
  );
  lab.edit(/derive-intents = true\nrouters.*/, "");
  assert.deepEqual(changesOf(await lab.publish()), [
    "revoked fc/AS1.for",
    "revoked routing/AS1-edge.cer",
  ]);
  const { files, deltas } = assertPublished(lab);
  assert.deepEqual(applyDelta(first.files, deltas[0]), files);
  assert.ok(lab.inspect("routing/routing.crl").revoked.includes(router));
  const listed = [];
  for (const day of [360, 366, 372]) {
    lab.time = TIME + day * DAY;
    await lab.publish();
    listed.push(lab.inspect("fc/fc.crl").revoked.includes(commitment));
  }
  assert.deepEqual(listed, [true, true, false]);
});

test("each thing is renewed in the last third of its life, under the same keys", async () => {
  const lab = createLab(topology, TIME);
  const { renewAt, expires } = await lab.publish();
  assert.deepEqual([renewAt, expires], [TIME + (14 * DAY) / 3, TIME + 7 * DAY]);
  const keys = () =>
    ["ta.cer", "ta/fc.cer", "routing/AS1-edge.cer"].map((it) => lab.inspect(it).ski);
  const before = keys();
  const at = async (time) => {
    lab.time = time;
    const publication = await lab.publish();
    for (const path of assertPublished(lab).files.keys()) {
      assert.deepEqual(lab.inspect(short(path)).findings, []);
    }
    return [publication.serial, changesOf(publication).filter((it) => /^renewed/.test(it)).length];
  };
  assert.deepEqual(await at(renewAt - 1), [1, 0]);
  assert.deepEqual(await at(renewAt), [2, 0]);
  assert.deepEqual(await at(TIME + 244 * DAY), [3, 6]);
  assert.deepEqual(await at(TIME + 4000 * DAY), [4, 9]);
  assert.deepEqual(keys(), before);
});

test("new lifetimes, URIs and content type are taken up under the same trust anchor key", async () => {
  const lab = await published();
  const { ski } = lab.inspect("ta.cer");
  lab.edit(/^/, '[repository]\nobject-days = 30\nfc-oid = "2.999.1"');
  assert.equal((await lab.publish()).changes.length, 6);
  assert.equal(lab.inspect("fc/AS1.for").contentType, "2.999.1");
  assert.equal(lab.inspect("routing/AS1.roa").certificate.notAfter, "2026-07-01T12:00:00Z");

  lab.edit(
    "object-days",
    'rsync = "rsync://b.example/x"\nrrdp = "https://b.example/y"\nobject-days',
  );
  await lab.publish();
  for (const [path, bytes] of assertPublished(lab).files) {
    assert.ok(path.startsWith("b.example/x/") && !bytes.includes("localhost"), path);
  }
  const tal = inspectObject(fs.readFileSync(lab.tal), { name: "ta.tal" });
  assert.deepEqual(
    [tal.uris, tal.ski],
    [["https://b.example/y/ta.cer", "rsync://b.example/x/ta.cer"], ski],
  );
});

test("old deltas go, and replaced files stay ten minutes for those still fetching", async (t) => {
  const lab = await published();
  for (let i = 0; i < 8; i++) {
    lab.edit(/198\.51\.\d+/, `198.51.${i}`);
    await lab.publish();
  }
  const { deltas } = assertPublished(lab);
  assert.ok(deltas.length > 1 && deltas.length < 8);
  assert.deepEqual(
    deltas.map((it) => it.serial),
    deltas.map((_, age) => 9 - age),
  );
  const counts = () => [readTree(lab.rrdp).size, fs.readdirSync(lab.trees).length];
  assert.deepEqual(counts(), [2 + 9 + 8, 9]);
  const later = Date.now() + 660_000;
  t.mock.method(Date, "now", () => later);
  await lab.publish();
  assert.deepEqual(counts(), [2 + 1 + deltas.length, 1]);
  assertPublished(lab);
});

test("private keys have mode 0600, outside what is served", async () => {
  const lab = await published();
  const routerKey = join(lab.private, "routers/AS1-edge.pem");
  const modes = [lab.private, lab.state, routerKey].map((path) => fs.statSync(path).mode & 0o777);
  assert.deepEqual(modes, [0o700, 0o600, 0o600]);
  const spki = createPublicKey(fs.readFileSync(routerKey)).export({ format: "der", type: "spki" });
  assert.equal(lab.inspect("routing/AS1-edge.cer").pubkey, spki.toString("base64"));
  assert.deepEqual(
    [...readTree(lab.out).keys()]
      .filter((path) => !/\.(cer|crl|mft|roa|asa|for|xml)$/.test(path))
      .sort(),
    [
      "https-ca.pem",
      "private/lock",
      "private/routers/AS1-edge.pem",
      "private/state.json",
      "ta.tal",
    ],
  );
});

test("damage to the served files is mended without a new serial", async () => {
  const lab = await published();
  const before = assertPublished(lab);
  const copy = join(lab.dir, "copy");
  for (const damage of [
    () => fs.rmSync(lab.path("fc/AS1.for")),
    () => fs.writeFileSync(lab.path("routing/AS1.roa"), "x"),
    () => fs.writeFileSync(lab.path("routing/stray.roa"), "x"),
    () => fs.rmSync(lab.rrdp, { recursive: true }),
    () => fs.rmSync(lab.trees, { recursive: true }),
    () => {
      fs.renameSync(fs.realpathSync(lab.mirror), copy);
      fs.rmSync(lab.mirror);
      fs.renameSync(copy, lab.mirror);
      fs.rmSync(lab.path("ta.cer"));
    },
  ]) {
    damage();
    await lab.publish();
    assert.deepEqual(assertPublished(lab), before);
  }
});

test("a state restored from a backup goes on past the numbers that it forgot", async () => {
  const lab = await published();
  const backup = fs.readFileSync(lab.state);
  for (const prefix of ["10.1.0.0/16", "10.2.0.0/16"]) {
    lab.edit(/[\d.]+\/\d+/, prefix);
    await lab.publish();
  }
  const [{ session }, serial] = [assertPublished(lab), serialOf(lab, "routing/routing.mft")];
  fs.writeFileSync(lab.state, backup);
  lab.time += DAY;
  await lab.publish();
  const restored = assertPublished(lab);
  assert.notEqual(restored.session, session);
  assert.deepEqual([restored.serial, restored.deltas], [1, []], "RFC 8182 §3.3.1");
  assert.deepEqual(
    ["ta/ta.mft", "routing/routing.mft"].map((it) => lab.inspect(it).number),
    ["4", "4"],
  );
  assert.ok(BigInt(`0x${serialOf(lab, "routing/AS1.roa")}`) > BigInt(`0x${serial}`));
  assert.equal(lab.inspect("routing/AS1.roa").prefixes[0].prefix, "10.2.0.0/16");
});

test("numbers never go back, however often the same backup is restored", async () => {
  const lab = await published();
  const backup = fs.readFileSync(lab.state);
  const numbers = () => {
    const { number, findings } = lab.inspect("routing/routing.mft");
    assert.deepEqual(findings, []);
    return [BigInt(number), BigInt(`0x${serialOf(lab, "routing/routing.mft")}`)];
  };
  for (let round = 0; round < 3; round++) {
    lab.edit(/[\d.]+\/\d+/, `10.${round}.0.0/16`);
    await lab.publish();
    const before = numbers();
    fs.writeFileSync(lab.state, backup);
    lab.time += 100 * DAY;
    assert.equal((await lab.publish()).advanced, true);
    for (const [i, number] of numbers().entries()) assert.ok(number > before[i], `round ${round}`);
  }
});

test("a router that is listed again gets a new key, and its old one is set aside", async () => {
  const lab = await published();
  const folder = join(lab.private, "routers");
  const keys = [];
  for (let round = 0; round < 2; round++) {
    keys.push(fs.readFileSync(join(folder, "AS1-edge.pem"), "utf8"));
    lab.edit("routers", "# routers");
    await lab.publish();
    lab.edit("# routers", "routers");
    await lab.publish();
  }
  keys.push(fs.readFileSync(join(folder, "AS1-edge.pem"), "utf8"));
  assert.deepEqual([...readTree(folder).values()].map(String).sort(), keys.sort());
});

const refusals = {
  "a newer format": [
    (lab, text) => fs.writeFileSync(lab.state, text.replace('"version":1', '"version":2')),
    /has format 2, and this release reads 1/,
  ],
  "an altered state": [
    (lab, text) => fs.writeFileSync(lab.state, text.replace('"number":1', '"number":0')),
    /state\.json is damaged; restore it/,
  ],
  "a lost state": [(lab) => fs.rmSync(lab.state), /ta\.tal exists but \S+state\.json does not/],
  "a clock that went back": [
    (lab) => Object.assign(lab, { time: TIME - DAY }),
    /dated 2026-06-01T11:55:00Z, and it is only 2026-05-31T12:00:00Z/,
  ],
};

for (const [name, [prepare, message]] of Object.entries(refusals)) {
  test(`${name} is refused, and nothing is touched`, async () => {
    const lab = await published();
    prepare(lab, fs.readFileSync(lab.state, "utf8"));
    const before = readTree(lab.out);
    lab.edit("198.51.100.0/24", "198.51.100.0/25");
    await assert.rejects(lab.publish(), { name: "InputError", message });
    assert.deepEqual(readTree(lab.out), before);
  });
}
