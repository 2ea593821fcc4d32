/**
 * A cursor names the last item given, not a position, so that a listing neither skips nor repeats
 * an item when the table changes between two pages.
 */
import { InputError } from "../errors.js";

export function pageOf<T>(
  items: Iterable<T>,
  limit: number,
  keyOf: (item: T) => string,
): { items: T[]; nextCursor: string | null } {
  const page: T[] = [];
  for (const item of items) {
    if (page.length === limit) {
      return { items: page, nextCursor: Buffer.from(keyOf(page.at(-1)!)).toString("base64url") };
    }
    page.push(item);
  }
  return { items: page, nextCursor: null };
}

/** `read` gets the words of the key, and throws if they are not of its listing. */
export function readCursor<Key>(
  cursor: string | undefined,
  read: (...words: string[]) => Key,
): Key | undefined {
  if (cursor === undefined) return undefined;
  try {
    const words = Buffer.from(cursor, "base64url").toString().split(" ");
    if (words.length === read.length) return read(...words);
  } catch {
    // The reader's complaint would be about text that the client never saw.
  }
  throw new InputError("the cursor is not a nextCursor of this listing");
}
