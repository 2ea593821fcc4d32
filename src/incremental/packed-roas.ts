/** A point's VRPs as words. Each ROA is its AS, its expiry, the number of its words, and those words. */
import { endianness } from "node:os";
import { NEVER } from "../base/time.js";
import { eachRoaPrefix, type PackedRoa, packedPrefixWords } from "../objects/roa.js";
import type { Prefix } from "../resources/prefix.js";

/** The words' bytes, little-endian, as Latin-1. A typed array would add 300 bytes to each point. */
export type PackedRoas = string;

const HEAD_WORDS = 3;
const bigEndian = endianness() === "BE";
let scratch = { words: new Uint32Array(), bytes: Buffer.alloc(0) };

/** Room for this many words, until the next call. */
function scratchFor(count: number): typeof scratch {
  if (count > scratch.words.length) {
    const words = new Uint32Array(2 * count);
    scratch = { words, bytes: Buffer.from(words.buffer) };
  }
  return scratch;
}

export const wordsIn = (packed: PackedRoas): number => packed.length / 4;
export const packedToBytes = (packed: PackedRoas): Buffer => Buffer.from(packed, "latin1");
export const packedFromBytes = (bytes: Buffer): PackedRoas => bytes.toString("latin1");

export interface RoaFile {
  name: string;
  /** Of its certificate. */
  serial: string;
  notBefore: number;
}

export interface ValidRoa extends RoaFile {
  content: PackedRoa;
  notAfter: number;
}

export function packRoas(roas: readonly ValidRoa[]): PackedRoas {
  const count = roas.reduce((sum, it) => sum + HEAD_WORDS + it.content.prefixes.length, 0);
  const { words, bytes } = scratchFor(count);
  let at = 0;
  for (const { content, notAfter } of roas) {
    words[at++] = content.asn;
    words[at++] = Math.min(notAfter, NEVER);
    words[at++] = content.prefixes.length;
    words.set(content.prefixes, at);
    at += content.prefixes.length;
  }
  if (bigEndian) bytes.subarray(0, 4 * count).swap32();
  return bytes.toString("latin1", 0, 4 * count);
}

/** A line for each ROA, in the order of the words. One text takes far less memory than an object each. */
export function writeRoaFiles(roas: readonly RoaFile[]): string {
  return roas.map(({ name, serial, notBefore }) => `${serial} ${name} ${notBefore}`).join("\n");
}

export function readRoaFiles(text: string): RoaFile[] {
  return text.split("\n").map((line) => {
    const [serial = "", name = "", notBefore = 0] = line.split(" ");
    return { serial, name, notBefore: Number(notBefore) };
  });
}

function wordAt(packed: PackedRoas, word: number): number {
  const at = 4 * word;
  const low = packed.charCodeAt(at) | (packed.charCodeAt(at + 1) << 8);
  return (low | (packed.charCodeAt(at + 2) << 16) | (packed.charCodeAt(at + 3) << 24)) >>> 0;
}

const nextRoa = (packed: PackedRoas, at: number): number =>
  at + HEAD_WORDS + wordAt(packed, at + 2);

export function addAsns(packed: PackedRoas, asns: Set<number>): void {
  for (let at = 0; at < wordsIn(packed); at = nextRoa(packed, at)) asns.add(wordAt(packed, at));
}

export function hasAnyAs(packed: PackedRoas, asns: ReadonlySet<number>): boolean {
  for (let at = 0; at < wordsIn(packed); at = nextRoa(packed, at))
    if (asns.has(wordAt(packed, at))) return true;
  return false;
}

/** `prefix` is good only during the call, and `roa` counts from 0. With `asns`, only their ROAs are read. */
export function eachPackedVrp(
  packed: PackedRoas,
  visit: (prefix: Prefix, maxLength: number, asn: number, notAfter: number, roa: number) => void,
  asns?: ReadonlySet<number>,
): void {
  const count = wordsIn(packed);
  const { words, bytes } = scratchFor(count);
  bytes.write(packed, "latin1");
  if (bigEndian) bytes.subarray(0, packed.length).swap32();
  let [asn, notAfter, roa] = [0, 0, 0];
  const visitPrefix = (prefix: Prefix, maxLength: number): void =>
    visit(prefix, maxLength, asn, notAfter, roa);
  for (let at = 0; at < count; roa++) {
    asn = words[at]!;
    notAfter = words[at + 1]!;
    const end = at + HEAD_WORDS + words[at + 2]!;
    if (asns?.has(asn) ?? true) eachRoaPrefix(words, visitPrefix, at + HEAD_WORDS, end);
    at = end;
  }
}

export function countPackedVrps(packed: PackedRoas): number {
  let count = 0;
  for (let roa = 0; roa < wordsIn(packed); roa = nextRoa(packed, roa)) {
    const end = nextRoa(packed, roa);
    for (let at = roa + HEAD_WORDS; at < end; at += packedPrefixWords(wordAt(packed, at))) count++;
  }
  return count;
}
