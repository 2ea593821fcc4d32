/**
 * A strict DER reader that copies nothing. An element is a view of its bytes and, when constructed,
 * a cursor over its children, which a decoder takes in the order of its ASN.1 definition.
 */
import { limits } from "../limits.js";

export const Tag = {
  boolean: 0x01,
  integer: 0x02,
  bitString: 0x03,
  octetString: 0x04,
  null: 0x05,
  oid: 0x06,
  utf8String: 0x0c,
  printableString: 0x13,
  ia5String: 0x16,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
  set: 0x31,
} as const;

export const CONSTRUCTED = 0x20;

/** The tag of `[n]` around other elements. */
export const explicit = (n: number): number => 0xa0 + n;
/** The tag of `[n] IMPLICIT` on a primitive value. */
export const implicit = (n: number): number => 0x80 + n;

export class DerError extends Error {
  override name = "DerError";
}

export class NestingError extends DerError {}

/** Given to the reader to let it take BER lengths; it notes whether it met any. */
export interface BerLeave {
  used: boolean;
}

function tagName(tag: number): string {
  if (tag >= 0x80 && tag < 0xc0) return `[${tag & 0x1f}]`;
  return Object.entries(Tag).find(([, known]) => known === tag)?.[0] ?? `tag 0x${tag.toString(16)}`;
}

export class Element {
  // Declared, not defined: fields that start as undefined would slow the hottest constructor we have.
  declare readonly bytes: Buffer;
  declare readonly tag: number;
  /** Offsets in `bytes`: of the tag, of the content, and just past the content. */
  declare readonly start: number;
  declare readonly body: number;
  declare readonly end: number;
  /** Past the end-of-contents mark, if there is one. */
  declare private readonly after: number;
  declare private readonly depth: number;
  declare private readonly ber: BerLeave | undefined;
  declare private next: number;

  private constructor(bytes: Buffer, start: number, limit: number, depth: number, ber?: BerLeave) {
    if (depth > limits.derNesting)
      throw new NestingError(`the limit is ${limits.derNesting} levels`);
    if (start + 2 > limit) throw new DerError("an element is cut short");
    const tag = bytes[start]!;
    if (tag === 0 || (tag & 0x1f) === 0x1f) throw new DerError(`unexpected ${tagName(tag)}`);
    let body = start + 2;
    let length = bytes[start + 1]!;
    let mark = 0;
    if (length === 0x80) {
      if (!ber || !(tag & CONSTRUCTED)) throw new DerError("a length is indefinite");
      ber.used = true;
      let at = body;
      while (at + 2 > limit || bytes[at] !== 0 || bytes[at + 1] !== 0) {
        at = new Element(bytes, at, limit, depth + 1, ber).after;
      }
      length = at - body;
      mark = 2;
    } else if (length > 0x80) {
      const octets = length - 0x80;
      if (octets > 4 || body + octets > limit) throw new DerError("a length is out of range");
      length = bytes.readUIntBE(body, octets);
      if (length < 0x80 || bytes[body] === 0) {
        if (!ber) throw new DerError("a length is not in its shortest form");
        ber.used = true;
      }
      body += octets;
    }
    if (body + length > limit) throw new DerError(`a ${tagName(tag)} is cut short`);
    this.bytes = bytes;
    this.tag = tag;
    this.start = start;
    this.body = body;
    this.end = body + length;
    this.after = body + length + mark;
    this.depth = depth;
    this.ber = ber;
    this.next = body;
  }

  /** The one element that fills `bytes`. What is inside it is checked as it is taken. */
  static parse(bytes: Buffer, tag: number, ber?: BerLeave): Element {
    return new Element(bytes, 0, bytes.length, 1, ber).filling(bytes.length, tag);
  }

  /** The DER element that this one's content encodes, as an extension's value does. */
  inner(tag: number): Element {
    return new Element(this.bytes, this.body, this.end, 1).filling(this.end, tag);
  }

  private filling(end: number, tag: number): this {
    if (this.after !== end) throw new DerError(`${end - this.after} octets follow the end`);
    return this.expect(tag, "the value");
  }

  /** This element read afresh, with no leave for BER. */
  strict(): Element {
    return new Element(this.bytes, this.start, this.after, 1);
  }

  /** For an element that no decoder will read: checks the framing of all that is left in it. */
  skip(): void {
    while (this.tag & CONSTRUCTED && this.more) this.any("").skip();
  }

  /** If the element is nested past the limit, that is the fault to name, and this throws it. */
  private misfit(message: string): DerError {
    this.next = this.body;
    this.skip();
    return new DerError(message);
  }

  get length(): number {
    return this.end - this.body;
  }

  get content(): Buffer {
    return this.bytes.subarray(this.body, this.end);
  }

  get encoding(): Buffer {
    return this.bytes.subarray(this.start, this.after);
  }

  /** Whether a child is left to take. */
  get more(): boolean {
    return this.next < this.end;
  }

  expect(tag: number, what: string): this {
    if (this.tag === tag) return this;
    throw this.misfit(`${what} should be ${tagName(tag)}, not ${tagName(this.tag)}`);
  }

  any(what: string): Element {
    if (!this.more) throw this.misfit(`${what} is missing`);
    const child = new Element(this.bytes, this.next, this.end, this.depth + 1, this.ber);
    this.next = child.after;
    return child;
  }

  take(tag: number, what: string): Element {
    return this.any(what).expect(tag, what);
  }

  /** The next child if it has this tag. */
  maybe(tag: number): Element | undefined {
    return this.more && this.bytes[this.next] === tag ? this.any("") : undefined;
  }

  /** The next child, which must be the last. */
  last(tag: number, what: string): Element {
    const child = this.take(tag, what);
    if (this.more) throw this.misfit(`something unexpected follows ${what}`);
    return child;
  }

  done(what: string): void {
    if (this.more) throw this.misfit(`${what} has an unexpected ${tagName(this.any("").tag)}`);
  }

  /** Reads the remaining children, which must all have this tag. */
  map<T>(tag: number, what: string, read: (child: Element) => T): T[] {
    const values: T[] = [];
    while (this.more) values.push(read(this.take(tag, what)));
    return values;
  }

  /** Whether the children stand in the order that DER gives a SET OF (X.690 §11.6). */
  get sorted(): boolean {
    const { bytes, end, depth, ber } = this;
    let previous: Element | undefined;
    for (let at = this.body; at < end; at = previous.after) {
      const child = new Element(bytes, at, end, depth + 1, ber);
      if (previous && bytes.compare(bytes, at, child.after, previous.start, at) > 0) return false;
      previous = child;
    }
    return true;
  }
}
