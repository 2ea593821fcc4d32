/** Cuts a BMP stream into messages (RFC 7854 §4.1). */
import { InputError } from "../../base/errors.js";
import { limits } from "../../limits.js";
import { Cursor } from "../cursor.js";

export const BMP_VERSION = 3;
export const COMMON_HEADER = 6;

export const messageTypes = {
  routeMonitoring: 0,
  peerDown: 2,
  peerUp: 3,
  initiation: 4,
  termination: 5,
} as const;

/** `start` is the first header. Version 4 counts, so that it is refused by name. */
export function looksLikeBmp(start: Uint8Array): boolean {
  const [version, high, middle, , , type = 255] = start;
  const isShort = high === 0 && middle === 0;
  return (version === BMP_VERSION || version === 4) && isShort && type <= 6;
}

function checkVersion(version: number): void {
  if (version === BMP_VERSION) return;
  if (version === 1 || version === 2 || version === 4)
    throw new InputError(`BMP version ${version} is not supported; have the router send version 3`);
  throw new InputError(`this is not BMP: a message starts with ${version}, not with version 3`);
}

export class BmpFraming {
  /** The start of a message that has not all arrived, and how long it is known to be. */
  #pending: Uint8Array[] = [];
  #pendingOctets = 0;
  #wantedOctets = 1;
  /** Where the current message starts in the stream. */
  offset = 0;

  /** Whether the stream may end here. */
  get betweenMessages(): boolean {
    return this.#pendingOctets === 0;
  }

  /** Throws if no further message can be found. */
  read(bytes: Uint8Array, take: (type: number, body: Cursor) => void): void {
    this.#pending.push(bytes);
    this.#pendingOctets += bytes.length;
    if (this.#pendingOctets < this.#wantedOctets) return;
    const input = new Cursor(Buffer.concat(this.#pending), "the stream");
    let start = 0;
    for (this.#wantedOctets = 1; input.left > 0; start = input.at) {
      checkVersion(input.u8());
      if (input.left < COMMON_HEADER - 1) break;
      const length = input.u32();
      if (length < COMMON_HEADER || length > limits.bmpMessageBytes) {
        throw new InputError(
          `a message claims ${length} bytes; it must have ${COMMON_HEADER} to ${limits.bmpMessageBytes}`,
        );
      }
      const type = input.u8();
      if (length - COMMON_HEADER > input.left) {
        this.#wantedOctets = length;
        break;
      }
      take(type, input.part(length - COMMON_HEADER, "the message"));
      this.offset += length;
    }
    this.#pending = [input.bytes.subarray(start)];
    this.#pendingOctets = input.end - start;
  }
}
