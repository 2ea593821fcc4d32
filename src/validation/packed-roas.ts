/** A point's VRPs as words. Each ROA is its AS, its expiry, the number of its words, and those words. */
import { eachRoaPrefix, type PackedRoa } from "../objects/roa.js";
import type { Prefix } from "../resources/prefix.js";
import { NEVER } from "../time.js";

const HEAD_WORDS = 3;
const noRoas = new Uint32Array();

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

export function packRoas(roas: readonly ValidRoa[]): Uint32Array {
  if (roas.length === 0) return noRoas;
  const packed = new Uint32Array(
    roas.reduce((words, it) => words + HEAD_WORDS + it.content.prefixes.length, 0),
  );
  let at = 0;
  for (const { content, notAfter } of roas) {
    packed[at++] = content.asn;
    packed[at++] = Math.min(notAfter, NEVER);
    packed[at++] = content.prefixes.length;
    packed.set(content.prefixes, at);
    at += content.prefixes.length;
  }
  return packed;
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

/** `prefix` is good only during the call, and `roa` counts from 0. With `asns`, only their ROAs are read. */
export function eachPackedVrp(
  packed: Uint32Array,
  visit: (prefix: Prefix, maxLength: number, asn: number, notAfter: number, roa: number) => void,
  asns?: ReadonlySet<number>,
): void {
  let [asn, notAfter, roa] = [0, 0, 0];
  const visitPrefix = (prefix: Prefix, maxLength: number): void =>
    visit(prefix, maxLength, asn, notAfter, roa);
  for (let at = 0; at < packed.length; roa++) {
    asn = packed[at]!;
    notAfter = packed[at + 1]!;
    const end = at + HEAD_WORDS + packed[at + 2]!;
    if (asns?.has(asn) ?? true) eachRoaPrefix(packed, visitPrefix, at + HEAD_WORDS, end);
    at = end;
  }
}
