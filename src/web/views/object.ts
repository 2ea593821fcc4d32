import { type Answers, get, unless } from "./api.js";
import { type Content, element } from "./dom.js";
import { findingList, loadFindings } from "./findings.js";
import { historyCard } from "./history.js";
import { repositoryTable } from "./overview.js";
import { badge, card, facts, heading, notice, reveal, type View } from "./parts.js";
import { code, exactly, fileName, searchLink, when } from "./words.js";

type Report = Answers["objects"];

const typeNames: Record<string, string> = {
  roa: "ROA",
  aspa: "ASPA",
  crl: "CRL",
  fc: "FC object",
};

/** From a member's name, such as `crlUri`, to "CRL URI". */
function words(name: string): string {
  return name
    .replace(/([a-z])([A-Z])([a-z]?)/g, (_, a, b, c) => `${a} ${c ? b.toLowerCase() : b}${c}`)
    .replace(/\b(ski|aki|crl|uri|asn|ca)(s?)\b/g, (_, word, s) => word.toUpperCase() + s)
    .replace(/^nexthop/, "next-hop")
    .replace(/^pubkey/, "public key")
    .replace(/^ipv/, "IPv")
    .replace(/^sha256/, "SHA-256")
    .replace(/^./, (first) => first.toUpperCase());
}

function typeName(type: string): string {
  return typeNames[type] ?? words(type.replace("-", " "));
}

function chain(report: Report, now: number): Content {
  const links = report.chain.toReversed().map(({ uri, subject, expires }, i) => {
    const expiry = element(
      "small",
      "",
      expires < now ? " expired " : " expires ",
      when(expires, now),
    );
    return element(
      "li",
      expires < now ? "bad" : "neutral",
      element("div", "", element("strong", "", i === 0 ? "Trust anchor" : "CA"), expiry),
      searchLink(uri),
      element("small", "", code(subject)),
    );
  });
  const own = element(
    "div",
    "",
    element("strong", "", typeName(report.type)),
    element("small", "", " (this one)"),
  );
  return element("ol", "chain", links, element("li", report.valid ? "good" : "bad", own));
}

/** Whatever an object type decodes to, so that a new type needs no change here. Files are links. */
function field(value: unknown, directory: string): Content {
  if (typeof value === "string" && /^[\w-]+\.[a-z]{3}$/.test(value))
    return searchLink(directory + value, value);
  if (typeof value === "string" && value.startsWith("rsync://")) return searchLink(value);
  if (value === null || value === undefined) return undefined;
  if (typeof value !== "object") return code(String(value));
  if (!Array.isArray(value))
    return facts(Object.entries(value).map(([name, it]) => [words(name), field(it, directory)]));
  if (value.length === 0) return "none listed";
  const plain = typeof value[0] !== "object";
  const list = element("ul", plain ? "values" : "records");
  const more = reveal(list, { items: value }, plain ? 24 : 6, (it) =>
    element("li", "", field(it, directory)),
  );
  return element("div", "stack", list, more);
}

/** The URI may still be a repository's, or a directory's. */
async function placeView(uri: string, { lastRefresh, now }: Answers["status"]): Promise<View> {
  const [findings, { repositories }, history] = await Promise.all([
    loadFindings({ uri }),
    get("repositories"),
    historyCard({ uri }, now),
  ]);
  const items = repositories.filter((it) => it.uri.startsWith(uri) || uri.startsWith(it.uri));
  const content = [
    heading(fileName(uri), undefined, code(uri)),
    items.length === 0 &&
      findings.items.length === 0 &&
      notice(
        "neutral",
        lastRefresh
          ? "No object is known at this URI. A file counts only if its CA's manifest lists it."
          : "Objects can be looked up once the refresh under way has ended.",
      ),
    items.length > 0 && card("Repository", repositoryTable(items)),
    findings.items.length > 0 && card("Findings here and below", findingList(findings, "", uri)),
    history,
  ];
  return { title: fileName(uri), content, again: !lastRefresh };
}

export async function objectView(uri: string, status: Answers["status"]): Promise<View> {
  const { now } = status;
  const report = await unless(503, unless(404, get("objects", { uri })));
  if (!report) return placeView(uri, status);
  const { valid, lastGood, expires, sha256 } = report;
  const state = facts([
    ["Type", typeName(report.type)],
    ["Trust anchor", report.trustAnchor],
    [
      expires !== null && expires < now ? "Expired" : "Expires",
      expires !== null && [when(expires, now), " ", element("small", "word", exactly(expires))],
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
    report.history && (await historyCard({ uri }, now)),
    element(
      "div",
      "columns",
      card("Chain from the trust anchor", chain(report, now)),
      card("State", state),
    ),
    Object.keys(report.fields).length > 0 &&
      card("Contents", field(report.fields, uri.replace(/[^/]*$/, ""))),
  ];
  return { title: fileName(uri), content };
}
