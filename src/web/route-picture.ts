/** A route hop by hop, in the direction that it travelled: from its origin to us. */
import {
  type AspaHop,
  isFailure,
  type Mechanism,
  mechanisms,
  type RouteVerdict,
} from "../verify/verdicts.js";
import { type Content, element } from "./dom.js";
import { table } from "./lists.js";
import { badge, quiet, type Tone } from "./parts.js";
import { asLink, joined } from "./words.js";

export const mechanismNames: Record<Mechanism, string> = {
  origin: "Origin",
  aspa: "ASPA",
  intents: "Intents",
  fcbgp: "FC-BGP",
  bgpsec: "BGPsec",
};

export function toneOf(state: string): Tone {
  if (state === "valid" || state === "weakly-valid") return "good";
  return isFailure(state) ? "bad" : "neutral";
}

interface Hop {
  element: RouteVerdict["asPath"][number];
  /** How many times it stands on the path in a row. */
  times: number;
  /** Its place among the path's single ASes, neighbour first, as the verdicts count them. */
  place: number;
}

function hopsOf({ asPath }: RouteVerdict): Hop[] {
  const hops: Hop[] = [];
  let place = 0;
  for (const element of asPath) {
    const last = hops.at(-1);
    if (last?.element === element) last.times++;
    else hops.push({ element, times: 1, place: typeof element === "number" ? place++ : -1 });
  }
  return hops.reverse();
}

function name({ element, times }: Hop): Content {
  if (typeof element === "number") return [asLink(element), times > 1 && ` ×${times}`];
  if ("confedSequence" in element)
    return ["(", joined(element.confedSequence.map(asLink), " "), ")"];
  if ("confedSet" in element) return ["[", joined(element.confedSet.map(asLink)), "]"];
  return ["{", joined(element.map(asLink)), "}"];
}

/** Only a wrong origin, or an AS_SET, is the fault of the hop itself. */
function failuresAt(hop: Hop, isOrigin: boolean, verdict: RouteVerdict): Mechanism[] {
  return mechanisms.filter((mechanism) => {
    const { state, offender } = verdict[mechanism];
    if (!isFailure(state)) return false;
    return mechanism === "origin" ? isOrigin : offender === undefined && Array.isArray(hop.element);
  });
}

/**
 * The checks that object to the link over which this hop passed the route on. The AS whose ASPA,
 * intents or key show a forgery is its victim, so the link is marked and not that AS.
 */
function failuresAfter({ element, place }: Hop, verdict: RouteVerdict): Mechanism[] {
  if (place < 0) return [];
  const { aspa, intents, fcbgp, bgpsec } = verdict;
  const [sender, receiver] = [intents.hops[place], intents.hops[place - 1]];
  const refusesToSend =
    sender?.state === "invalid" && (sender.failed?.some((list) => list !== "previousASes") ?? true);
  const objects: Record<Mechanism, boolean | undefined> = {
    origin: false,
    aspa: aspa.hops[place - 1]?.decisive,
    intents: refusesToSend || receiver?.failed?.includes("previousASes"),
    fcbgp: fcbgp.offender === element,
    bgpsec: bgpsec.offender === element,
  };
  return mechanisms.filter((it) => isFailure(verdict[it].state) && objects[it]);
}

function failureBadges(failures: readonly Mechanism[]): Content {
  const badges = failures.map((it) => badge("bad", mechanismNames[it]));
  return badges.length > 0 && element("div", "failures", badges);
}

export function routePicture(
  verdict: RouteVerdict,
  local: string | undefined,
  who = "you",
): HTMLElement {
  const hops = hopsOf(verdict);
  const items = hops.map((hop, i) => {
    const [own, onward] = [failuresAt(hop, i === 0, verdict), failuresAfter(hop, verdict)];
    const role = i === 0 ? "origin" : i === hops.length - 1 ? "neighbour" : "transit";
    const node = element(
      "div",
      "node",
      element("strong", "", name(hop)),
      element("small", "", role),
    );
    const wire = element("span", "wire");
    return [
      element("li", own.length > 0 ? "hop failing" : "hop", node, failureBadges(own)),
      onward.length > 0
        ? element(
            "li",
            { class: "link failing", "aria-label": "This link fails" },
            wire,
            failureBadges(onward),
          )
        : element("li", { class: "link", "aria-hidden": "true" }, wire),
    ];
  });
  const us = local && [
    element("strong", "", local.replace(/^(as)?/i, "AS")),
    element("small", "", who),
  ];
  return element(
    "ol",
    "path",
    items,
    element("li", "hop receiver", element("div", "node", us || who)),
  );
}

function said(tone: Tone, label: string, reason: string): Content {
  return [badge(tone, label), element("small", "", reason)];
}

function aspaLink({ from, to, up, down, decisive }: AspaHop, state: string): Content {
  const blamed = decisive && state === "invalid";
  if (up === "provider" && !blamed) return said("good", "to a provider", `its ASPA lists AS${to}`);
  if (down === "provider" && !blamed)
    return said("good", "to a customer", `the ASPA of AS${to} lists it`);
  if (up === "not-provider")
    return said(blamed ? "bad" : "neutral", "not to a provider", `its ASPA lacks AS${to}`);
  return blamed
    ? said("bad", "not to a customer", `the ASPA of AS${to} lacks it`)
    : said("neutral", "unknown", `AS${from} has no ASPA`);
}

export function hopTable(verdict: RouteVerdict): Content {
  const { aspa, intents, fcbgp, bgpsec } = verdict;
  const stated = (hop?: { state: string; reason: string }): Content =>
    hop ? said(toneOf(hop.state), hop.state, hop.reason.replace("localAs", "your AS")) : "–";
  // A route server may have signed without standing on the path.
  const servers = [
    ...fcbgp.hops.filter((it) => it.routeServer),
    ...bgpsec.hops.filter((it) => it.pCount === 0 && !it.confedSegment),
  ];
  const columns = {
    AS: name,
    Intents: ({ place }: Hop) => stated(intents.hops[place]),
    "ASPA, to the next hop": ({ place }: Hop) => {
      const link = aspa.hops[place - 1];
      return link ? aspaLink(link, aspa.state) : "–";
    },
    ...(fcbgp.hops.length > 0 && {
      "FC-BGP": (hop: Hop) => stated(fcbgp.hops.find((it) => it.asn === hop.element)),
    }),
    ...(bgpsec.hops.length > 0 && {
      BGPsec: (hop: Hop) => stated(bgpsec.hops.find((it) => it.asn === hop.element)),
    }),
  };
  return [
    table({ name: "hops", items: hopsOf(verdict) }, columns) ?? quiet("The path is empty."),
    servers.map((it) =>
      element(
        "p",
        "",
        "Route server ",
        asLink(it.asn),
        " ",
        badge(toneOf(it.state), it.state),
        " ",
        it.reason,
      ),
    ),
  ];
}
