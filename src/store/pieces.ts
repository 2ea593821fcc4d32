/**
 * A table of many megabytes is stored as several rows. SQLite makes two copies of a value as it writes
 * it, and the allocator seldom gives that much memory back.
 */
import { release } from "../base/transfer.js";

const PIECE_BYTES = 1 << 18;

/** At least one. They share the memory of `bytes`. */
export function piecesOf(bytes: Uint8Array): Uint8Array[] {
  const count = Math.max(1, Math.ceil(bytes.length / PIECE_BYTES));
  return Array.from({ length: count }, (_, i) =>
    bytes.subarray(i * PIECE_BYTES, (i + 1) * PIECE_BYTES),
  );
}

/** `size` is that of all together. Each piece is freed as soon as it is copied. */
export function joinPieces(pieces: Iterable<Buffer>, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  let used = 0;
  for (const piece of pieces) {
    used += piece.copy(bytes, used);
    release([piece]);
  }
  return bytes;
}
