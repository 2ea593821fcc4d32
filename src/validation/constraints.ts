/**
 * What an operator lets a trust anchor speak for (draft-ietf-sidrops-constraining-rpki-trust-anchors).
 * The files and the rules are those of rpki-client.
 */
import { InputError } from "../base/errors.js";
import { parseLines } from "../base/text.js";
import type { Fault } from "../findings.js";
import { MAX_ASN } from "../resources/asn.js";
import { eachRange, parseRange, type Range, uniteRanges } from "../resources/range-lists.js";
import {
  type CertificateResources,
  formatRange,
  holdsRange,
  overlapsRange,
  type VerifiedResources,
} from "../resources/ranges.js";

export interface Constraints {
  file: string;
  allow: VerifiedResources;
  deny: VerifiedResources;
}

function parseEntry(line: string): { action: string; range: Range } {
  const [, action, range] = /^(allow|deny)\s+(.+)$/is.exec(line) ?? [];
  if (!action || !range)
    throw new InputError(`expected "allow" or "deny", and then a prefix, an AS or a range`);
  return { action: action.toLowerCase(), range: parseRange(range) };
}

/** `text` comes from `decodeText`. */
export function readConstraints(text: string, file: string): Constraints {
  const entries = parseLines(text, file, parseEntry);
  const rangesTo = (wanted: "allow" | "deny"): VerifiedResources =>
    uniteRanges(entries.filter(({ action }) => action === wanted).map(({ range }) => range));
  return { file, allow: rangesTo("allow"), deny: rangesTo("deny") };
}

/** Also where no address, or no AS, is listed. `file` says where the list is from. */
export function allowingOnly(allow: VerifiedResources, file: string): Constraints {
  const denied = [
    ...(allow.ipv4.length + allow.ipv6.length > 0 ? [] : ["0.0.0.0/0", "::/0"]),
    ...(allow.asns.length > 0 ? [] : [`0-${MAX_ASN}`]),
  ];
  return { file, allow, deny: uniteRanges(denied.map(parseRange)) };
}

/**
 * For an end-entity certificate. Once any address is allowed, all others of both families are denied,
 * and likewise for AS numbers. What it inherits is not looked at, since no payload can rest on that.
 */
export function constraintFaults(
  resources: CertificateResources,
  { file, allow, deny }: Constraints,
): Fault[] {
  const listsAddresses = allow.ipv4.length > 0 || allow.ipv6.length > 0;
  for (const { kind, first, last } of eachRange(resources)) {
    const detail = (): string => `${formatRange(kind, first, last)}, by ${file}`;
    if (overlapsRange(deny[kind], first, last)) return [["constraints.denied", detail()]];
    const hasAllowList = kind === "asns" ? allow.asns.length > 0 : listsAddresses;
    if (hasAllowList && !holdsRange(allow[kind], first, last))
      return [["constraints.not-allowed", detail()]];
  }
  return [];
}
