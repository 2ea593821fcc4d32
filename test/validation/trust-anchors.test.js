// Which trust anchors are used, what they may speak for, and what they say of their next key.
import assert from "node:assert/strict";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import Sqlite from "better-sqlite3";
import { loadScope } from "#pathlet/engine/settings/scope";
import { loadTals } from "#pathlet/engine/settings/tals";
import { readConstraints } from "#pathlet/validation/constraints";
import { findingsOf, messageOf, mirrorCache, openCache, refreshed } from "../support/cache.js";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { eventFollower } from "../support/history.js";
import { issueTak, taKey } from "../support/other-objects.js";
import { scratch } from "../support/scratch.js";
import { runService } from "../support/service.js";
import { respellings } from "../support/slurm.js";
import { asn1, createWorld, rsaKey } from "../support/world.js";

const names = (tals) => tals.map(({ name }) => name);

test("a trust anchor can be added to the five, and one of them left out", async () => {
  const lab = fileWith((await createWorld()).tal, "lab.tal");
  const tals = loadTals([], { extraTals: [lab], excludeTals: ["ARIN"] });
  assert.deepEqual(names(tals), ["afrinic", "apnic", "lacnic", "ripe", "lab"]);
  assert.throws(
    () => loadTals([], { excludeTals: ["arn"] }),
    /"arn" is not a built-in trust anchor; they are afrinic/,
  );
  assert.throws(
    () => loadScope({ excludeTals: names(loadTals()) }, {}, assert.fail),
    /leaves no trust anchor/,
  );
  assert.throws(() => loadTals([lab], { excludeTals: ["arin"] }), /--exclude-tal has no effect/);
});

test("what `pathlet tals` writes is read back as the built-in ones", async () => {
  const dir = scratch();
  const [written, one] = await Promise.all([
    pathlet(["tals", "--output-dir", dir]),
    pathlet(["tals", "ripe"]),
  ]);
  assert.equal(written.code, 0, written.stderr);
  assert.deepEqual(
    loadTals([dir]).map(({ file: _file, ...tal }) => tal),
    loadTals(),
  );
  assert.match(
    one.stdout,
    /^# ripe, key identifier E8552B1FD6D1A4F7E404C6D8E5680D1EBC163FC3\nhttps:/,
  );
});

test("an AS 0 TAL, and constraints for nobody or of nothing, are warned of", async () => {
  const { tal } = await createWorld();
  const constraints = join(fileWith("", "nobody.constraints"), "..");
  writeFileSync(join(constraints, "extra.constraints"), "# lost\n");
  const warnings = [];
  const asZero = fileWith(tal.replace("ta.cer", "rta-lacnic-rpki-as0.cer"), "extra.tal");
  loadTals([asZero], { constraints }, (it) => warnings.push(it));
  assert.match(warnings[0], /nobody.constraints is not used: no trust anchor has its name/);
  assert.match(warnings[1], /extra.constraints has no entry, so it allows everything/);
  assert.match(warnings[2], /^extra is an AS 0 trust anchor/);
  loadTals([], {}, assert.fail);
});

test("a constraints file is read in any encoding, and a fault has its line", async () => {
  const { dir, tal } = await (await createWorld()).write();
  const text =
    "# ours\nallow 10.0.0.0/9\nallow 10.128.0.0 - 10.255.255.255 # too\n\tdeny\tAS5-9\ndeny 2001:db8::/32\n";
  const load = (content) => {
    writeFileSync(join(dir, "ta.constraints"), content);
    return loadTals([tal])[0].constraints;
  };
  const plain = load(text);
  assert.deepEqual(
    [plain.allow.ipv4, plain.deny.asns],
    [
      [0x0a00_0000, 0x0aff_ffff],
      [5, 9],
    ],
  );
  for (const [name, content] of Object.entries(respellings(text)))
    assert.deepEqual(load(content), plain, name);
  for (const [line, fault] of [
    ["permit 1", /line 2: expected "allow" or "deny"/],
    ["allow 10.0.0.0/33", /line 2: "10.0.0.0\/33" is not a prefix/],
    ["allow 9 - 5", /line 2: the range 9 - 5 ends before it starts/],
    ["deny 10.0.0.0 - ::1", /line 2: .* is not a range/],
    ["deny 4294967296", /line 2: .*4294967296/],
  ])
    assert.throws(() => readConstraints(`\n${line}`, "f"), fault);
});

test("constraints reject objects one by one, and SIGHUP changes them", async (t) => {
  const world = await createWorld();
  const ca = await world.ta.child("ca", { resources: ["0.0.0.0/0", "::/0", "AS0-100"] });
  await ca.roa("inside.roa", 99, "10.1.0.0/16");
  await ca.roa("around.roa", 1, "10.8.0.0/13");
  await ca.roa("partly.roa", 2, ["10.2.0.0/16", "11.0.0.0/16"]);
  await ca.roa("six.roa", 3, "2001:db8::/32");
  await ca.aspa("4.asa", 4, [99]);
  await ca.router("7.cer", 7);
  await ca.fc("7.for", 7, [{ previousASes: [1], nexthopASes: [2] }]);
  const constraints = scratch();
  const file = join(constraints, "ta.constraints");
  writeFileSync(file, "allow 10.0.0.0/8\ndeny 10.9.0.0/16\ndeny 7");
  const cache = await mirrorCache(t, world, { constraints, historyDays: 1 });
  const news = eventFollower();
  await news(cache);
  assert.deepEqual(await refreshed(cache), ["AS99 10.1.0.0/16", "aspa AS4 99"]);
  assert.deepEqual(await findingsOf(cache, { severity: "error" }), [
    "constraints.denied 7.cer",
    "constraints.denied 7.for",
    "constraints.denied around.roa",
    "constraints.not-allowed partly.roa",
    "constraints.not-allowed six.roa",
  ]);
  assert.match(
    await messageOf(cache, "constraints.not-allowed"),
    /: 11.0.0.0\/16, by .*ta.constraints$/,
  );
  assert.equal(cache.status().trustAnchors[0].constraints, file);

  writeFileSync(file, "allow ten");
  await assert.rejects(cache.reload(), /ta.constraints line 1/);
  assert.deepEqual(await news(cache), []);
  writeFileSync(file, "allow 10.0.0.0/8\nallow ::/0\ndeny 10.9.0.0/16\ndeny 4 - 7");
  await cache.reload();
  assert.deepEqual(await news(cache), [
    "announced AS3 2001:db8::/32 settings ta.constraints",
    "withdrawn aspa AS4 rejected 4.asa",
  ]);
  rmSync(file);
  await cache.reload();
  assert.equal((await refreshed(cache)).length, 8);
});

test("RFC 9691: a successor key shows in the status and the metrics", async (t) => {
  const world = await createWorld();
  await (await world.ta.child("ca")).roa("a.roa", 1, "10.0.0.0/8");
  await issueTak(world.ta);
  const { tal, mirror, time } = await world.write();
  const service = await runService(t, { tal: [tal], mirror, time, historyDays: 0 });
  const state = async () => {
    const [anchor] = (await service.json("/api/v1/status")).trustAnchors;
    const [, metric] = /^pathlet_trust_anchor_successor_key\S+ (\d)/m.exec(
      await (await service.get("/metrics")).text(),
    );
    return { ...anchor, metric };
  };
  const before = await state();
  assert.deepEqual(
    [before.objects.tak, before.successor, before.metric],
    [{ valid: 1, invalid: 0 }, null, "0"],
  );

  const [next, uris] = [rsaKey(), ["https://rpki.test/next.cer"]];
  await issueTak(world.ta, {
    members: [taKey(world.ta.key), asn1.explicit(1, taKey(next, { uris }))],
  });
  await world.write();
  await service.cache.refresh();
  const { successor, metric } = await state();
  assert.deepEqual(
    [successor.uris, successor.pubkey, successor.firstSeen, metric],
    [uris, Buffer.from(next.spki).toString("base64"), time, "1"],
  );
  assert.deepEqual(await findingsOf(service.cache), ["tak.successor a.tak"]);
});

test("RFC 9691 §2.3: only a trust anchor has a TAK, and only one", async (t) => {
  const world = await createWorld();
  const ca = await world.ta.child("ca");
  await ca.roa("a.roa", 1, "10.0.0.0/8");
  await issueTak(ca, { name: "child.tak" });
  const members = [taKey(world.ta.key), asn1.explicit(1, taKey(rsaKey()))];
  for (const name of ["1.tak", "2.tak"]) await issueTak(world.ta, { name, members });
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), ["AS1 10.0.0.0/8"]);
  assert.deepEqual(await findingsOf(cache), [
    "tak.issuer child.tak",
    "tak.not-alone 1.tak",
    "tak.not-alone 2.tak",
  ]);
  assert.equal(cache.status().trustAnchors[0].successor, null);
});

test("a TAK that an earlier release passed over is validated without a new manifest", async (t) => {
  const world = await createWorld();
  await issueTak(world.ta);
  const { dir, tal, mirror, time } = await world.write();
  const options = { tals: [tal], mirror, time, dataDir: join(dir, "data") };
  mkdirSync(options.dataDir);
  const first = await openCache(t, options);
  await first.refresh();
  await first.close();
  const summary = '{"type":"unknown","faults":[]}';
  const database = new Sqlite(join(options.dataDir, "pathlet.sqlite"));
  database
    .prepare("UPDATE entries SET object = NULL, summary = ?, checksum = ? WHERE name = 'a.tak'")
    .run(summary, crc32(summary));
  database.exec("DELETE FROM records");
  database.close();
  const second = await openCache(t, options);
  await second.refresh();
  assert.equal(second.status().trustAnchors[0].objects.tak.valid, 1);
});
