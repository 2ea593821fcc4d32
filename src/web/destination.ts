/** Where a form leads. The address gets what was meant, and never a router's raw output. */
import { queryString } from "./api.js";
import { type Kept, keepOwnAs, ownAs } from "./kept.js";
import { readSearch, routeSearch, routeText, type SearchedRoute, withLength } from "./search.js";

export interface Destination {
  address: string;
  kept?: Kept;
}

const prefixFields = ["prefix"];
const asFields = ["asn", "originAs", "provider", "previous", "nexthop", "origin", "local"];

/** A field takes what the search box takes. Anything else stays as it is, and the cache says what is wrong. */
function asSearched(name: string, text: string): string {
  if (![...prefixFields, ...asFields, "ski"].includes(name)) return text;
  const search = readSearch(text);
  if (search.kind === "prefix" && prefixFields.includes(name)) return search.prefix;
  if (search.kind === "as" && asFields.includes(name)) return String(search.asn);
  return search.kind === "ski" ? search.text : text;
}

function toRoutes(
  routes: readonly SearchedRoute[],
  session: Record<string, string | undefined>,
): Destination {
  const kept = { notes: [...new Set(routes.flatMap(({ notes }) => notes))] };
  if (routes.length === 1)
    return { address: queryString({ q: routeSearch(routes[0]!), ...session }), kept };
  // A server refuses a long query, but never sees what follows the #.
  const list = encodeURI(routes.map(routeText).join("\n"));
  return { address: `${queryString({ view: "pasted", ...session })}#${list}`, kept };
}

export function destinationOf(data: FormData): Destination {
  const typed = Object.fromEntries([...data].map(([name, value]) => [name, String(value)]));
  const fields = Object.fromEntries(
    Object.entries(typed).map(([name, text]) => [name, asSearched(name, text.trim())]),
  );
  if (typed.slurm !== undefined)
    return { address: "?view=what-if&file=true", kept: { text: typed.slurm } };
  if (fields.view) return { address: queryString(fields) };

  const { prefix, path: _path, q: _q, ...rest } = fields;
  keepOwnAs(rest.local);
  const session = { local: ownAs(), ...rest };
  const text = typed.q ?? typed.path ?? "";
  const search = readSearch(text, ownAs());
  // A router's output may name its own prefix.
  const complete = (route: SearchedRoute): SearchedRoute => ({
    ...route,
    prefix: route.prefix ?? (prefix && withLength(prefix)),
  });
  if (search.kind === "route") return toRoutes([complete(search)], session);
  if (search.kind === "routes") return toRoutes(search.routes.map(complete), session);
  if (search.kind === "unreadable")
    return { address: queryString({ view: "pasted", prefix, ...session }), kept: { text } };
  if (typed.path !== undefined)
    return { address: queryString({ q: `${prefix} ${text}`.trim(), ...session }) };
  return { address: queryString({ q: text.trim() }) };
}
