import { type Answers, get, unless } from "./api.js";
import { type Content, element } from "./dom.js";
import { findingList, loadFindings } from "./findings.js";
import { repositoryTable } from "./overview.js";
import { badge, card, facts, heading, notice, reveal, type View } from "./parts.js";
import { code, exactly, fileName, searchLink, when } from "./words.js";

type Report = Answers["objects"];

function chain(report: Report, now: number): Content {
  const links = report.chain.toReversed().map(({ uri, subject, expires }, i) => {
    return element(
      "li",
      expires < now ? "bad" : "neutral",
      element("strong", "", subject),
      element(
        "small",
        "",
        i === 0 ? "Trust anchor" : "CA",
        expires < now ? " · expired " : " · expires ",
        when(expires, now),
      ),
      searchLink(uri),
    );
  });
  const own = element(
    "li",
    report.valid ? "good" : "bad",
    element("strong", "", fileName(report.uri)),
    element("small", "", "This object"),
  );
  return element("ol", "chain", links, own);
}

function words(name: string): string {
  if (/^(ski|aki|crl|uri|asn)$/.test(name)) return name.toUpperCase();
  const spaced = name.replace(/([a-z])([A-Z])(?=[a-z])/g, (_, a, b) => `${a} ${b.toLowerCase()}`);
  return spaced.replace(/([a-z])([A-Z])/g, "$1 $2").replace(/^./, (first) => first.toUpperCase());
}

/** Whatever an object type decodes to, so that a new type needs no change here. */
function field(value: unknown): Content {
  if (typeof value === "string" && value.startsWith("rsync://")) return searchLink(value);
  if (value === null || value === undefined) return undefined;
  if (typeof value !== "object") return code(String(value));
  if (!Array.isArray(value))
    return facts(Object.entries(value).map(([name, it]) => [words(name), field(it)]));
  if (value.length === 0) return "none";
  const plain = typeof value[0] !== "object";
  const list = element("ul", plain ? "values" : "records");
  const more = reveal(list, { items: value }, plain ? 24 : 6, (it) => element("li", "", field(it)));
  return element("div", "stack", list, more);
}

/** The URI may still be a repository's, or a directory's. */
async function placeView(uri: string, now: number): Promise<View> {
  const [findings, { repositories }] = await Promise.all([
    loadFindings({ uri }),
    get("repositories"),
  ]);
  const items = repositories.filter((it) => it.uri.startsWith(uri) || uri.startsWith(it.uri));
  const content = [
    heading(fileName(uri), undefined, code(uri)),
    items.length === 0 &&
      findings.items.length === 0 &&
      notice(
        "neutral",
        "No object is known at this URI. A file counts only if its CA's manifest lists it.",
      ),
    items.length > 0 && card("Repository", repositoryTable(items, now)),
    findings.items.length > 0 && card("Findings here and below", findingList(findings, "", uri)),
  ];
  return { title: fileName(uri), content };
}

export async function objectView(uri: string, now: number): Promise<View> {
  const report = await unless(503, unless(404, get("objects", { uri })));
  if (!report) return placeView(uri, now);
  const { valid, lastGood, expires, sha256 } = report;
  const state = facts([
    ["Type", report.type],
    ["Trust anchor", report.trustAnchor],
    [
      expires !== null && expires < now ? "Expired" : "Expires",
      expires !== null && [when(expires, now), ", at ", exactly(expires)],
    ],
    ["SHA-256", sha256 && code(sha256)],
  ]);
  const content = [
    heading(
      fileName(uri),
      valid ? badge("good", "in force") : badge("bad", "not in force"),
      code(uri),
    ),
    lastGood &&
      notice(
        "warn",
        "The latest fetch of its publication point was unusable. This is the last good copy, which holds until it expires.",
      ),
    card("Findings", findingList({ items: report.findings }, "Nothing is wrong with it.", uri)),
    element(
      "div",
      "columns",
      card("Chain from the trust anchor", chain(report, now)),
      card("State", state),
    ),
    Object.keys(report.fields).length > 0 && card("Contents", field(report.fields)),
  ];
  return { title: fileName(uri), content };
}
