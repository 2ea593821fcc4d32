import { writeCursor } from "../base/cursors.js";

export function pageOf<T>(
  items: Iterable<T>,
  limit: number,
  keyOf: (item: T) => string,
): { items: T[]; nextCursor: string | null } {
  const page: T[] = [];
  for (const item of items) {
    if (page.length === limit) return { items: page, nextCursor: writeCursor(keyOf(page.at(-1)!)) };
    page.push(item);
  }
  return { items: page, nextCursor: null };
}
