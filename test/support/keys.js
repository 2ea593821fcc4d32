/**
 * A cheap supply of distinct RSA keys. Every pair from a growing list of primes makes a key, so 15
 * primes give 105 keys. Keys that share a prime are worthless outside a test.
 */
import { createPrivateKey, generatePrimeSync } from "node:crypto";
import { keyFromPkcs8 } from "#pathlet/issuer/encoding/keys";

const e = 65537n;

function inverse(value, modulus) {
  let [r, nextR, t, nextT] = [modulus, value % modulus, 0n, 1n];
  while (nextR !== 0n) [r, nextR, t, nextT] = [nextR, r % nextR, nextT, t - (r / nextR) * nextT];
  return (t + modulus) % modulus;
}

function keyOf(p, q) {
  const d = inverse(e, (p - 1n) * (q - 1n));
  const numbers = { n: p * q, e, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) };
  const key = { kty: "RSA" };
  for (const [name, number] of Object.entries(numbers)) {
    const hex = number.toString(16);
    key[name] = Buffer.from(hex.length % 2 ? `0${hex}` : hex, "hex").toString("base64url");
  }
  const privateKey = createPrivateKey({ key, format: "jwk" });
  return keyFromPkcs8(privateKey.export({ format: "der", type: "pkcs8" }));
}

function* keys() {
  for (const primes = []; ; ) {
    const prime = generatePrimeSync(1024, { bigint: true });
    if (prime % e === 1n) continue;
    for (const other of primes) yield keyOf(prime, other);
    primes.push(prime);
  }
}

const supply = keys();

/** A 2048-bit key `{ type, pkcs8, spki, id }` that this process has not seen before. */
export function rsaKey() {
  return supply.next().value;
}
