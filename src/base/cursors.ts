/**
 * A cursor names the last item given, not a position, so that a listing neither skips nor repeats
 * an item when the table changes between two pages.
 */
import { InputError } from "./errors.js";

/** Only the last word may hold a space. */
export function writeCursor(...words: (string | number)[]): string {
  return Buffer.from(words.join(" ")).toString("base64url");
}

/** `read` gets as many words as it takes, and throws if they are not of its listing. */
export function readCursor<Key>(
  cursor: string | undefined,
  read: (...words: string[]) => Key,
): Key | undefined {
  if (cursor === undefined) return undefined;
  try {
    const words = Buffer.from(cursor, "base64url").toString().split(" ");
    const last = words.splice(read.length - 1);
    if (last.length > 0) return read(...words, last.join(" "));
  } catch {
    // The reader's complaint would be about text that the client never saw.
  }
  throw new InputError("the cursor is not a nextCursor of this listing");
}

export function numberInCursor(word: string): number {
  if (/^\d{1,15}$/.test(word)) return Number(word);
  throw new InputError("not a number");
}
