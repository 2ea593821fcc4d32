// Beside rpki-client 9.7, on the same files.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { currentTime, parseTime } from "#pathlet/base/time";
import { inspectObject } from "#pathlet/objects/inspect";
import { inspectCcr } from "#pathlet/payloads/ccr/inspect";
import { openCache, refreshed } from "../support/cache.js";
import { pathlet, sourceFlags } from "../support/cli.js";
import { corpus } from "../support/corpus.js";
import { createLab, demoTopology } from "../support/lab.js";
import { newestPeer, newestSkip } from "../support/peers.js";
import { seededRandom } from "../support/random.js";
import { runRpkiClient } from "../support/rpki-client.js";
import { scratch } from "../support/scratch.js";
import { createWorld } from "../support/world.js";

function realRepository(name) {
  const { time } = JSON.parse(readFileSync(corpus("repos", name, "expected.json"), "utf8"));
  return {
    tal: corpus("repos", name, "ta.tal"),
    mirror: corpus("repos", name, "mirror"),
    time: parseTime(time),
  };
}

async function demo() {
  const lab = createLab(demoTopology, currentTime());
  await lab.publish();
  return lab;
}

for (const [name, prepare] of [
  ["ripe-pilot", realRepository],
  ["twnic-reanchored", realRepository],
  ["the demo", demo],
]) {
  test(`${name}: compare finds no difference, and the CCRs agree`, async (t) => {
    const source = await prepare(name);
    const dir = scratch();
    const [dataDir, ccr] = [["--data-dir", join(dir, "data")], join(dir, "ours.ccr")];
    const [theirs, ours] = await Promise.all([
      runRpkiClient(t, source),
      pathlet([
        "validate",
        ...sourceFlags(source),
        ...dataDir,
        "--format",
        "json",
        "--export",
        `ccr=${ccr}`,
      ]),
    ]);
    for (const { code, stdout, stderr } of await Promise.all(
      theirs.files.map((it) => pathlet(["compare", it, ...dataDir])),
    ))
      assert.equal(code, 0, stdout + stderr);

    const { metadata, roas } = JSON.parse(ours.stdout);
    for (const state of ["mfts", "vaps", "tas", "brks"]) {
      assert.ok(metadata[`ccr_${state}_hash`]);
      assert.equal(metadata[`ccr_${state}_hash`], theirs.json.metadata[`ccr_${state}_hash`], state);
    }
    // Where it sorts otherwise than the draft, its VRPs must have our hash in the draft's order.
    const [order] = inspectCcr(readFileSync(theirs.files[2]), "").findings;
    assert.equal(
      metadata.ccr_vrps_hash,
      order ? order.message.split("vrps would have ")[1] : theirs.json.metadata.ccr_vrps_hash,
    );

    // It also demands its own order when it reads, so it takes ours only where the two agree.
    const { complaints, ...decoded } = await theirs.decode(ccr);
    if (order) assert.match(complaints, /^rpki-client: \S+: misordered ROAIPAddressFamily\n$/);
    else {
      for (const text of [metadata.ccr_vrps_hash, metadata.ccr_mfts_hash, roas.at(-1).prefix])
        assert.ok(JSON.stringify(decoded).includes(text), complaints);
    }
    assert.equal(order === undefined, name === "the demo");
  });

  const newest = newestPeer("rpki-client");
  test(`${name}: the newest rpki-client has our CCR hashes, and reads our CCR`, {
    skip: newestSkip,
  }, async (t) => {
    const [source, ccr] = [await prepare(name), join(scratch(), "ours.ccr")];
    const theirs = await runRpkiClient(t, source, newest);
    const { stdout } = await pathlet([
      "validate",
      ...sourceFlags(source),
      "--format",
      "json",
      "--export",
      `ccr=${ccr}`,
    ]);
    const { metadata } = JSON.parse(stdout);
    for (const state of ["vrps", "mfts", "vaps", "tas", "brks"])
      assert.equal(metadata[`ccr_${state}_hash`], theirs.json.metadata[`ccr_${state}_hash`], state);
    const { complaints, ...decoded } = await theirs.decode(ccr);
    assert.ok(JSON.stringify(decoded).includes(metadata.ccr_vrps_hash), complaints);
  });
}

test("TAKs, prefix lists and checklists are decoded as rpki-client -f decodes them", async (t) => {
  const { decode } = await runRpkiClient(t, await demo());
  const base64 = (hex) => Buffer.from(hex, "hex").toString("base64");
  const asTheirs = {
    tak: (ours) => ({
      takeys: ["current", "predecessor", "successor"]
        .filter((name) => ours[name])
        .map((name) => ({
          name,
          comments: ours[name].comments,
          uris: ours[name].uris,
          spki: ours[name].pubkey,
        })),
    }),
    spl: ({ asn, prefixes }) => ({ asid: asn, prefixes }),
    rsc: ({ resources, files }) => ({
      signed_with_resources: [...(resources.ipv4 ?? []), ...(resources.ipv6 ?? [])].map((it) => ({
        ip_prefix: it,
      })),
      filenamesandhashes: files.map(({ name, sha256 }) => ({
        filename: name ?? "",
        hash_digest: base64(sha256),
      })),
    }),
  };
  let count = 0;
  for (const [type, convert] of Object.entries(asTheirs)) {
    for (const name of readdirSync(corpus("objects/openbsd-regress", type))) {
      const file = corpus("objects/openbsd-regress", type, name);
      const theirs = await decode(file);
      const ours = inspectObject(readFileSync(file), { name, time: theirs.valid_since });
      const expected = { ...convert(ours), ski: ours.certificate.ski, aki: ours.certificate.aki };
      assert.ok(ours.valid, name);
      assert.deepEqual(
        Object.fromEntries(Object.keys(expected).map((it) => [it, theirs[it]])),
        expected,
      );
      count++;
    }
  }
  assert.equal(count, 5);
});

/** Each of 16 blocks of a kind is left out, or listed as a prefix, a range, or a part of it. */
function randomConstraints(random) {
  const spellings = {
    ipv4: (n) => [
      `10.${n}.0.0/16`,
      `10.${n}.0.0 - 10.${n}.255.255`,
      `10.${n}.128.0/17`,
      `10.${n}.0.1 - 10.${n}.7.9`,
    ],
    ipv6: (n) => [`2001:db8:${n}::/48`, `2001:db8:${n}:: - 2001:db8:${n}::ffff`],
    asns: (n) => [`${10 * n} - ${10 * n + 9}`, `${10 * n + 1}`],
  };
  const lines = [];
  for (const [action, share] of [
    ["allow", 0.85],
    ["deny", 0.15],
  ]) {
    for (const spell of Object.values(spellings).filter(() => random.chance(0.7))) {
      for (let n = 0; n < 16; n++)
        if (random.chance(share))
          lines.push(`${action} ${random.pick([spell(n)[0], ...spell(n)])}`);
    }
  }
  return `${random.shuffled(lines).join("\n")}\n`;
}

async function randomTree(random) {
  const world = await createWorld({ time: currentTime() });
  const parent = await world.ta.child("parent", {
    resources: ["10.0.0.0/8", "2001:db8::/32", "AS0-1000"],
  });
  const cas = [parent, await parent.child("child")];
  for (let i = 1; i <= 40; i++) {
    const [ca, n, asn] = [random.pick(cas), random.below(16), 1 + random.below(160)];
    const prefixes = [
      `10.${n}.0.0/16`,
      `10.${n & 14}.0.0/15`,
      `10.${n}.200.0/24`,
      `10.${n}.1.0/24`,
      `2001:db8:${n}::/48`,
    ];
    if (i % 4 === 0) await ca.aspa(`${i}.asa`, asn, [2000]);
    else if (i % 10 === 1) await ca.router(`${i}.cer`, asn);
    else
      await ca.roa(
        `${i}.roa`,
        i,
        random.chance(0.3)
          ? [random.pick(prefixes.slice(0, 4)), prefixes[4]]
          : random.pick(prefixes),
      );
  }
  return world.write();
}

test("on random constraints and trees, both give the same payloads", async (t) => {
  const sizes = new Set();
  for (const seed of [1, 2, 3]) {
    const random = seededRandom(seed);
    const source = await randomTree(random);
    const cache = await openCache(t, {
      tals: [source.tal],
      mirror: source.mirror,
      time: source.time,
    });
    for (let round = 0; round < 10; round++) {
      const text = randomConstraints(random);
      writeFileSync(join(source.dir, "ta.constraints"), text);
      await cache.reload();
      const { roas, aspas, bgpsec_keys: keys } = (await runRpkiClient(t, source)).json;
      const theirs = [
        ...roas.map(({ asn, prefix }) => `AS${asn} ${prefix}`),
        ...aspas.map((it) => `aspa AS${it.customer_asid} ${it.providers}`),
        ...keys.map(({ asn }) => `key AS${asn}`),
      ];
      assert.deepEqual(await refreshed(cache), theirs.sort());
      sizes.add(theirs.length);
    }
  }
  assert.ok(sizes.size > 10);
});
