/**
 * Parsed in one piece, the 75 MB export of the global table costs 300 MB. Nearly all of it is one
 * array, so this cuts that array into slices which the native parser reads one at a time.
 */
import { isUtf8 } from "node:buffer";

const SLICE_BYTES = 65_536;
const [QUOTE, COMMA, BACKSLASH] = [0x22, 0x2c, 0x5c];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

export interface SlicedDocument {
  /** The document, with the array emptied. */
  rest: Buffer;
  /** Throws a SyntaxError if a slice is not JSON. */
  slices: Iterable<unknown[]>;
}

/** The offsets of the array's two brackets, and between them those of some of its own commas. */
function cutsOf(bytes: Buffer, member: string): number[] | undefined {
  let cuts: number[] | undefined;
  let name: string | undefined;
  let arrayDepth = 2;
  for (let at = 0, depth = 0; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (byte === QUOTE) {
      const start = ++at;
      while (at < bytes.length && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
      if (depth === 1) name = bytes.toString("latin1", start, at);
    } else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) {
      depth++;
      if (depth === 1 && byte === OPEN_ARRAY) [cuts, arrayDepth] = [[at], 1];
      else if (!cuts && depth === 2 && byte === OPEN_ARRAY && name === member) cuts = [at];
    } else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
      if (--depth === arrayDepth - 1 && cuts) return [...cuts, at];
    } else if (byte === COMMA && depth === arrayDepth && cuts && at - cuts.at(-1)! > SLICE_BYTES) {
      cuts.push(at);
    }
  }
  return undefined;
}

function* slicesOf(bytes: Buffer, cuts: number[]): Generator<unknown[]> {
  for (let i = 1; i < cuts.length; i++) {
    const items = JSON.parse(`[${bytes.toString("utf8", cuts[i - 1]! + 1, cuts[i])}]`) as unknown[];
    if (items.length === 0 && cuts.length > 2) throw new SyntaxError("a comma too many");
    yield items;
  }
}

/** The array is the root, or that member of it. Undefined if there is none, or the text is not UTF-8. */
export function sliceArray(text: Uint8Array, member: string): SlicedDocument | undefined {
  const bytes = Buffer.from(text.buffer, text.byteOffset, text.length);
  const cuts = isUtf8(bytes) ? cutsOf(bytes, member) : undefined;
  if (!cuts) return undefined;
  const rest = Buffer.concat([bytes.subarray(0, cuts[0]! + 1), bytes.subarray(cuts.at(-1))]);
  return { rest, slices: slicesOf(bytes, cuts) };
}
