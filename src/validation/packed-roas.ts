/** A point's VRPs as words: the AS, the expiry, `family << 16 | length << 8 | maxLength`, the address. */
import type { Roa } from "../objects/roa.js";
import type { Prefix } from "../resources/prefix.js";
import { NEVER } from "../time.js";

export const noRoas = new Uint32Array();

export function packRoa(into: number[], { asn, prefixes }: Roa, notAfter: number): void {
  for (const { family, words, length, maxLength } of prefixes) {
    into.push(asn, Math.min(notAfter, NEVER), (family << 16) | (length << 8) | maxLength, ...words);
  }
}

const scratch = {
  4: { family: 4, words: [0], length: 0 },
  6: { family: 6, words: [0, 0, 0, 0], length: 0 },
} satisfies Record<number, Prefix>;

/** `prefix` is good only during the call. */
export function eachPackedVrp(
  packed: Uint32Array,
  visit: (prefix: Prefix, maxLength: number, asn: number, notAfter: number) => void,
): void {
  for (let at = 0; at < packed.length; ) {
    const shape = packed[at + 2]!;
    const prefix = shape >>> 16 === 4 ? scratch[4] : scratch[6];
    prefix.length = (shape >>> 8) & 255;
    for (let k = 0; k < prefix.words.length; k++) prefix.words[k] = packed[at + 3 + k]!;
    visit(prefix, shape & 255, packed[at]!, packed[at + 1]!);
    at += 3 + prefix.words.length;
  }
}
