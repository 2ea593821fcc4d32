import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";

// Each key's point is read out many times, so that a collection is sure to fall within one of them.
const program = `
  import { createPublicKey, generateKeyPairSync } from "node:crypto";
  import { importRouterKey } from "${import.meta.resolve("#pathlet/verify/signer/key")}";
  for (let i = 0; i < 200; i++) {
    const key = importRouterKey(generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey);
    for (let k = 0; k < 300; k++) createPublicKey(key).export({ format: "jwk" });
  }`;

test("a router key that was generated a moment ago cannot hang the signer", () => {
  const args = ["--max-semi-space-size=1", "--input-type=module", "--eval", program];
  const { status, signal, stderr } = spawnSync(process.execPath, args, { timeout: 60_000 });
  assert.deepEqual([status, signal], [0, null], String(stderr));
});
