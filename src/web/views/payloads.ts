/** The table's four lists. */
import type { Answers, Status } from "../api.js";
import { type Content, element } from "../dom.js";
import { downloadButton } from "../downloads.js";
import { filtersIn, optionsFrom } from "../forms.js";
import { FULL_PAGE, type Listing, paged, table } from "../lists.js";
import { card, quiet, titled, type View } from "../parts.js";
import { loadVrps, vrpColumns } from "../vrps.js";
import { asLink, count, joined, link, searchLink, sourceLinks, when } from "../words.js";

type Columns<T> = Record<string, (item: T) => Content>;
type RouterKey = Answers["router-keys"]["routerKeys"][number];

const PROVIDERS_SHOWN = 6;

function listView<T>(
  title: string,
  about: Content,
  form: HTMLElement,
  listing: Listing<T>,
  columns: Columns<T>,
): View {
  const list = table(listing, columns, FULL_PAGE);
  const found = list ? `${count(listing.total ?? 0)} found` : "None found.";
  return titled(title, about, card("The list", form, quiet(found), list));
}

function provenance(now: number): Columns<{ sources: string[]; expires: number | null }> {
  return { From: (it) => sourceLinks(it.sources), Expires: (it) => when(it.expires, now) };
}

export function keyColumns(now: number): Columns<RouterKey> {
  return {
    AS: (it) => asLink(it.asn),
    "Key identifier": (it) => searchLink(it.ski),
    ...provenance(now),
  };
}

export async function vrpsView(
  { now, vrpCounts }: Status,
  parameters: URLSearchParams,
): Promise<View> {
  const { query, form } = await filtersIn(parameters, "vrps", {
    prefix: ["Overlapping this prefix", "any"],
    asn: ["Origin AS", "any"],
    ta: ["Trust anchor", optionsFrom(vrpCounts.map((it) => it.trustAnchor))],
  });
  const search = { ...query, match: "overlapping" };
  const vrps = await loadVrps(search);
  const file =
    Object.keys(query).length === 0
      ? element("a", { href: "rpki.csv", download: "vrps.csv" }, "Download all as CSV")
      : downloadButton(
          "vrps.csv",
          vrps.total ?? 0,
          async () => (await loadVrps(search, Infinity)).items,
        );
  return listView(
    "VRPs",
    ["Which AS may originate a prefix, and down to what length. ", file],
    form,
    vrps,
    vrpColumns(now),
  );
}

export async function aspasView({ now }: Status, parameters: URLSearchParams): Promise<View> {
  const { query, form } = await filtersIn(parameters, "aspas", {
    asn: ["Customer AS", "any"],
    provider: ["Provider AS", "any"],
  });
  const aspas = await paged("aspas", query, (page) => page.aspas);
  return listView("ASPAs", "Each AS's providers, by its own word.", form, aspas, {
    Customer: (it) => asLink(it.asn),
    Providers: ({ asn, providers }) => {
      if (providers[0] === 0) return "none";
      const others = providers.length - PROVIDERS_SHOWN;
      const more = others > 0 && [" and ", link({ q: `AS${asn}` }, `${count(others)} more`)];
      return [joined(providers.slice(0, PROVIDERS_SHOWN).map(asLink)), more];
    },
    ...provenance(now),
  });
}

export async function keysView({ now }: Status, parameters: URLSearchParams): Promise<View> {
  const { query, form } = await filtersIn(parameters, "router-keys", {
    asn: ["AS", "any"],
    ski: ["Key identifier", "40 hex digits"],
  });
  const keys = await paged("router-keys", query, (page) => page.routerKeys);
  return listView(
    "Router keys",
    "The keys with which routers sign paths, for FC-BGP and BGPsec.",
    form,
    keys,
    keyColumns(now),
  );
}

export async function intentsView({ now }: Status, parameters: URLSearchParams): Promise<View> {
  const { query, form } = await filtersIn(parameters, "intents", {
    previous: ["Previous hop", "any"],
    nexthop: ["Next hop", "any"],
    origin: ["Origin", "any"],
  });
  const commitments = await paged("intents", query, (page) => page.commitments);
  const about = "From which neighbours an AS takes routes, and to which it passes them on.";
  return listView("Intents", about, form, commitments, {
    AS: (it) => asLink(it.asn),
    Intents: (it) => link({ q: `AS${it.asn}` }, count(it.intents.length, "intent")),
    ...provenance(now),
  });
}
