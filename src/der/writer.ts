/** Writes DER into one growing buffer. A CCR has a million elements, too many for an object each. */
import { Tag } from "./element.js";

export function encodeLength(length: number): number[] {
  if (length < 0x80) return [length];
  const octets: number[] = [];
  for (let rest = length; rest > 0; rest >>>= 8) octets.unshift(rest & 255);
  return [0x80 + octets.length, ...octets];
}

export class DerWriter {
  #buffer = Buffer.allocUnsafeSlow(1024);
  #used = 0;

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#used);
  }

  /** Starts an element. Give the result to `close` when its content has been written. */
  open(tag: number = Tag.sequence): number {
    this.#reserve(2);
    this.#buffer[this.#used] = tag;
    this.#used += 2;
    return this.#used;
  }

  close(start: number): void {
    const length = this.#used - start;
    if (length < 0x80) {
      this.#buffer[start - 1] = length;
      return;
    }
    const octets = encodeLength(length);
    this.#reserve(octets.length - 1);
    this.#buffer.copyWithin(start + octets.length - 1, start, this.#used);
    this.#buffer.set(octets, start - 1);
    this.#used += octets.length - 1;
  }

  sequenceOf<T>(items: Iterable<T>, write: (item: T) => void): void {
    const start = this.open();
    for (const item of items) write(item);
    this.close(start);
  }

  /** Bytes that are encoded already, or are the content of an open element. */
  raw(text: string, encoding: "hex" | "base64" | "latin1"): void {
    this.#reserve(text.length);
    this.#used += this.#buffer.write(text, this.#used, encoding);
  }

  octet(value: number): void {
    this.#reserve(1);
    this.#buffer[this.#used++] = value;
  }

  primitive(tag: number, text: string, encoding: "hex" | "base64" | "latin1"): void {
    const start = this.open(tag);
    this.raw(text, encoding);
    this.close(start);
  }

  /** From 0 to 2^32 - 1. */
  integer(value: number): void {
    const start = this.open(Tag.integer);
    // One bit more than the value has, for the sign.
    for (let shift = (32 - Math.clz32(value)) & ~7; shift >= 0; shift -= 8)
      this.octet(shift === 32 ? 0 : value >>> shift);
    this.close(start);
  }

  /** A number as `counter` gives it. */
  counter(hex: string): void {
    this.primitive(Tag.integer, /^[89a-f]/i.test(hex) ? `00${hex}` : hex, "hex");
  }

  oid(dotted: string): void {
    const [root = 0, second = 0, ...rest] = dotted.split(".").map(Number);
    const start = this.open(Tag.oid);
    for (const arc of [40 * root + second, ...rest]) {
      for (let shift = 28; shift > 0; shift -= 7)
        if (arc >>> shift) this.octet(0x80 | (arc >>> shift));
      this.octet(arc & 0x7f);
    }
    this.close(start);
  }

  generalizedTime(seconds: number): void {
    const digits = new Date(seconds * 1000).toISOString().replace(/\D/g, "").slice(0, 14);
    this.primitive(Tag.generalizedTime, `${digits}Z`, "latin1");
  }

  #reserve(more: number): void {
    if (this.#used + more <= this.#buffer.length) return;
    const grown = Buffer.allocUnsafeSlow(2 * (this.#used + more));
    this.#buffer.copy(grown, 0, 0, this.#used);
    this.#buffer = grown;
  }
}
