/** The CPU that two RSA checks for each object of a mirror take in Node: one with an imported key, and one with a key that is used once. */
import { createPublicKey, createVerify, generateKeyPairSync, sign } from "node:crypto";
import { readdirSync } from "node:fs";

const SAMPLES = 20_000;

export function signatureFloor(mirror) {
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const data = Buffer.alloc(1000);
  const signature = sign("sha256", data, privateKey);
  const asRead = {
    key: publicKey.export({ format: "der", type: "pkcs1" }),
    format: "der",
    type: "pkcs1",
  };
  const [imported, once] = [createPublicKey(asRead), asRead].map((key) => {
    const before = process.cpuUsage();
    for (let i = 0; i < SAMPLES; i++) createVerify("sha256").update(data).verify(key, signature);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1e6 / SAMPLES;
  });
  const objects = readdirSync(mirror, { recursive: true }).filter((it) =>
    /\.(cer|crl|mft|roa|asa)$/.test(it),
  );
  return objects.length * (imported + once);
}
