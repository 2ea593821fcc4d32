/** What the views are built from. */
import { type Content, element, nodesOf } from "./dom.js";
import { count } from "./words.js";

export type Tone = "good" | "bad" | "warn" | "neutral";

export interface View {
  title: string;
  /** Set while the view waits for something, so that it is drawn again shortly. */
  again?: boolean;
  content: Content;
}

export function badge(tone: Tone, text: string): HTMLElement {
  return element("span", `badge ${tone}`, text);
}

export function notice(tone: Tone, ...content: Content[]): HTMLElement {
  return element("p", `notice ${tone}`, content);
}

export function quiet(...content: Content[]): HTMLElement {
  return element("p", "quiet", content);
}

export function heading(title: string, beside?: Content, below?: Content): HTMLElement {
  const h1 = element("h1", { tabindex: "-1" }, title);
  return element("div", "title", h1, beside, below && element("p", "", below));
}

export function card(title: string, ...content: Content[]): HTMLElement {
  return element(
    "section",
    { class: "card", "aria-label": title },
    element("h2", "", title),
    content,
  );
}

export function facts(pairs: readonly (readonly [string, Content])[]): HTMLElement {
  const rows = pairs.map(
    ([name, value]) => value && [element("dt", "", name), element("dd", "", value)],
  );
  return element("dl", "facts", rows);
}

/** Items at hand, and a way to get the rest if the API has more. */
export interface Listing<T> {
  items: readonly T[];
  next?: () => Promise<Listing<T>>;
}

export async function paged<Page extends { nextCursor: string | null }, T>(
  load: (cursor?: string) => Promise<Page>,
  itemsOf: (page: Page) => readonly T[],
  cursor?: string,
): Promise<Listing<T>> {
  const page = await load(cursor);
  const { nextCursor } = page;
  return {
    items: itemsOf(page),
    next: nextCursor ? () => paged(load, itemsOf, nextCursor) : undefined,
  };
}

/** Puts the first items in `parent`, and returns the button that adds more, ever more at a time. */
export function reveal<T>(
  parent: HTMLElement,
  listing: Listing<T>,
  first: number,
  render: (item: T) => Content,
): Content {
  let [{ items, next }, shown] = [listing, 0];
  const button = element("button", { class: "more", type: "button" });
  const show = (amount: number): void => {
    parent.append(...nodesOf(items.slice(shown, shown + amount).map(render)));
    shown = Math.min(items.length, shown + amount);
    button.textContent = next ? "Show more" : `Show more (${count(items.length - shown)} left)`;
  };
  const done = (): boolean => shown === items.length && !next;
  let loading = false;
  button.addEventListener("click", async () => {
    if (loading) return;
    const [before, amount] = [parent.children.length, Math.min(4 * shown, 2000)];
    try {
      loading = true;
      if (next && shown + amount > items.length) {
        const rest = await next();
        [items, next] = [[...items, ...rest.items], rest.next];
      }
    } catch {
      button.textContent = "The cache did not answer: try again";
      return;
    } finally {
      loading = false;
    }
    show(amount);
    if (!done()) return;
    // The keyboard's place must not vanish with the button.
    const added = parent.children[before] as HTMLElement | undefined;
    added?.setAttribute("tabindex", "-1");
    added?.focus({ preventScroll: true });
    button.remove();
  });
  show(first);
  return !done() && button;
}

export function table<T>(
  listing: Listing<T>,
  columns: Record<string, (item: T) => Content>,
  ifEmpty: string,
): Content {
  if (listing.items.length === 0) return quiet(ifEmpty);
  const cells = Object.entries(columns);
  const head = element(
    "tr",
    "",
    cells.map(([name]) => element("th", { scope: "col" }, name)),
  );
  const body = element("tbody", "");
  const more = reveal(body, listing, 10, (item) => {
    const row = cells.map(([name, cell]) =>
      element("td", { "data-label": name }, element("div", "cell", cell(item))),
    );
    return element("tr", "", row);
  });
  return [element("table", "", element("thead", "", head), body), more];
}
