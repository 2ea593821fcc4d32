import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { InputError } from "pathlet";
import { DerWriter } from "#pathlet/der/writer";
import { inspectCcr } from "#pathlet/payloads/ccr/inspect";
import { readCcr } from "#pathlet/payloads/ccr/read";
import {
  manifestState,
  payloadStates,
  trustAnchorState,
  writeCcr,
} from "#pathlet/payloads/ccr/write";
import { payloadsOf } from "#pathlet/payloads/snapshot";
import { linesOf } from "../support/cache.js";
import { forMutations } from "../support/mutations.js";
import { anyTable, BUILT, sample, snapshotFrom } from "../support/tables.js";
import { asn1 } from "../support/world.js";

const manifest = {
  hash: "ab".repeat(32),
  size: 2000,
  aki: "cd".repeat(20),
  number: "ff00",
  thisUpdate: BUILT - 1,
  locations: [["1.3.6.1.5.5.7.48.11", "rsync://rpki.test/a.mft"]],
  subordinates: ["01".repeat(20), "02".repeat(20)],
};
const ccrOf = (states) => Buffer.concat(writeCcr(BUILT, states));
const whole = ccrOf({
  ...payloadStates(snapshotFrom(sample)),
  mfts: manifestState([manifest]),
  tas: trustAnchorState([manifest.aki]),
});

test("the writer's numbers and OIDs are those of asn1js", () => {
  const written = (write) => {
    const der = new DerWriter();
    write(der);
    return der.bytes;
  };
  for (const value of [
    0,
    1,
    127,
    128,
    255,
    256,
    32_767,
    32_768,
    2 ** 24,
    2 ** 31 - 1,
    2 ** 31,
    2 ** 32 - 1,
  ])
    assert.deepEqual(
      written((der) => der.integer(value)),
      asn1.encode(asn1.integer(value)),
    );
  for (const oid of ["1.2.840.113549.1.9.16.1.54", "2.16.840.1.101.3.4.2.1", "1.3.128.16384"])
    assert.deepEqual(
      written((der) => der.oid(oid)),
      asn1.encode(asn1.oid(oid)),
    );
});

test("any table is read back from its CCR, without its intents", () => {
  const check = (table) => {
    const snapshot = snapshotFrom(table);
    const { payloads } = readCcr(ccrOf(payloadStates(snapshot)), "a.ccr");
    assert.deepEqual(linesOf(payloads), linesOf({ ...payloadsOf(snapshot), commitments: [] }));
  };
  fc.assert(fc.property(anyTable, check), { seed: 54, numRuns: 50, examples: [[[]], [sample]] });
});

test("manifests and trust anchors are read back, also from gzip", () => {
  const { manifests, trustAnchors, producedAt } = readCcr(whole, "a.ccr");
  assert.deepEqual([manifests, trustAnchors, producedAt], [[manifest], [manifest.aki], BUILT]);
  const { valid, findings, manifests: shown } = inspectCcr(gzipSync(whole), "a.ccr.gz");
  assert.deepEqual([valid, findings, shown[0].number], [true, [], "65280"]);
});

test("§5.1 and §6: a damaged or out-of-bounds CCR is refused with the reason", () => {
  const reasonFor = (bytes) => inspectCcr(bytes, "a.ccr").findings[0].message;
  const damaged = Buffer.from(whole);
  damaged[damaged.indexOf("a.mft")] ^= 1;
  assert.match(reasonFor(damaged), /the hash of its mfts does not match/);
  assert.match(reasonFor(whole.subarray(0, -1)), /cut short/);
  assert.match(reasonFor(ccrOf({})), /it has no state/);
  assert.match(
    reasonFor(ccrOf({ mfts: manifestState([{ ...manifest, number: "01".repeat(21) }]) })),
    /over 20 octets/,
  );
  assert.match(reasonFor(ccrOf({ tas: trustAnchorState(["00"]) })), /is not 20 octets long/);
  const snapshot = snapshotFrom(sample);
  const rows = Uint32Array.of(0x0a00_0000, (16 << 24) | (33 << 16), 1, 0);
  const tooLong = payloadStates({ ...snapshot, vrps: { ...snapshot.vrps, 4: rows } });
  assert.match(reasonFor(ccrOf(tooLong)), /10.0.0.0\/16 has the maximum length 33/);
});

test("no mutation of a CCR gives anything but an InputError", async () => {
  let refused = 0;
  await forMutations([whole], (bytes) => {
    try {
      readCcr(bytes, "a.ccr");
    } catch (error) {
      assert.ok(error instanceof InputError, error.stack);
      refused++;
    }
  });
  assert.ok(refused > 0);
});
