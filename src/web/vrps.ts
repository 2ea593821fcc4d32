import { type Answers, get, type Query, unless } from "./api.js";
import type { Content } from "./dom.js";
import { type Listing, notice, paged, table } from "./parts.js";
import { asLink, code, fileName, joined, searchLink, when } from "./words.js";

type Vrp = Answers["vrps"]["vrps"][number];
type Roa = Answers["roas"]["roas"][number];

export function loadVrps(query: Query): Promise<Listing<Vrp>> {
  return paged(
    (cursor) => get("vrps", { ...query, cursor }),
    (page) => page.vrps,
  );
}

function sameVrp(a: Vrp, b: Roa): boolean {
  return a.asn === b.asn && a.prefix === b.prefix && a.maxLength === b.maxLength;
}

export function vrpTable(vrps: Listing<Vrp>, now: number, ifEmpty: string, roas?: Roa[]): Content {
  const roasOf = (vrp: Vrp): Content => {
    const links = roas!
      .filter((roa) => sameVrp(vrp, roa))
      .map(({ uri }) => searchLink(uri, fileName(uri)));
    return links.length > 0 ? joined(links) : "none";
  };
  const columns = {
    Prefix: (vrp: Vrp) => searchLink(vrp.prefix),
    "Up to": (vrp: Vrp) => `/${vrp.maxLength}`,
    Origin: (vrp: Vrp) => asLink(vrp.asn),
    "Trust anchor": (vrp: Vrp) => vrp.ta,
    Expires: (vrp: Vrp) => when(vrp.expires, now),
    ...(roas?.length && { ROA: roasOf }),
  };
  return table(vrps, columns, ifEmpty);
}

/** The VRPs that decide a prefix's origin, the ROAs that made them, and those that were overruled. */
export async function coveringTable(prefix: string, status: Answers["status"]): Promise<Content> {
  const [vrps, { roas } = { roas: [] }] = await Promise.all([
    loadVrps({ prefix, limit: 10_000 }),
    unless(503, get("roas", { prefix })),
  ]);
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
    vrpTable(vrps, status.now, "No VRP covers this prefix, so any origin is “not found”.", roas),
    status.slurm.files.length > 0 && filtered.slice(0, 10).map(overruled),
  ];
}
