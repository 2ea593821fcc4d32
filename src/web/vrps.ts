import type { OriginVerdict } from "../verify/verdicts.js";
import { type Answers, get, type Query, type Status, unless } from "./api.js";
import type { Content } from "./dom.js";
import { type Listing, paged, table } from "./lists.js";
import { badge, notice, quiet } from "./parts.js";
import { asLink, code, fileName, joined, searchLink, when } from "./words.js";

export type Vrp = Answers["vrps"]["vrps"][number];
type Roa = Answers["roas"]["roas"][number];

const resultWords = { match: "allows it", "wrong-as": "another AS", "too-long": "too specific" };

export function loadVrps(query: Query, wanted?: number): Promise<Listing<Vrp>> {
  return paged("vrps", query, (page) => page.vrps, wanted);
}

export const lengthOf = (prefix: string): number => Number(prefix.split("/")[1]);

function sameVrp(a: Vrp, b: Omit<Roa, "uri">): boolean {
  return a.asn === b.asn && a.prefix === b.prefix && a.maxLength === b.maxLength;
}

export function vrpColumns(now: number): Record<string, (vrp: Vrp) => Content> {
  return {
    Prefix: (vrp) => searchLink(vrp.prefix),
    "Up to": (vrp) => `/${vrp.maxLength}`,
    Origin: (vrp) => asLink(vrp.asn),
    "Trust anchor": (vrp) => vrp.ta,
    Expires: (vrp) => when(vrp.expires, now),
  };
}

/**
 * The VRPs that decide a prefix's origin, the ROAs that made them, and those that were overruled.
 * The ROAs of an earlier time, `at`, are not known.
 */
export async function coveringTable(
  prefix: string,
  status: Status,
  { at, origin }: { at?: string | undefined; origin?: OriginVerdict } = {},
): Promise<Content> {
  const [vrps, { roas } = { roas: [] }] = await Promise.all([
    loadVrps({ prefix, at }, Infinity),
    at ? undefined : unless(503, get("roas", { prefix })),
  ]);
  const roasOf = (vrp: Vrp): Content => {
    const links = roas
      .filter((roa) => sameVrp(vrp, roa))
      .map(({ uri }) => searchLink(uri, fileName(uri)));
    return links.length > 0 ? joined(links) : "none";
  };
  const resultFor = (vrp: Vrp): keyof typeof resultWords | undefined =>
    origin?.vrps.find((it) => sameVrp(vrp, it))?.result;
  const rank = (vrp: Vrp): number => ["too-long", "match"].indexOf(resultFor(vrp) ?? "");
  const decidingFirst = vrps.items.toSorted((a, b) => rank(b) - rank(a));
  const resultOf = (vrp: Vrp): Content => {
    const result = resultFor(vrp);
    return result && badge(result === "match" ? "good" : "neutral", resultWords[result]);
  };
  const filtered = roas.filter((roa) => !vrps.items.some((vrp) => sameVrp(vrp, roa)));
  const overruled = (roa: Roa): Content =>
    notice(
      "warn",
      [
        searchLink(roa.uri, fileName(roa.uri)),
        ` allows AS${roa.asn} to originate ${roa.prefix} up to /${roa.maxLength}, `,
      ],
      ["but a local exception filters it out. See ", joined(status.slurm.files.map(code)), "."],
    );
  return [
    table(
      { ...vrps, items: decidingFirst },
      {
        ...vrpColumns(status.now),
        ...(origin && { "For this route": resultOf }),
        ...(roas.length > 0 && { ROA: roasOf }),
      },
    ) ?? quiet("No VRP covers this prefix, so any origin is “not found”."),
    status.slurm.files.length > 0 && filtered.slice(0, 10).map(overruled),
  ];
}
