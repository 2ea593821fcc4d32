/** An AS's intents as a picture: previous hops, the AS, next hops. */
import type { Answers } from "./api.js";
import { type Content, element, nodesOf } from "./dom.js";
import { badge, quiet, reveal } from "./parts.js";
import { asLink, count } from "./words.js";

type Intent = Answers["intents/"]["intents"][number];

const FEW = 12;
const lists = (it: Intent): number[][] => [it.previousASes, it.nexthopASes, it.originASes];

/** `marked` goes first, so that it shows even among thousands. */
export function asChips(asns: readonly number[], marked?: number): Content {
  const list = element("ul", "chips");
  const items = asns.toSorted((a, b) => Number(b === marked) - Number(a === marked));
  const chip = (asn: number): Content => element("li", asn === marked ? "marked" : "", asLink(asn));
  const more = reveal(list, { items }, FEW, chip);
  return [list, more];
}

interface Emphasis {
  marked?: number;
  /** What a route needed in each list, and did not find. */
  lacking?: Partial<Record<keyof Intent, number | null>>;
}

export function intentPicture(
  asn: number,
  intent: Record<keyof Intent, readonly number[]>,
  { marked, lacking = {} }: Emphasis,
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
            asChips(asns, marked),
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
    "intent",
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
  const pictures = element("div", "stack");
  const status = element("p", { class: "quiet", role: "status" });
  function draw(marked?: number): void {
    const items = intents.filter(
      (it) => marked === undefined || lists(it).some((list) => list.includes(marked)),
    );
    const list = element("ul", "intents");
    const more = reveal(list, { items }, 8, (intent) => intentPicture(asn, intent, { marked }));
    pictures.replaceChildren(list, ...nodesOf(more));
    status.textContent =
      marked === undefined
        ? ""
        : `AS${marked} is in ${count(items.length)} of ${count(intents.length, "intent")}.`;
  }
  draw();

  const finder = element("input", {
    type: "search",
    placeholder: "AS number",
    autocomplete: "off",
  });
  finder.addEventListener("input", () => {
    const digits = /^\s*(?:as)?(\d+)\s*$/i.exec(finder.value)?.[1];
    draw(digits === undefined ? undefined : Number(digits));
  });
  const crowded = intents.length > 4 || intents.flatMap(lists).some((list) => list.length > FEW);
  return [
    quiet(
      `A route through AS${asn} must fit one single row. For its own routes, previous hops do not count.`,
    ),
    crowded && element("div", "finder", element("label", "", "Find a neighbour", finder), status),
    pictures,
  ];
}
