/** Lists and tables that show their first items, and more when asked. */
import { type Answers, get, type Query, queryString } from "./api.js";
import { chosen } from "./choices.js";
import { type Content, element, idFor } from "./dom.js";
import { count } from "./words.js";

export interface Listing<T> {
  /** Tells it from the view's other lists. */
  name: string;
  items: readonly T[];
  /** Whether the API has more than these, and how many in all if it says. */
  cut?: boolean;
  total?: number | undefined;
}

type Paged = {
  [P in keyof Answers]: Answers[P] extends { nextCursor: unknown } ? P : never;
}[keyof Answers];

const LATER_PAGE = 5000;
const MOST_ADDED = 2000;

/** Loads at least as many items as the reader has opened, or as are `wanted`. */
export async function paged<Path extends Paged, T>(
  path: Path,
  query: Query,
  itemsOf: (page: Answers[Path]) => readonly T[],
  wanted?: number,
): Promise<Listing<T> & { firstPage: Answers[Path] }> {
  const name = path + queryString(query);
  const least = wanted ?? Number(chosen(name) ?? 0);
  const firstPage = await get(path, query);
  let [items, cursor] = [itemsOf(firstPage), firstPage.nextCursor];
  while (cursor && items.length < least) {
    const page = await get(path, { ...query, cursor, limit: LATER_PAGE });
    [items, cursor] = [items.concat(itemsOf(page)), page.nextCursor];
  }
  const total = "total" in firstPage ? firstPage.total : undefined;
  return { name, items, cut: cursor !== null, total, firstPage };
}

/** It stays when all is shown, so that the keyboard's place does not vanish. */
function moreButton(
  { name, items, cut, total }: Listing<unknown>,
  first: number,
  shown: number,
): Content {
  if (!cut && items.length <= first) return undefined;
  const left = cut ? total && total - shown : items.length - shown;
  const [label, value] =
    left === 0
      ? ["Show fewer", first]
      : [
          `Show more${left ? ` (${count(left)} left)` : ""}`,
          shown + Math.min(4 * shown, MOST_ADDED),
        ];
  const attributes = { id: idFor("more", name), "data-choice": name, value: String(value) };
  return element("button", { class: "more", type: "button", ...attributes }, label);
}

/** Puts the items that are shown in `parent`, and gives the button that shows more. */
export function reveal<T>(
  parent: HTMLElement,
  listing: Listing<T>,
  first: number,
  render: (item: T) => HTMLElement,
): Content {
  const rows = listing.items.slice(0, Number(chosen(listing.name) ?? first)).map(render);
  // A row is known by where its links lead, so that it stays itself when others come above it.
  const repeats = new Map<string, number>();
  for (const row of rows) {
    const targets = Array.from(row.querySelectorAll("a"), (link) => link.search).join();
    const repeat = repeats.get(targets) ?? 0;
    repeats.set(targets, repeat + 1);
    row.id ||= idFor(listing.name, targets, String(repeat));
    parent.append(row);
  }
  return moreButton(listing, first, rows.length);
}

/** These two give nothing for an empty listing. */
export function stack<T>(
  listing: Listing<T>,
  first: number,
  render: (item: T) => HTMLElement,
): Content {
  if (listing.items.length === 0) return undefined;
  const list = element("ul", "stack");
  return [list, reveal(list, listing, first, render)];
}

export function table<T>(
  listing: Listing<T>,
  columns: Record<string, (item: T) => Content>,
  first = 10,
): Content {
  if (listing.items.length === 0) return undefined;
  const cells = Object.entries(columns);
  const titles = cells.map(([name]) => element("th", { scope: "col" }, name));
  const body = element("tbody", "");
  const more = reveal(body, listing, first, (item) => {
    const row = cells.map(([name, cell]) =>
      element("td", { "data-label": name }, element("div", "cell", cell(item))),
    );
    return element("tr", "", row);
  });
  return [element("table", "", element("thead", "", element("tr", "", titles)), body), more];
}

/** How many rows a view that is all one list starts with. */
export const FULL_PAGE = 25;
