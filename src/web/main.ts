/** The address bar says which view is shown, so every view can be shared as a link. */
import { queryString } from "./api.js";
import { choose } from "./choices.js";
import { draw, drawNewAddress, drawNews, showTop } from "./screen.js";
import { readSearch, routeText } from "./search.js";
import { keepUpToDate } from "./updates.js";
import { searchIn } from "./views/index.js";

const box = document.querySelector<HTMLInputElement>("#search input")!;

let shownAddress = "";
let ownAs = new URLSearchParams(location.search).get("local") ?? undefined;

/** The box holds one line, and would run several together. */
function boxText(parameters: URLSearchParams): string {
  const text = parameters.get("q") ?? "";
  if (!/[\r\n]/.test(text)) return text;
  const search = searchIn(parameters);
  return search.kind === "route" ? routeText(search) : "";
}

function arrive(byLink: boolean): Promise<void> {
  shownAddress = location.search;
  box.value = boxText(new URLSearchParams(location.search));
  return drawNewAddress(byLink);
}

function go(search: string): void {
  if (search !== location.search) history.pushState(null, "", `./${search}`);
  void arrive(true);
}

// A jump within the view comes here too.
addEventListener("popstate", () => location.search !== shownAddress && arrive(false));

function takeChoice(control: HTMLButtonElement | HTMLInputElement | null): void {
  if (!control?.dataset.choice) return;
  choose(control.dataset.choice, control.value);
  void draw();
}

addEventListener("input", (event) => takeChoice(event.target as HTMLInputElement));
addEventListener("click", (event) => takeChoice((event.target as Element).closest("button")));

addEventListener("click", (event) => {
  const anchor = (event.target as Element).closest("a");
  const plain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
  if (!anchor || !plain || anchor.hash || anchor.pathname !== location.pathname) return;
  event.preventDefault();
  go(anchor.search);
});

function submit(data: FormData): void {
  const fields = Object.fromEntries([...data].map(([name, value]) => [name, String(value).trim()]));
  if (fields.view) {
    go(queryString(fields));
    return;
  }
  const { prefix, path, q = [prefix, path].join(" "), ...rest } = fields;
  // The operator's own AS is the same for every route, so the tab keeps it.
  ownAs = rest.local ?? ownAs;
  const isRoute = ["route", "routes", "unreadable"].includes(readSearch(q, ownAs).kind);
  go(queryString({ q: q.trim(), local: isRoute ? ownAs : undefined, ...rest }));
}

addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target as HTMLFormElement;
  // A whole file is too long for an address.
  if (form.dataset.choice) {
    choose(form.dataset.choice, form.querySelector("textarea")?.value ?? "");
    void draw().then(showTop);
  } else submit(new FormData(form));
});

addEventListener("change", async (event) => {
  const { files, form } = event.target as HTMLInputElement;
  const text = form?.querySelector("textarea");
  if (text && files?.[0]) text.value = await files[0].text();
});

// A box would lose the line breaks of a router's output, so several lines are read at once.
addEventListener("paste", (event) => {
  const text = event.clipboardData?.getData("text/plain") ?? "";
  const { form, name } = event.target as HTMLInputElement;
  if (!form || !["q", "path"].includes(name) || !/[\r\n]/.test(text.trim())) return;
  event.preventDefault();
  const data = new FormData(form);
  data.set(name, text);
  // The output names its own prefix, if it has one.
  if (/\/\d/.test(text)) data.delete("prefix");
  submit(data);
});

addEventListener("keydown", (event) => {
  if (event.key !== "/" || (event.target as Element).matches("input, select, textarea")) return;
  event.preventDefault();
  box.focus();
  box.select();
});

await arrive(false);
keepUpToDate(drawNews);
