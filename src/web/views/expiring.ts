import { hostOf } from "../../resources/uri.js";
import { type Answers, get, type Status } from "../api.js";
import { type Content, element } from "../dom.js";
import { filtersIn } from "../forms.js";
import { FULL_PAGE, table } from "../lists.js";
import { badge, card, quiet, titled, type View } from "../parts.js";
import {
  asLink,
  count,
  fileName,
  joined,
  link,
  REPLICA_HAS_NO_OBJECTS,
  searchLink,
  when,
} from "../words.js";

export type Expiry = Answers["expiring"]["points"][number];

const LISTED = 500;
const objectNames: Record<Expiry["kind"], string> = {
  manifest: "Manifest",
  crl: "CRL",
  certificate: "Certificate",
  roa: "ROA",
  aspa: "ASPA",
  fc: "FC object",
  "router-certificate": "Router certificate",
};

function holders({ asns, asCount, prefixes }: Expiry): Content {
  if (asCount === 0) return "No payloads";
  const others = asCount - asns.length;
  return [
    joined(asns.map(asLink)),
    others > 0 && ` and ${count(others, "other AS", "other ASes")}`,
    prefixes.length > 0 &&
      element("small", "", "such as ", joined(prefixes.map((it) => searchLink(it)))),
  ];
}

export function expiryTable(items: readonly Expiry[], now: number, first?: number): Content {
  const columns = {
    Whose: holders,
    Payloads: (it: Expiry) => count(it.payloads),
    Expires: (it: Expiry) => [
      when(it.expires, now),
      it.lastGood && [" ", badge("warn", "held over")],
    ],
    "What runs out": ({ uri, kind }: Expiry) => [
      link({ q: uri }, fileName(uri)),
      element("small", "", `${objectNames[kind]} at ${hostOf(uri)}`),
    ],
  };
  return table({ name: "expiring", items }, columns, first);
}

export async function expiringView(
  { now, source, trustAnchors }: Status,
  parameters: URLSearchParams,
): Promise<View> {
  const isReplica = source === "upstream";
  if (isReplica && trustAnchors.length === 0) return titled("Expiring", REPLICA_HAS_NO_OBJECTS);
  const { query, form } = await filtersIn(parameters, "expiring", {
    asn: ["AS", "any"],
    prefix: ["Prefix", "any"],
    kind: ["Kind", { "": "the first of each CA", ...objectNames }],
    within: ["Within", "such as 14d"],
    repository: ["Repository", "its URI"],
  });
  const { points } = await get("expiring", { ...query, limit: LISTED });
  return titled(
    "Expiring",
    "What is lost if a CA does not publish again in time. Most renew their manifests every day.",
    isReplica && "Only the partners are listed. The rest of the table comes from another cache.",
    card(
      "Soonest first",
      form,
      expiryTable(points, now, FULL_PAGE) ?? quiet("No such object is in force."),
      points.length === LISTED && quiet(`Only the first ${LISTED} are listed.`),
    ),
  );
}
