import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { loadTals } from "#pathlet/engine/settings/tals";
import { readCcr } from "#pathlet/payloads/ccr/read";
import {
  manifestState,
  payloadStates,
  trustAnchorState,
  writeCcr,
} from "#pathlet/payloads/ccr/write";
import { buildSnapshot } from "#pathlet/payloads/snapshot";
import { constraintFaults } from "#pathlet/validation/constraints";
import { corpus } from "../support/corpus.js";

test("the CCR draft's example is reproduced byte for byte, with the hashes that the draft prints", () => {
  const example = readFileSync(corpus("ccr/draft-example.ccr"));
  const { producedAt, payloads, manifests, trustAnchors, hashes } = readCcr(example, "example");
  const states = {
    ...payloadStates(buildSnapshot(payloads, 0)),
    mfts: manifestState(manifests.toReversed()),
    tas: trustAnchorState(trustAnchors.toReversed()),
  };
  assert.deepEqual(Buffer.concat(writeCcr(producedAt, states)), example);
  const printed = readFileSync(corpus("ccr/draft-testvector.decode"), "utf8");
  assert.deepEqual(
    Object.values(hashes),
    Array.from(printed.matchAll(/state hash: *(\S+)/g), ([, hash]) => hash),
  );
});

test("the five registries' constraints load, and none may speak for private addresses", () => {
  const warnings = [];
  const tals = loadTals([], { constraints: corpus("constraints") }, (it) => warnings.push(it));
  assert.equal(tals.length, 5);
  assert.match(warnings.join(), /^\S+example.constraints is not used[^,]*$/);
  const mayHave = (ipv4) =>
    tals
      .filter((it) => constraintFaults({ ipv4 }, it.constraints).length === 0)
      .map(({ name }) => name);
  assert.deepEqual(mayHave([0x0a00_0000, 0x0a00_00ff]), []);
  assert.deepEqual(mayHave([0x2900_0000, 0x2900_00ff]), ["afrinic"]);
});
