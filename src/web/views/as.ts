import { type Answers, get, type Status, unless } from "../api.js";
import { chosen } from "../choices.js";
import { type Content, element, idFor } from "../dom.js";
import { downloadButton } from "../downloads.js";
import { findingList, loadFindings } from "../findings.js";
import { selectChoice, textChoice } from "../forms.js";
import { historySection } from "../history.js";
import { asChips, intentPictures } from "../intents.js";
import { paged, table } from "../lists.js";
import { routesSection } from "../live-routes.js";
import { cards, notice, titled, type View } from "../parts.js";
import { isAddress, withLength } from "../search.js";
import { lengthOf, loadVrps, type Vrp, vrpColumns } from "../vrps.js";
import { count, countLink, joined, link, sourceLinks, when } from "../words.js";
import { keyColumns } from "./payloads.js";

/** The table is in order of address, and equal VRPs stay so. */
const orders: Record<string, [label: string, compare: (a: Vrp, b: Vrp) => number]> = {
  address: ["Address", () => 0],
  length: ["Prefix length", (a, b) => lengthOf(a.prefix) - lengthOf(b.prefix)],
  slack: [
    "Loosest maximum length",
    (a, b) => b.maxLength - lengthOf(b.prefix) - (a.maxLength - lengthOf(a.prefix)),
  ],
  expires: ["Soonest expiry", (a, b) => (a.expires ?? 2 ** 32) - (b.expires ?? 2 ** 32)],
  ta: ["Trust anchor", (a, b) => a.ta.localeCompare(b.ta)],
};

/** A whole address or prefix keeps the VRPs that overlap it. Other text is looked for as it is. */
async function filtered(asn: number, all: readonly Vrp[]): Promise<readonly Vrp[]> {
  const text = chosen("filter")?.trim().toLowerCase() ?? "";
  const query = { asn, prefix: withLength(text), match: "overlapping" };
  const alike = all.filter((it) => `${it.prefix} ${it.ta.toLowerCase()}`.includes(text));
  const overlapping = isAddress(text) ? await unless(400, loadVrps(query, Infinity)) : undefined;
  // 2001:db8:: is an address, and also how a prefix starts.
  return overlapping && !(text.endsWith("::") && alike.length > 0) ? overlapping.items : alike;
}

async function vrpSection(asn: number, all: readonly Vrp[], now: number): Promise<Content> {
  if (all.length === 0) return undefined;
  const items = (await filtered(asn, all)).toSorted(orders[chosen("order") ?? "address"]?.[1]);
  const labels = Object.fromEntries(Object.entries(orders).map(([name, [label]]) => [name, label]));
  const found =
    items.length < all.length && `${count(items.length)} of ${count(all.length)} match. `;
  const { Origin: _origin, ...columns } = vrpColumns(now);
  const controls = [
    all.length > 1 && [
      textChoice("Filter", "filter", "prefix or trust anchor", "VRPs"),
      selectChoice("Sort by", "order", labels),
    ],
    element("p", { class: "quiet", role: "status" }, found),
    downloadButton(`AS${asn}.csv`, items.length, async () => items),
  ];
  return [element("div", "controls", controls), table({ name: "VRPs", items }, columns)];
}

function provenance(record: { sources: string[]; expires: number | null }, now: number): Content {
  const expiry =
    record.expires === null ? "never expires" : ["expires ", when(record.expires, now)];
  return element("small", "", "From ", sourceLinks(record.sources), " · ", expiry);
}

function providers(aspa: Answers["aspas"]["aspas"][number], now: number): Content {
  const none = aspa.providers[0] === 0 && element("p", "", "It attests that it has no providers.");
  return [none || asChips("providers", aspa.providers), provenance(aspa, now)];
}

export async function asView(asn: number, status: Status): Promise<View> {
  const [title, { now }] = [`AS${asn}`, status];
  const [commitment, { aspas }, keys, vrps, findings, routes, history] = await Promise.all([
    unless(404, get(`intents/${asn}`)),
    get("aspas", { asn }),
    paged("router-keys", { asn }, (page) => page.routerKeys),
    loadVrps({ asn }, Infinity),
    loadFindings({ asn }),
    routesSection([{ asn }], status, `No live route has ${title} on its path.`),
    historySection({ asn }, status),
  ]);
  const [aspa] = aspas;
  const summary = [
    countLink({ view: "vrps", asn }, vrps.items.length, "VRP"),
    aspa ? link({ view: "aspas", asn }, "an ASPA") : "no ASPA",
    countLink({ view: "keys", asn }, keys.total ?? 0, "router key"),
    commitment
      ? element(
          "a",
          { href: `#${idFor("Routing intents")}` },
          count(commitment.intents.length, "intent"),
        )
      : "no intents",
  ];
  const { AS: _as, ...columnsOfKeys } = keyColumns(now);
  const rejected = findings.items.some((it) => it.severity === "error");
  return titled(
    title,
    joined(summary, " · "),
    rejected && notice("bad", `An object that speaks for ${title} is left out of the table.`),
    cards(
      ["Findings", findingList(findings)],
      ["VRPs", await vrpSection(asn, vrps.items, now), `No VRP names ${title} as an origin.`],
      ["ASPA providers", aspa && providers(aspa, now), `${title} has no valid ASPA.`],
      [
        "Routing intents",
        commitment && [intentPictures(asn, commitment.intents), provenance(commitment, now)],
        `${title} has no valid FC object, so its place in a path is “unknown”.`,
      ],
      ["Router keys", table(keys, columnsOfKeys), `${title} has no valid router certificate.`],
      routes,
      history,
    ),
  );
}
