/** The address bar says which view is shown, so every view can be shared as a link. */
import { choose, question } from "./choices.js";
import { type Destination, destinationOf } from "./destination.js";
import { download } from "./downloads.js";
import { keepOwnAs, kept } from "./kept.js";
import { draw, drawNewAddress, drawNews } from "./screen.js";
import { keepUpToDate } from "./updates.js";

const box = document.querySelector<HTMLInputElement>("#search input")!;

let shownPlace = "";

/** A jump within a view changes only what follows the #, unless that is a list of routes. */
function place(): string {
  const asked = question(new URLSearchParams(location.search));
  return JSON.stringify([asked, asked.view === "pasted" && location.hash, kept().text]);
}

function arrive(byLink: boolean): Promise<void> {
  shownPlace = place();
  box.value = new URLSearchParams(location.search).get("q") ?? "";
  return drawNewAddress(byLink);
}

function go({ address, kept: state }: Destination): void {
  const isHere = address === location.search + location.hash && state?.text === kept().text;
  if (!isHere) history.pushState(state, "", `./${address}`);
  void arrive(true);
}

addEventListener("popstate", () => (place() === shownPlace ? draw() : arrive(false)));

async function takeChoice(control: HTMLButtonElement | HTMLInputElement | null): Promise<void> {
  if (!control?.dataset.choice) return;
  const { choice, resets, turns } = control.dataset;
  choose({ [choice]: control.value, ...(resets && { [resets]: undefined }) });
  await draw();
  if (turns) document.getElementById(turns)?.scrollIntoView();
}

addEventListener("input", (event) => takeChoice(event.target as HTMLInputElement));
addEventListener("click", (event) => {
  const button = (event.target as Element).closest("button");
  return button?.dataset.download ? download(button) : takeChoice(button);
});

addEventListener("click", (event) => {
  const anchor = (event.target as Element).closest("a");
  const plain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
  if (!anchor || !plain || anchor.hash || anchor.pathname !== location.pathname) return;
  event.preventDefault();
  // A link within a what-if is about the same file.
  const sameFile = new URLSearchParams(anchor.search).has("file");
  go({ address: anchor.search, kept: sameFile ? kept() : undefined });
});

addEventListener("submit", (event) => {
  event.preventDefault();
  go(destinationOf(new FormData(event.target as HTMLFormElement)));
});

addEventListener("change", async (event) => {
  const { files, form } = event.target as HTMLInputElement;
  const text = form?.querySelector("textarea");
  if (text && files?.[0]) text.value = await files[0].text();
});

// A box would lose the line breaks of a router's output, so several lines are read at once.
addEventListener("paste", (event) => {
  const text = event.clipboardData?.getData("text/plain") ?? "";
  const { form, name, nodeName } = event.target as HTMLInputElement;
  if (nodeName !== "INPUT" || !["q", "path"].includes(name) || !/[\r\n]/.test(text.trim())) return;
  event.preventDefault();
  const data = new FormData(form!);
  data.set(name, text);
  go(destinationOf(data));
});

addEventListener("keydown", (event) => {
  if (event.key !== "/" || (event.target as Element).matches("input, select, textarea")) return;
  event.preventDefault();
  box.focus();
  box.select();
});

keepOwnAs(new URLSearchParams(location.search).get("local"));
await arrive(false);
keepUpToDate(drawNews);
