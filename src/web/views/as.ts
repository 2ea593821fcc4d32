import { get, unless } from "./api.js";
import { type Content, element } from "./dom.js";
import { findingList, loadFindings } from "./findings.js";
import { historyCard } from "./history.js";
import { asChips, intentPictures } from "./intents.js";
import { card, heading, notice, paged, quiet, table, type View } from "./parts.js";
import { loadVrps, vrpTable } from "./vrps.js";
import { code, count, joined, sourceLink, when } from "./words.js";

function provenance(record: { sources: string[]; expires: number | null }, now: number): Content {
  const sources = joined(record.sources.map(sourceLink));
  const expiry =
    record.expires === null ? "never expires" : ["expires ", when(record.expires, now)];
  return element("small", "", "From ", sources, " · ", expiry);
}

export async function asView(asn: number, now: number): Promise<View> {
  const [commitment, { aspas }, keys, vrps, findings, history] = await Promise.all([
    unless(404, get(`intents/${asn}`)),
    get("aspas", { asn }),
    paged(
      (cursor) => get("router-keys", { asn, cursor }),
      (page) => page.routerKeys,
    ),
    loadVrps({ asn }),
    loadFindings({ asn }),
    historyCard({ asn }, now),
  ]);
  const [aspa] = aspas;
  const title = `AS${asn}`;
  const rejected = findings.items.some((it) => it.severity === "error");
  const more = (listing: { next?: unknown }): string => (listing.next ? "over " : "");
  const summary = [
    count(commitment?.intents.length ?? 0, "intent"),
    aspa ? "an ASPA" : "no ASPA",
    more(keys) + count(keys.items.length, "router key"),
    more(vrps) + count(vrps.items.length, "VRP"),
  ];

  const intents = commitment
    ? [intentPictures(asn, commitment.intents), provenance(commitment, now)]
    : quiet(`${title} has no valid FC object, so its place in a path is “unknown”.`);
  const providers = !aspa
    ? quiet("No valid ASPA.")
    : [
        aspa.providers[0] === 0
          ? element("p", "", "It attests that it has no providers.")
          : asChips(aspa.providers),
        provenance(aspa, now),
      ];
  const keyTable = table(
    keys,
    {
      "Key identifier": (key) => [code(key.ski), provenance(key, now)],
    },
    "No valid router certificate.",
  );

  const content = [
    heading(title, undefined, summary.join(" · ")),
    rejected && notice("bad", `An object that speaks for ${title} is left out of the table.`),
    findings.items.length > 0 && card("Findings", findingList(findings, "")),
    card("Routing intents", intents),
    element("div", "columns", card("ASPA providers", providers), card("Router keys", keyTable)),
    card("VRPs", vrpTable(vrps, now, `No VRP names ${title} as an origin.`)),
    history,
  ];
  return { title, content };
}
