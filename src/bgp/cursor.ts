import { InputError } from "../base/errors.js";
import { limits } from "../limits.js";
import { addressBits, type Family, type Prefix, prefixFromBytes } from "../resources/prefix.js";

/** Reads big-endian fields from part of a buffer, and refuses to read past that part's end. */
export class Cursor {
  constructor(
    readonly bytes: Uint8Array,
    /** What the bytes are, for messages. */
    readonly name: string,
    public at: number = 0,
    readonly end: number = bytes.length,
  ) {}

  get left(): number {
    return this.end - this.at;
  }

  /** Another cursor at the same place. */
  copy(): Cursor {
    return new Cursor(this.bytes, this.name, this.at, this.end);
  }

  /** Passes over `count` octets and gives the offset of the first. */
  skip(count: number): number {
    const start = this.at;
    if (count > this.end - start) throw new InputError(`${this.name} is cut short`);
    this.at = start + count;
    return start;
  }

  u8(): number {
    return this.bytes[this.skip(1)]!;
  }

  u16(): number {
    const at = this.skip(2);
    return (this.bytes[at]! << 8) | this.bytes[at + 1]!;
  }

  u32(): number {
    const { bytes } = this;
    const at = this.skip(4);
    return (
      ((bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!) >>> 0
    );
  }

  view(count: number): Uint8Array {
    return this.since(this.skip(count));
  }

  /** The octets read since offset `start`. A Buffer's own `subarray` costs several times as much. */
  since(start: number): Uint8Array {
    return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + start, this.at - start);
  }

  /** In upper case. */
  hex(count: number): string {
    const { bytes } = this;
    const at = this.skip(count);
    const buffer = bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset);
    return buffer.toString("hex", at, at + count).toUpperCase();
  }

  /** The next `count` octets, as a cursor of their own. */
  part(count: number, name: string): Cursor {
    if (count > this.left) throw new InputError(`${name} runs past the end of ${this.name}`);
    return new Cursor(this.bytes, name, this.skip(count), this.at);
  }

  address(family: Family): Prefix {
    const bits = addressBits(family);
    return prefixFromBytes(family, this.bytes, bits, this.skip(bits / 8));
  }

  prefixLength(family: Family): number {
    const length = this.u8();
    if (length <= addressBits(family)) return length;
    throw new InputError(`${this.name} has an IPv${family} prefix of length ${length}`);
  }

  /** A length, then as many octets as it needs (RFC 4271 §4.3). Trailing bits are ignored. */
  prefix(family: Family): Prefix {
    const length = this.prefixLength(family);
    return prefixFromBytes(family, this.bytes, length, this.skip((length + 7) >> 3));
  }
}

export function familyOf(afi: number): Family | undefined {
  return afi === 1 ? 4 : afi === 2 ? 6 : undefined;
}

export function requireFamily(afi: number): Family {
  const family = familyOf(afi);
  if (family) return family;
  throw new InputError(`address family ${afi} is neither IPv4 nor IPv6`);
}

export function afiOf(family: Family): number {
  return family === 4 ? 1 : 2;
}

export const SAFI_UNICAST = 1;
export const SAFI_MULTICAST = 2;

/** Takes bytes, or hex as packet analysers copy it: with any spaces, colons or a leading `0x`. */
export function parseHex(value: string | Uint8Array): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (typeof value !== "string") throw new InputError("expected bytes in hex, such as d0400000");
  if (value.length > limits.hexCharacters) {
    throw new InputError(`the hex is longer than the limit of ${limits.hexCharacters} characters`);
  }
  // Node stops at the first pair that is not hex, so a full-length result from ASCII was all hex.
  const plain = Buffer.from(value, "hex");
  if (plain.length * 2 === Buffer.byteLength(value)) return plain;
  const digits = value.replace(/^\s*0x|[\s:]+/gi, "");
  const stray = /[^0-9a-f]/i.exec(digits);
  if (stray) throw new InputError(`"${stray[0]}" is not a hex digit`);
  if (digits.length % 2 === 1) throw new InputError("the hex has an odd number of digits");
  return Buffer.from(digits, "hex");
}

export function toHex(bytes: Uint8Array): string {
  const buffer = bytes instanceof Buffer ? bytes : Buffer.from(bytes);
  return buffer.toString("hex");
}
