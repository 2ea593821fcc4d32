/** A list of VRPs as a CSV file, made in the browser, so that it holds just what the list does. */
import { asCsv } from "../base/csv.js";
import { element } from "./dom.js";
import type { Vrp } from "./vrps.js";
import { count } from "./words.js";

/** By the file's name. */
const loaders = new Map<string, () => Promise<readonly Vrp[]>>();

export function downloadButton(
  file: string,
  total: number,
  load: () => Promise<readonly Vrp[]>,
): HTMLElement {
  loaders.set(file, load);
  const attributes = { class: "more", type: "button", id: "download", "data-download": file };
  return element("button", attributes, `Download ${count(total, "VRP")} as CSV`);
}

export async function download(button: HTMLButtonElement): Promise<void> {
  const file = button.dataset.download!;
  try {
    const rows = (await loaders.get(file)!()).map(({ asn, prefix, maxLength, ta, expires }) =>
      [`AS${asn}`, prefix, maxLength, ta, expires ?? ""].map(String),
    );
    const text = asCsv([["ASN", "IP Prefix", "Max Length", "Trust Anchor", "Expires"], ...rows]);
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    element("a", { href, download: file }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    button.textContent = `Nothing was downloaded: ${(error as Error).message}`;
  }
}
