import { DerError, type Element, explicit, implicit, NestingError, Tag } from "../der/element.js";
import { integer, uint32 } from "../der/values.js";
import type { Report } from "../findings.js";

/** Decodes one part of an object. A malformed part is reported, and the other parts are still read. */
export function attempt<T>(part: string, report: Report, decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
    const code = error instanceof NestingError ? "der.too-deep" : "der.malformed";
    report(code, `in ${part}, ${error.message}`);
    return undefined;
  }
}

/** The `version [0] INTEGER` that opens a certificate or a signed content, if it is written. */
export function takeVersion(parent: Element): number | undefined {
  // Some issuers have tagged it implicitly, which makes it no version that we know.
  if (parent.maybe(implicit(0))) return Number.NaN;
  const version = parent.maybe(explicit(0));
  return version && integer(version.last(Tag.integer, "the version"));
}

export function readAsn(element: Element): number {
  return uint32(element, "an AS number");
}

export function readAsns(list: Element): number[] {
  return list.map(Tag.integer, "an AS number", readAsn);
}
