import { distinctBy } from "../base/collections.js";
import type { Answers, Query } from "./api.js";
import { type Content, element } from "./dom.js";
import { type Listing, paged, stack } from "./lists.js";
import { badge } from "./parts.js";
import { capitalised, exactly, searchLink } from "./words.js";

export type Finding = Answers["findings"]["findings"][number];

export function loadFindings(query: Query): Promise<Listing<Finding>> {
  return paged("findings", query, (page) => page.findings);
}

export function severityBadge(severity: Finding["severity"]): HTMLElement {
  return badge(severity === "error" ? "bad" : "warn", severity);
}

/** Those of several searches, each once. */
export function mergedFindings(listings: readonly Listing<Finding>[]): Listing<Finding> {
  const all = listings.flatMap((it) => it.items);
  const items = distinctBy(all, (it) => it.uri + it.message);
  return { name: "findings", items, cut: listings.some((it) => it.cut) };
}

/** `about` is the URI that the view is of, which need not be said again. */
export function findingList(findings: Listing<Finding>, about?: string): Content {
  return stack(findings, 10, ({ severity, message, reference, code, uri, firstSeen }) => {
    const since = typeof firstSeen === "number" && ` · since ${exactly(firstSeen)}`;
    return element(
      "li",
      "finding",
      severityBadge(severity),
      element("p", "", capitalised(message)),
      uri !== about && searchLink(uri),
      element("small", "", reference, " · ", searchLink(code), since),
    );
  });
}
