import { type Answers, get, type Query } from "./api.js";
import type { Content } from "./dom.js";
import { type Listing, paged, table } from "./parts.js";
import { asLink, fileName, joined, searchLink, when } from "./words.js";

type Vrp = Answers["vrps"]["vrps"][number];

export function loadVrps(query: Query): Promise<Listing<Vrp>> {
  return paged(
    (cursor) => get("vrps", { ...query, cursor }),
    (page) => page.vrps,
  );
}

export function vrpTable(
  vrps: Listing<Vrp>,
  now: number,
  ifEmpty: string,
  roas?: Answers["roas"]["roas"],
): Content {
  const roasOf = (vrp: Vrp): Content => {
    const links = roas!
      .filter(
        (it) => it.asn === vrp.asn && it.prefix === vrp.prefix && it.maxLength === vrp.maxLength,
      )
      .map(({ uri }) => searchLink(uri, fileName(uri)));
    return links.length > 0 ? joined(links) : "none";
  };
  const columns = {
    Prefix: (vrp: Vrp) => searchLink(vrp.prefix),
    "Up to": (vrp: Vrp) => `/${vrp.maxLength}`,
    Origin: (vrp: Vrp) => asLink(vrp.asn),
    "Trust anchor": (vrp: Vrp) => vrp.ta,
    Expires: (vrp: Vrp) => when(vrp.expires, now),
    ...(roas && { ROA: roasOf }),
  };
  return table(vrps, columns, ifEmpty);
}

/** The VRPs that decide a prefix's origin, each with the ROAs that made it. */
export async function coveringTable(prefix: string, now: number): Promise<Content> {
  const [vrps, { roas }] = await Promise.all([loadVrps({ prefix }), get("roas", { prefix })]);
  return vrpTable(vrps, now, "No VRP covers this prefix, so any origin is “not found”.", roas);
}
