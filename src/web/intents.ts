/** An AS's intents as a picture: previous hops, the AS, next hops. */
import type { Answers } from "./api.js";
import { chosen } from "./choices.js";
import { type Content, element } from "./dom.js";
import { textChoice } from "./forms.js";
import { reveal } from "./lists.js";
import { badge, quiet } from "./parts.js";
import { asLink, count } from "./words.js";

type Intent = Answers["intents/"]["intents"][number];

const FEW = 12;
const lists = (it: Intent): number[][] => [it.previousASes, it.nexthopASes, it.originASes];

/** `marked` goes first, so that it shows even among thousands. */
export function asChips(name: string, asns: readonly number[], marked?: number): Content {
  const list = element("ul", "chips");
  const items = asns.toSorted((a, b) => Number(b === marked) - Number(a === marked));
  const chip = (asn: number): HTMLElement =>
    element("li", asn === marked ? "marked" : "", asLink(asn));
  const more = reveal(list, { name, items }, FEW, chip);
  return [list, more];
}

interface Emphasis {
  /** Its place among the AS's intents. */
  index: number;
  marked?: number;
  /** What a route needed in each list, and did not find. */
  lacking?: Partial<Record<keyof Intent, number | null>>;
}

export function intentPicture(
  asn: number,
  intent: Record<keyof Intent, readonly number[]>,
  { index, marked, lacking = {} }: Emphasis,
): HTMLElement {
  const ownOnly = intent.previousASes.length === 1 && intent.previousASes[0] === 0;
  function group(name: keyof Intent, label: string): Content {
    // AS 0 stands for nobody.
    const [asns, lack] = [intent[name].filter((it) => it !== 0), lacking[name]];
    const list =
      name === "previousASes" && ownOnly
        ? "Its own routes"
        : [
            element("small", "", label, asns.length > FEW && ` (${count(asns.length)})`),
            asChips(`${name} ${index}`, asns, marked),
          ];
    return element(
      "div",
      `group ${name}`,
      list,
      lack !== undefined && badge("bad", `lacks AS${lack}`),
    );
  }
  return element(
    "li",
    { class: "intent", id: `intent-${index}` },
    group("previousASes", "From previous hops"),
    element("span", "wire"),
    element("div", "node", element("strong", "", `AS${asn}`)),
    element("span", "wire"),
    group("nexthopASes", "To next hops"),
    intent.originASes.length > 0 &&
      !(ownOnly && intent.originASes.includes(asn)) &&
      group("originASes", "Only routes that originate in"),
  );
}

export function intentPictures(asn: number, intents: readonly Intent[]): Content {
  const digits = /^\s*(?:as)?(\d+)\s*$/i.exec(chosen("neighbour") ?? "")?.[1];
  const marked = digits === undefined ? undefined : Number(digits);
  const items = [...intents.entries()].filter(
    ([, it]) => marked === undefined || lists(it).some((list) => list.includes(marked)),
  );
  const list = element("ul", "intents");
  const more = reveal(list, { name: "intents", items }, 8, ([index, intent]) =>
    intentPicture(asn, intent, { index, marked }),
  );
  const found =
    marked !== undefined &&
    `AS${marked} is in ${count(items.length)} of ${count(intents.length, "intent")}.`;
  const crowded = intents.length > 4 || intents.flatMap(lists).some((list) => list.length > FEW);
  const finder = [
    textChoice("Find a neighbour", "neighbour", "AS number"),
    element("p", { class: "quiet", role: "status" }, found),
  ];
  return [
    quiet(
      `A route through AS${asn} must fit one single row. For its own routes, previous hops do not count.`,
    ),
    crowded && element("div", "controls", finder),
    list,
    more,
  ];
}
