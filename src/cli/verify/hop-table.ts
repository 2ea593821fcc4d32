/** A verdict for a person: the five states with their reasons, then a row for each AS. */

import { printable } from "../../base/text.js";
import { formatAsPath } from "../../bgp/as-path.js";
import {
  type AspaHop,
  type BgpsecVerdict,
  type FcbgpHop,
  type FcbgpVerdict,
  type IntentHop,
  isFailure,
  type Mechanism,
  mechanisms,
  type RouteVerdict,
  type Verdict,
} from "../../verify/verdicts.js";
import { columns } from "./columns.js";

const flagFor: Record<string, string> = {
  prefix: "a prefix",
  localAs: "--local-as",
  neighborAs: "--neighbor-as",
  neighborRole: "--role",
  confederation: "--confederation",
  routeServers: "--route-server",
};

function stateCells({ state, reason, missing }: Verdict): string[] {
  if (!missing) return [isFailure(state) ? state.toUpperCase() : state, reason];
  return ["not checked", `give ${missing.map((name) => flagFor[name]).join(" and ")}`];
}

function fcbgpNotes({ check, coverage, preference, revisionState }: FcbgpVerdict): string {
  const notes = [
    check && `check ${check}`,
    coverage && `${coverage} coverage`,
    preference && `preference ${preference}`,
    revisionState,
  ];
  return notes.some(Boolean) ? ` (${notes.filter(Boolean).join(", ")})` : "";
}

/** What the ASPAs say of the link over which an AS sent the route. */
function aspaCell({ up, down, decisive }: AspaHop): string {
  const climbs = up === "provider" ? "to its provider" : undefined;
  const descends = down === "provider" ? "to its customer" : undefined;
  const text = climbs ?? descends ?? (up === "not-provider" ? "not to a provider" : "no ASPA");
  return decisive ? `${text} *` : text;
}

function intentCell({ state, failed, intent }: IntentHop): string {
  if (state === "valid") return `intent ${intent!.index + 1}`;
  return state === "unknown" ? "unknown" : `FAILS ${failed?.join(", ") ?? ""}`;
}

const signatureWords = {
  valid: "signed",
  invalid: "FAILS",
  absent: "no segment",
  unchecked: "not checked",
};

function segmentCell({ state, segment }: FcbgpHop): string {
  return [signatureWords[state], ...(segment?.flags ?? [])].join(" ");
}

function securePathLines({ hops }: BgpsecVerdict): string[] {
  const rows = hops.map(({ asn, pCount, confedSegment, ski, state }) => [
    `AS${asn}${confedSegment ? " (confederation)" : ""}`,
    String(pCount),
    ski ?? "-",
    signatureWords[state],
  ]);
  return rows.length > 0
    ? columns([["Secure_Path", "pCount", "SKI", "BGPsec"], ...rows.reverse()])
    : [];
}

/** The FC-BGP hops, when there are any, are the path's ASes plus members and route servers. */
function hopRows({ aspa, intents, fcbgp }: RouteVerdict): string[][] {
  const rows: string[][] = [];
  const signed = [...fcbgp.hops];
  const aside = (hop: FcbgpHop): string[] => [
    `AS${hop.asn}`,
    hop.routeServer ? "route server" : hop.confederationEntry ? "confederation" : "member",
    "",
    "",
    segmentCell(hop),
  ];
  for (const [i, hop] of intents.hops.entries()) {
    while (signed[0] && (signed[0].routeServer || signed[0].asn !== hop.asn))
      rows.push(aside(signed.shift()!));
    const [link, segment] = [aspa.hops[i - 1], signed.shift()];
    const sentTo = hop.nexthop === null ? "?" : `AS${hop.nexthop}`;
    rows.push([
      `AS${hop.asn}`,
      sentTo,
      link ? aspaCell(link) : "-",
      intentCell(hop),
      segment ? segmentCell(segment) : "-",
    ]);
  }
  return [...rows, ...signed.map(aside)].reverse();
}

function intentLines({ asn, state, intent }: IntentHop): string[] {
  if (state !== "invalid" || !intent) return [];
  const list = (asns: readonly number[]): string => asns.join(" ") || "any";
  const { previousASes, nexthopASes, originASes } = intent;
  const heading = `Nearest intent of AS${asn}${intent.abridged ? " (abridged)" : ""}`;
  return [
    `${heading}: previous ${list(previousASes)}; next hop ${list(nexthopASes)}; origin ${list(originASes)}`,
  ];
}

export function describeVerdict(verdict: RouteVerdict): string {
  const notes: Partial<Record<Mechanism, string>> = {
    fcbgp: fcbgpNotes(verdict.fcbgp),
    bgpsec: verdict.bgpsec.check ? ` (check ${verdict.bgpsec.check})` : "",
  };
  const states = mechanisms.map((name) => {
    const [state, reason] = stateCells(verdict[name]);
    return [name, state!, reason + (notes[name] ?? "")];
  });
  const hops = hopRows(verdict);
  const vrps = verdict.origin.vrps.map((vrp) => [
    vrp.prefix,
    `/${vrp.maxLength}`,
    `AS${vrp.asn}`,
    printable(vrp.ta),
    vrp.result,
  ]);
  const sections = [
    [`${verdict.prefix ?? "Any prefix"}  path ${formatAsPath(verdict.asPath) || "(empty)"}`],
    columns(states),
    hops.length > 0 ? columns([["From", "To", "ASPA", "Intents", "FC-BGP"], ...hops]) : [],
    [
      ...(verdict.aspa.hops.some((hop) => hop.decisive) ? ["* decides the ASPA state"] : []),
      ...verdict.intents.hops.flatMap(intentLines),
    ],
    securePathLines(verdict.bgpsec),
    vrps.length > 0 ? columns([["VRP", "Up to", "Origin", "Trust anchor", "Result"], ...vrps]) : [],
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.map(printable).join("\n")}\n`)
    .join("\n");
}
