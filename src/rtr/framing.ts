import { HEADER_BYTES, ProtocolError } from "./pdu.js";

/** Cuts a byte stream into PDUs. It holds no more than one PDU and the latest read. */
export class PduFramer {
  readonly #limitOf: (type: number) => number;
  #parts: Buffer[] = [];
  #held = 0;
  #needed = HEADER_BYTES;

  constructor(limitOf: (type: number) => number) {
    this.#limitOf = limitOf;
  }

  /** The PDUs that these bytes complete. A bad length is refused before its PDU is waited for. */
  *push(chunk: Buffer): Generator<Buffer> {
    this.#parts.push(chunk);
    this.#held += chunk.length;
    if (this.#held < this.#needed) return;
    const bytes = this.#parts.length === 1 ? chunk : Buffer.concat(this.#parts);
    let at = 0;
    for (;;) {
      this.#needed = this.#lengthAt(bytes, at);
      if (this.#needed > bytes.length - at) break;
      yield bytes.subarray(at, at + this.#needed);
      at += this.#needed;
    }
    this.#held = bytes.length - at;
    this.#parts = this.#held > 0 ? [bytes.subarray(at)] : [];
  }

  #lengthAt(bytes: Buffer, at: number): number {
    if (bytes.length - at < HEADER_BYTES) return HEADER_BYTES;
    const length = bytes.readUInt32BE(at + 4);
    const limit = this.#limitOf(bytes[at + 1]!);
    if (length >= HEADER_BYTES && length <= limit) return length;
    const fault = `a PDU must have from ${HEADER_BYTES} to ${limit} octets, not ${length}`;
    throw new ProtocolError("Corrupt Data", fault, bytes.subarray(at, at + HEADER_BYTES));
  }
}
