/** Recognises gzip and bzip2, and undoes them for a document that is read whole. */
import { createRequire } from "node:module";
import { gunzipSync } from "node:zlib";
import type unbzip2Stream from "unbzip2-stream";
import { codeOf, InputError, messageOf } from "./errors.js";

export type Compression = "gzip" | "bzip2";

/** Ten bytes are enough to tell. */
export function compressionOf(start: Uint8Array): Compression | undefined {
  const magic = String.fromCharCode(...start.subarray(0, 10));
  // An MRT file starts with a time, so three bytes of "BZh" could be one of April 2005.
  if (/^BZh[1-9](1AY&SY|.rE8P)/s.test(magic)) return "bzip2";
  return magic.startsWith("\x1f\x8b\x08") ? "gzip" : undefined;
}

const otherFormats = { xz: "\xfd7zXZ\0", zstd: "\x28\xb5\x2f\xfd", zip: "PK\x03\x04" };

/** Why these bytes cannot be read, if they are compressed in a way that we do not undo. */
export function otherCompression(start: Uint8Array): string | undefined {
  const magic = String.fromCharCode(...start.subarray(0, 6));
  const [format] = Object.entries(otherFormats).find(([, it]) => magic.startsWith(it)) ?? [];
  return format && `it is compressed with ${format}; unpack it, or use gzip or bzip2`;
}

/** The bzip2 decoder does not tell a cut from damage. */
export function describeDamage(compression: Compression, fault: unknown): string {
  const code = codeOf(fault);
  if (code === undefined) return `its ${compression} stream is cut short or damaged`;
  const state = code === "Z_BUF_ERROR" ? "cut short" : `damaged (${messageOf(fault)})`;
  return `its ${compression} stream is ${state}`;
}

class TooLarge extends Error {}

/** The decoder is a stream, but does all its work within `write` and `end`. */
function bunzip2(bytes: Uint8Array, maxBytes: number): Buffer {
  const stream = (createRequire(import.meta.url)("unbzip2-stream") as typeof unbzip2Stream)();
  const blocks: Buffer[] = [];
  let size = 0;
  let fault: unknown;
  stream.on("error", (error) => {
    fault ??= error;
  });
  stream.on("data", (block: Buffer) => {
    size += block.length;
    // The decoder stops at this, and reports it as its error.
    if (size > maxBytes) throw new TooLarge();
    blocks.push(block);
  });
  stream.write(bytes);
  stream.end();
  if (fault) throw fault;
  return Buffer.concat(blocks);
}

/** The same bytes if they are not compressed. Decoding stops as soon as it passes `maxBytes`. */
export function decompressWhole(bytes: Uint8Array, name: string, maxBytes: number): Uint8Array {
  const refusal = otherCompression(bytes);
  if (refusal) throw new InputError(`${name}: ${refusal}`);
  const compression = compressionOf(bytes);
  if (!compression) return bytes;
  try {
    if (compression === "bzip2") return bunzip2(bytes, maxBytes);
    return gunzipSync(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    if (error instanceof TooLarge || codeOf(error) === "ERR_BUFFER_TOO_LARGE") {
      throw new InputError(`${name}: it decompresses to more than the limit of ${maxBytes} bytes`);
    }
    throw new InputError(`${name}: ${describeDamage(compression, error)}`);
  }
}
