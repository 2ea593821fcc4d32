/** Lists and tables that show their first items, and more when asked. */
import { type Answers, get, type Query } from "./api.js";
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
/** A browser is slow with more rows than this, so a list then turns pages. */
const MOST_SHOWN = 250;

/** Loads at least as many items as the reader has opened, or as are `wanted`. */
export async function paged<Path extends Paged, T>(
  path: Path,
  query: Query,
  itemsOf: (page: Answers[Path]) => readonly T[],
  wanted?: number,
): Promise<Listing<T> & { firstPage: Answers[Path] }> {
  // A view may have two lists from one path, which differ in one of these.
  const name = [path, query.state, query.match].filter(Boolean).join("-");
  const least = wanted ?? Number(chosen(name));
  const firstPage = await get(path, query);
  let [items, cursor] = [itemsOf(firstPage), firstPage.nextCursor];
  while (cursor && items.length < least) {
    const page = await get(path, { ...query, cursor, limit: LATER_PAGE });
    [items, cursor] = [items.concat(itemsOf(page)), page.nextCursor];
  }
  const total = "total" in firstPage ? firstPage.total : undefined;
  return { name, items, cut: cursor !== null, total, firstPage };
}

/** The items from `start` up to `end` are shown. The reader's choice is that end. */
function rangeOf({ name, items }: Listing<unknown>, first: number): [start: number, end: number] {
  const end = Math.min(Math.max(Number(chosen(name)) || 0, first), items.length);
  return [Math.max(0, end - 1 - ((end - 1) % MOST_SHOWN)), end];
}

/** The last button stays when all is shown, so that the keyboard's place does not vanish. */
function pager(listing: Listing<unknown>, first: number, [start, end]: [number, number]): Content {
  const { name, items, cut, total = cut ? undefined : items.length } = listing;
  if (!cut && items.length <= first) return undefined;
  function button(id: string, label: string, value: number, turns: boolean): HTMLElement {
    const data = { "data-choice": name, "data-turns": turns ? idFor("list", name) : undefined };
    return element(
      "button",
      { class: "more", type: "button", id: idFor(id, name), value: String(value), ...data },
      label,
    );
  }
  const left = total === undefined ? "" : ` (${count(total - end)} left)`;
  let onward = button("more", "Show fewer", first, start > 0);
  if (cut || end < items.length)
    onward =
      end < MOST_SHOWN
        ? button("more", `Show more${left}`, Math.min(5 * end, MOST_SHOWN), false)
        : button("more", `Next${left}`, end - (end % MOST_SHOWN) + MOST_SHOWN, true);
  const back = start > 0 && [
    button("previous", "Previous", start, true),
    element("small", { role: "status" }, `${count(start + 1)} to ${count(end)}`),
  ];
  return element("div", "pager", back, onward);
}

/** Puts the items that are shown in `parent`, and gives the buttons that show others. */
export function reveal<T>(
  parent: HTMLElement,
  listing: Listing<T>,
  first: number,
  render: (item: T) => HTMLElement,
): Content {
  const range = rangeOf(listing, first);
  const rows = listing.items.slice(...range).map(render);
  parent.id = idFor("list", listing.name);
  // A row is known by where its links lead, so that it stays itself when others come above it.
  const repeats = new Map<string, number>();
  for (const row of rows) {
    const targets = Array.from(row.querySelectorAll("a"), (link) => link.search).join();
    const repeat = repeats.get(targets) ?? 0;
    repeats.set(targets, repeat + 1);
    row.id ||= idFor(listing.name, targets, String(repeat));
    parent.append(row);
  }
  return pager(listing, first, range);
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
