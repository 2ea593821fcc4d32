/** Tells what was typed into the one search box. The API has the last word on each value. */

import { InputError } from "../base/errors.js";
import { type AsPath, formatAsPath } from "../bgp/as-path.js";
import { type PastedRoute, readPaste } from "../bgp/pasted/reader.js";
import { isFindingCode } from "../findings.js";

export interface SearchedRoute {
  prefix?: string;
  path: string;
  /** What was left out of the pasted text. */
  notes: readonly string[];
}

export type Search =
  | { kind: "overview" | "unclear" }
  | { kind: "as"; asn: number }
  | { kind: "object"; uri: string }
  | { kind: "findings"; code: string }
  | { kind: "file" | "host" | "ski"; text: string }
  | { kind: "prefix"; prefix: string }
  | ({ kind: "route" } & SearchedRoute)
  | { kind: "routes"; routes: SearchedRoute[] }
  | { kind: "unreadable"; text: string; cause: string };

const loneAddress = /^(?:\d+(?:\.\d+){3}|[\da-f]*:[\da-f:.]*)(?:\/\d+)?,?$/i;

/** Forty hex digits, perhaps with colons between the octets. */
const keyIdentifier = /^[\da-f]{2}(?::?[\da-f]{2}){19}$/i;
const fileName = /^[\w-]+\.(?:asa|cer|crl|for|gbr|mft|roa|sig|spl|tak)$/;
const hostName = /^(?:localhost|(?:[\w-]+\.)+[a-z][\w-]*)$/i;

export const isAddress = (text: string): boolean => loneAddress.test(text);

export function withLength(address: string): string {
  return address.includes("/") ? address : `${address}/${address.includes(":") ? 128 : 32}`;
}

function ownAs(local: string | undefined): number | undefined {
  const digits = /^(?:as)?(\d+)$/i.exec(local ?? "")?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** `local` is the operator's own AS, which tells Junos's local AS from an AS_CONFED_SET. */
export function readSearch(typed: string, local?: string): Search {
  const text = typed.trim();
  if (text === "") return { kind: "overview" };
  if (/^(rsync|https?):\/\//i.test(text)) return { kind: "object", uri: text };
  if (isFindingCode(text)) return { kind: "findings", code: text };
  if (keyIdentifier.test(text))
    return { kind: "ski", text: text.replaceAll(":", "").toUpperCase() };
  if (fileName.test(text)) return { kind: "file", text };
  if (hostName.test(text)) return { kind: "host", text: text.toLowerCase() };
  const asn = /^(?:as ?)?(\d+)$/i.exec(text)?.[1];
  if (asn) return { kind: "as", asn: Number(asn) };

  if (isAddress(text)) return { kind: "prefix", prefix: withLength(text.replace(/,$/, "")) };
  if (!/\d/.test(text)) return { kind: "unclear" };
  try {
    const routes = readPaste(typed, { localAs: ownAs(local) }).map(searchedRoute);
    if (routes.length > 1) return { kind: "routes", routes };
    return routes[0] ? { kind: "route", ...routes[0] } : { kind: "unclear" };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { kind: "unreadable", text: typed, cause: error.message };
  }
}

/** The path in a form that reads the same again. Plain brackets could be Junos's local AS. */
export function searchedPath(asPath: AsPath): string {
  // An origin code alone is how a router prints an empty path.
  return formatAsPath(asPath).replace(/\[[^\]]*\]/g, "($&)") || "i";
}

function searchedRoute({ prefix, asPath, notes }: PastedRoute): SearchedRoute {
  return { prefix: prefix && withLength(prefix), path: searchedPath(asPath), notes };
}

/** For the search box. A path of one AS needs its origin code, or it would be a search for that AS. */
export function routeSearch(route: SearchedRoute): string {
  return routeText(route).replace(/^\d+$/, "$& i");
}

export function routeText({ prefix, path }: SearchedRoute): string {
  return prefix ? `${prefix} ${path}` : path;
}
