/** The resources of a certificate, in the one encoding that RFC 3779 allows. */
import * as asn1 from "asn1js";
import { addressBits, type Family, type Prefix } from "../../resources/prefix.js";
import { numberOf, type VerifiedResources } from "../../resources/ranges.js";
import { bits, explicit, integer, octets, sequence, type Value } from "./asn1.js";

export type Range = readonly [first: bigint, last: bigint];

/** In any order; ranges may touch or overlap. */
export type Holding = "inherit" | readonly Range[];

export interface Resources {
  readonly asns?: Holding;
  readonly ipv4?: Holding;
  readonly ipv6?: Holding;
}

export const allResources = {
  asns: [[0n, 2n ** 32n - 1n]],
  ipv4: [[0n, 2n ** 32n - 1n]],
  ipv6: [[0n, 2n ** 128n - 1n]],
} as const satisfies Resources;

export const inheritedResources: Resources = { asns: "inherit", ipv4: "inherit", ipv6: "inherit" };

export function prefixRange({ family, words, length }: Prefix): Range {
  const first = words.reduce((address, word) => (address << 32n) | BigInt(word), 0n);
  return [first, first + 2n ** BigInt(addressBits(family) - length) - 1n];
}

/** The same ranges as the cache writes them. A kind of which there are none is left out. */
export function resourcesFrom(held: VerifiedResources): Resources {
  const [asns, ipv4, ipv6] = [held.asns, held.ipv4, held.ipv6].map((bounds) => {
    const ranges = bounds.flatMap((first, i): Range[] =>
      i % 2 ? [] : [[numberOf(first), numberOf(bounds[i + 1]!)]],
    );
    return ranges.length > 0 ? ranges : undefined;
  });
  return { asns, ipv4, ipv6 };
}

export function asResources(asn: number): Resources {
  return { asns: [[BigInt(asn), BigInt(asn)]] };
}

export function prefixResources(prefixes: readonly Prefix[]): Resources {
  const [ipv4, ipv6] = [4, 6].map((family) => {
    const ranges = prefixes.filter((prefix) => prefix.family === family).map(prefixRange);
    return ranges.length > 0 ? ranges : undefined;
  });
  return { ipv4, ipv6 };
}

function merged(ranges: readonly Range[]): Range[] {
  const result: [bigint, bigint][] = [];
  for (const [first, last] of ranges.toSorted((a, b) => Number(a[0] - b[0]))) {
    const before = result.at(-1);
    if (!before || first > before[1] + 1n) result.push([first, last]);
    else if (last > before[1]) before[1] = last;
  }
  return result;
}

/** §2.2.3.7: a prefix wherever one will do. A range's ends drop their trailing zeros and ones. */
function addressOrRange([first, last]: Range, width: number): Value {
  const lengthWithout = (address: bigint, bit: bigint): number => {
    let length = width;
    while (length > 0 && ((address >> BigInt(width - length)) & 1n) === bit) length--;
    return length;
  };
  const leading = (address: bigint, length: number): Value =>
    bits(Buffer.from(address.toString(16).padStart(width / 4, "0"), "hex"), length);
  const [firstLength, lastLength] = [lengthWithout(first, 0n), lengthWithout(last, 1n)];
  const length = Math.max(firstLength, lastLength);
  if (last - first + 1n === 2n ** BigInt(width - length)) return leading(first, length);
  return sequence([leading(first, firstLength), leading(last, lastLength)]);
}

function inheritOr(holding: Holding, element: (range: Range) => Value): Value {
  return holding === "inherit" ? new asn1.Null() : sequence(merged(holding).map(element));
}

export function addressFamily(family: Family): Value {
  return octets(Uint8Array.of(0, family === 4 ? 1 : 2));
}

export function ipAddrBlocks(resources: Resources): Value {
  const blocks = ([4, 6] as const).flatMap((family) => {
    const holding = resources[`ipv${family}`];
    if (!holding) return [];
    const addresses = inheritOr(holding, (range) => addressOrRange(range, addressBits(family)));
    return [sequence([addressFamily(family), addresses])];
  });
  return sequence(blocks);
}

export function asIdentifiers(asns: Holding): Value {
  const idOrRange = ([first, last]: Range): Value =>
    first === last ? integer(first) : sequence([integer(first), integer(last)]);
  return sequence([explicit(0, inheritOr(asns, idOrRange))]);
}
