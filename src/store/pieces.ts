/**
 * A table of many megabytes is stored as several rows. SQLite makes two copies of a value as it writes
 * it, and the allocator seldom gives that much memory back.
 */
import { release } from "../transfer.js";

const PIECE_BYTES = 1 << 18;

/** At least one. They share the memory of `bytes`. */
export function piecesOf(bytes: Uint8Array): Uint8Array[] {
  const count = Math.max(1, Math.ceil(bytes.length / PIECE_BYTES));
  return Array.from({ length: count }, (_, i) =>
    bytes.subarray(i * PIECE_BYTES, (i + 1) * PIECE_BYTES),
  );
}

/** Nothing if there are none. The pieces cannot be used afterwards. */
export function joinPieces(pieces: readonly Buffer[]): Buffer | undefined {
  if (pieces.length <= 1) return pieces[0];
  const bytes = Buffer.concat(pieces);
  release(pieces);
  return bytes;
}
