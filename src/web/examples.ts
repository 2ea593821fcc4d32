/** What the search box takes, with examples from the table. */
import { hostOf } from "../resources/uri.js";
import { get, type Status, unless } from "./api.js";
import { type Content, element } from "./dom.js";
import { card, facts } from "./parts.js";
import { fileName, searchLink } from "./words.js";

export async function searchHelp({ trustAnchors }: Status): Promise<HTMLElement> {
  const [vrps, keys] = await Promise.all([
    unless(503, get("vrps")),
    unless(503, get("router-keys", { limit: 1 })),
  ]);
  const vrp = vrps?.vrps.find(({ asn }) => asn !== 0);
  const aspa = vrp && (await get("aspas", { asn: vrp.asn })).aspas[0];
  const path = [aspa?.providers[0], vrp?.asn].filter(Boolean).join(" ");
  const uri = trustAnchors[0]?.uri;
  const example = (text: string | undefined, note?: string): Content =>
    text ? [searchLink(text), note && element("small", "", ` ${note}`)] : "This cache has none.";
  return card(
    "What to search for",
    facts([
      ["An AS", example(vrp && `AS${vrp.asn}`)],
      ["A prefix", example(vrp?.prefix)],
      ["A route", example(vrp && `${vrp.prefix} ${path}`, "or a router's output, pasted")],
      ["An object", example(uri && fileName(uri), "or its whole URI")],
      ["A repository", example(uri && hostOf(uri))],
      ["A key", example(keys?.routerKeys[0]?.ski, "the SKI of a router or a CA")],
    ]),
  );
}
