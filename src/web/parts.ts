/** What the views are built from. */
import { type Content, element, idFor } from "./dom.js";

export type Tone = "good" | "bad" | "warn" | "neutral";

export interface View {
  title: string;
  content: Content;
}

export function badge(tone: Tone, text: string): HTMLElement {
  return element("span", `badge ${tone}`, text);
}

export function notice(tone: Tone, ...content: Content[]): HTMLElement {
  return element("p", `notice ${tone}`, content);
}

export function quiet(...content: Content[]): HTMLElement {
  return element("p", "quiet", content);
}

export function heading(title: string, beside?: Content, below?: Content): HTMLElement {
  const h1 = element("h1", { tabindex: "-1" }, title);
  return element("div", "title", h1, beside, below && element("p", "", below));
}

export function card(title: string, ...content: Content[]): HTMLElement {
  return element(
    "section",
    { class: "card", id: idFor(title), tabindex: "-1", "aria-label": title },
    element("h2", "", title),
    content,
  );
}

export function facts(pairs: readonly (readonly [string, Content])[]): HTMLElement {
  const rows = pairs.map(
    ([name, value]) => value && [element("dt", "", name), element("dd", "", value)],
  );
  return element("dl", "facts", rows);
}

/** A view whose heading is its title. */
export function titled(title: string, below: Content, ...content: Content[]): View {
  return { title, content: [heading(title, undefined, below), content] };
}

type Section = readonly [title: string, content: Content, ifEmpty?: Content];

/** A card for each section that has content. The others share one, at the end. */
export function cards(...sections: Section[]): Content {
  const absent = sections.flatMap(([, content, ifEmpty]) => (!content && ifEmpty ? [ifEmpty] : []));
  return [
    sections.map(([title, content]) => content && card(title, content)),
    absent.length > 0 &&
      card(
        "Also looked for",
        absent.map((it) => quiet(it)),
      ),
  ];
}
