/**
 * Distinct 2048-bit RSA keys that are quick to make and to sign with. Each is the product of four
 * primes from a small pool (RFC 8017 §3.2), so it is worthless as a secret. Verifying costs the same.
 */
import { generatePrimeSync } from "node:crypto";
import { der, integer, sequence } from "./issuer.js";

const E = 65537n;
const RSA = Buffer.from("300d06092a864886f70d0101010500", "hex");

function inverse(value, modulus) {
  let [rest, nextRest, factor, nextFactor] = [modulus, value % modulus, 0n, 1n];
  while (nextRest !== 0n) {
    const quotient = rest / nextRest;
    [rest, nextRest] = [nextRest, rest - quotient * nextRest];
    [factor, nextFactor] = [nextFactor, factor - quotient * nextFactor];
  }
  return (factor + modulus) % modulus;
}

/** The inverse of e. With so small an e, that is one division. */
const exponentFor = (order) => (1n + order * (E - inverse(order, E))) / E;

function keyOf([p, q, r, s]) {
  const modulus = p * q * r * s;
  const further = (prime, before) =>
    sequence(...[prime, exponentFor(prime - 1n), inverse(before, prime)].map(integer));
  const d = exponentFor((p - 1n) * (q - 1n) * (r - 1n) * (s - 1n));
  const numbers = [1, modulus, E, d, p, q, exponentFor(p - 1n), exponentFor(q - 1n), inverse(q, p)];
  const pkcs1 = sequence(
    ...numbers.map(integer),
    sequence(further(r, p * q), further(s, p * q * r)),
  );
  return {
    pkcs8: sequence(integer(0), RSA, der(0x04, pkcs1)),
    spki: sequence(RSA, der(0x03, Buffer.of(0), sequence(integer(modulus), integer(E)))),
  };
}

export function* quickKeys() {
  for (const primes = []; ; ) {
    const prime = generatePrimeSync(512, { bigint: true });
    // Four that are this large have a product of full length.
    if (prime % E === 1n || prime < 7n << 509n) continue;
    for (const [i, p] of primes.entries()) {
      for (const [k, q] of primes.slice(0, i).entries())
        for (const r of primes.slice(0, k)) yield keyOf([p, q, r, prime]);
    }
    primes.push(prime);
  }
}
