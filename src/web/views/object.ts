import { type Answers, get, type Query, type Status, unless } from "../api.js";
import { type Content, element } from "../dom.js";
import { findingList } from "../findings.js";
import { historySection } from "../history.js";
import { reveal } from "../lists.js";
import { routesSection } from "../live-routes.js";
import { badge, card, cards, facts, heading, notice, quiet, type View } from "../parts.js";
import { code, exactly, fileName, searchLink, shortLink, when } from "../words.js";
import { placeView, whatIfLink } from "./place.js";

type Report = Answers["objects"];

const RESOURCES_ASKED = 10;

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
function field(value: unknown, directory: string, place: string): Content {
  if (typeof value === "string" && /^[\w-]+\.[a-z]{3}$/.test(value))
    return searchLink(directory + value, value);
  if (typeof value === "string" && value.startsWith("rsync://")) return searchLink(value);
  if (value === null || value === undefined) return undefined;
  if (typeof value !== "object") return code(String(value));
  if (!Array.isArray(value))
    return facts(
      Object.entries(value).map(([name, it]) => [
        words(name),
        field(it, directory, `${place}.${name}`),
      ]),
    );
  if (value.length === 0) return "none listed";
  const plain = typeof value[0] !== "object";
  const list = element("ul", plain ? "values" : "records");
  const more = reveal(
    list,
    { name: place, items: [...value.entries()] },
    plain ? 24 : 6,
    ([i, it]) => element("li", "", field(it, directory, `${place}.${i}`)),
  );
  return element("div", "stack", list, more);
}

/** The searches for the live routes on which an object bears: by a ROA's prefixes, or by its AS. */
function routeQueries({ type, fields }: Report): Query[] {
  const { prefixes, asn, resources } = fields as {
    prefixes?: { prefix: string }[];
    asn?: number;
    resources?: { asns?: string[] | "inherit" };
  };
  if (type === "roa") {
    const distinct = new Set(prefixes?.map((it) => it.prefix));
    return Array.from(distinct, (prefix) => ({ prefix, match: "within" }));
  }
  if (type !== "router-certificate") return asn === undefined ? [] : [{ asn }];
  const listed = Array.isArray(resources?.asns) ? resources.asns : [];
  return listed.flatMap(asnsInRange).map((it) => ({ asn: it }));
}

/** "AS1" or "AS1-AS9". One more than is asked about is enough to tell that there are more. */
function asnsInRange(range: string): number[] {
  const [first = 0, last = first] = range.match(/\d+/g)?.map(Number) ?? [];
  const length = Math.min(last - first + 1, RESOURCES_ASKED + 1);
  return Array.from({ length }, (_, i) => first + i);
}

function expiry({ uri, expires, expiresWith }: Report, now: number): Content {
  if (expires === null) return undefined;
  const cause =
    expiresWith === null || expiresWith === uri
      ? "It runs out itself then."
      : ["Set by ", shortLink(expiresWith)];
  return [when(expires, now), " ", element("small", "word", exactly(expires)), quiet(cause)];
}

export async function objectView(uri: string, status: Status): Promise<View> {
  const { now } = status;
  const report = await unless(503, unless(404, get("objects", { uri })));
  // What is known of a repository is a finding, as for an object that never came into force.
  const { repositories } = await get("repositories");
  if (!report || repositories.some((it) => it.uri === uri)) return placeView(uri, status);
  const { type, valid, lastGood, expires, sha256, fields } = report;
  const queries = routeQueries(report);
  const [[title, routes, noRoutes], history] = await Promise.all([
    routesSection(queries.slice(0, RESOURCES_ASKED), status, "It bears on no live route."),
    historySection({ uri }, status),
  ]);
  const cut =
    status.liveRoutes &&
    queries.length > RESOURCES_ASKED &&
    quiet(`Only the first ${RESOURCES_ASKED} of its resources were looked up.`);
  const state = facts([
    ["Type", typeName(type)],
    ["Trust anchor", report.trustAnchor],
    [expires !== null && expires < now ? "Expired" : "Expires", expiry(report, now)],
    ["SHA-256", sha256 && code(sha256)],
  ]);
  const isOfPoint = ["manifest", "certificate", "trust-anchor"].includes(type);
  const findings = findingList({ name: "findings", items: report.findings }, uri);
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
    findings && card("Findings", findings),
    element(
      "div",
      "columns",
      card("Chain from the trust anchor", chain(report, now)),
      card("State", state, valid && isOfPoint && whatIfLink(uri, status)),
    ),
    cards([title, (routes || cut) && [routes, cut], noRoutes], history, [
      "Contents",
      Object.keys(fields).length > 0 && field(fields, uri.replace(/[^/]*$/, ""), "fields"),
    ]),
  ];
  return { title: fileName(uri), content };
}
