import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { InputError } from "#pathlet/base/errors";
import { pem } from "#pathlet/issuer/encoding/certificate";
import { generateKey } from "#pathlet/issuer/encoding/keys";
import { readStateFile } from "#pathlet/issuer/state-file";
import { readRouterKey } from "#pathlet/issuer/topology/router-key";
import { readTopology } from "#pathlet/issuer/topology/topology";
import { createLab, demoTopology } from "../support/lab.js";
import { forMutations } from "../support/mutations.js";
import { routerRequest } from "../support/router-request.js";

/** Each mutation is either refused in a message that names the file, or passes `check`. */
function readMutations(samples, read, check) {
  const { file } = createLab("");
  return forMutations(samples, (bytes) => {
    writeFileSync(file, bytes);
    try {
      check(read(file));
    } catch (error) {
      if (!(error instanceof InputError && error.message.includes(file))) throw error;
    }
  });
}

test("a mutated topology is read, or refused by name", () => {
  const samples = [
    demoTopology,
    '[repository]\nrrdp = "https://a:1/b"\nfc-oid = "2.9.1"\n[[1.intents]]\nprevious = 0\nnexthop = 2',
  ];
  return readMutations(samples, readTopology, ({ networks }) => assert.ok(networks.length > 0));
});

test("a mutated request or key never gives another key", async () => {
  const key = await generateKey("ec");
  const request = await routerRequest(key);
  const samples = [request, pem("CERTIFICATE REQUEST", request), key.spki];
  await readMutations(samples, readRouterKey, (spki) => assert.deepEqual(spki, key.spki));
});

test("a mutated state is never taken for another state", async () => {
  const lab = createLab("[AS1]");
  await lab.publish();
  const state = readStateFile(lab.state, "");
  await readMutations([readFileSync(lab.state)], readStateFile, (it) =>
    assert.deepEqual(it, state),
  );
});
