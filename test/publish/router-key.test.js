import assert from "node:assert/strict";
import { ECDH, generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { bits, encode, oid, sequence } from "#pathlet/issuer/encoding/asn1";
import { pem } from "#pathlet/issuer/encoding/certificate";
import { generateKey } from "#pathlet/issuer/encoding/keys";
import { readRouterKey } from "#pathlet/issuer/topology/router-key";
import { rsaKey } from "../support/keys.js";
import { createLab } from "../support/lab.js";
import { routerRequest } from "../support/router-request.js";
import { scratch } from "../support/scratch.js";

const key = await generateKey("ec");
const request = await routerRequest(key);

function read(data) {
  const path = join(scratch(), "router");
  writeFileSync(path, data);
  return readRouterKey(path);
}

test("a request or a public key gives the same key, however it was saved", () => {
  const text = pem("CERTIFICATE REQUEST", request);
  const point = ECDH.convertKey(key.spki.subarray(-65), "prime256v1", null, null, "compressed");
  const algorithm = sequence([oid("1.2.840.10045.2.1"), oid("1.2.840.10045.3.1.7")]);
  for (const data of [
    request,
    text,
    pem("NEW CERTIFICATE REQUEST", request),
    `router# show request\n${text.replace(/^/gm, "  ")}`,
    `0 errors\n${text}`,
    Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le"),
    key.spki,
    pem("PUBLIC KEY", key.spki),
    encode(sequence([algorithm, bits(point)])),
  ]) {
    assert.deepEqual(read(data), key.spki);
  }
});

test("what is not a router's public key is refused, with the reason", async () => {
  const p384 = generateKeyPairSync("ec", { namedCurve: "P-384" }).publicKey;
  for (const [data, message] of [
    [await routerRequest(key, await generateKey("ec")), /not signed by its own key/],
    [await routerRequest(rsaKey()), /is RSA; a router's must be ECDSA P-256/],
    [p384.export({ format: "pem", type: "spki" }), /is P-384; a router's must be ECDSA P-256/],
    [pem("PRIVATE KEY", key.pkcs8), /is a private key, which should stay on the router/],
    [pem("PUBLIC KEY", key.spki) + pem("CERTIFICATE REQUEST", request), /holds 2 keys/],
    [request.subarray(0, 50), /neither a PKCS#10 request nor a public key/],
    ["", /neither a PKCS#10 request nor a public key/],
  ]) {
    assert.throws(() => read(data), { name: "InputError", message });
  }
});

test("the certificate follows the request beside the topology", async () => {
  const lab = createLab('[AS64496]\nrouters.edge = "edge.csr"');
  for (const each of [key, await generateKey("ec")]) {
    writeFileSync(join(lab.dir, "edge.csr"), await routerRequest(each));
    await lab.publish();
    const { findings, pubkey, resources } = lab.inspect("routing/AS64496-edge.cer");
    assert.deepEqual(
      [findings, pubkey, resources.asns],
      [[], each.spki.toString("base64"), ["AS64496"]],
    );
  }
  lab.edit(/$/, '\nrouters.core = "edge.csr"');
  assert.throws(lab.publish, /line 3: "core" has the name or the key of "edge"/);
});
