/** The filters that several routes take, from their text. */
import { parseMoment } from "../base/time.js";
import { parseAsn } from "../resources/asn.js";
import { formatPrefix, type Prefix, parsePrefix } from "../resources/prefix.js";

export function optionalAsn(text: string | undefined): number | undefined {
  return text === undefined ? undefined : parseAsn(text);
}

export function optionalPrefix(text: string | undefined): Prefix | undefined {
  return text === undefined ? undefined : parsePrefix(text);
}

/** In its canonical form, for a search in a database. */
export function optionalPrefixText(text: string | undefined): string | undefined {
  return text === undefined ? undefined : formatPrefix(parsePrefix(text));
}

export function optionalMoment(text: string | undefined): number | undefined {
  return text === undefined ? undefined : parseMoment(text);
}
