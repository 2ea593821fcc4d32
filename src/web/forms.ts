/** Labelled controls. One in a form goes into the address; any other is a choice. */
import type { Query } from "./api.js";
import { chosen } from "./choices.js";
import { type Content, element, idFor } from "./dom.js";

/** By value: the label. */
type Options = Record<string, string>;

export const optionsFrom = (words: readonly string[]): Options =>
  Object.fromEntries([["", "any"], ...words.map((word) => [word, word])]);

export function textField(
  label: string,
  attributes: Record<string, string | undefined>,
): HTMLElement {
  const box = element("input", { autocomplete: "off", spellcheck: "false", ...attributes });
  return element("label", "", label, box);
}

export function selectField(
  label: string,
  attributes: Record<string, string>,
  options: Options,
  value: string | undefined,
): HTMLElement {
  const items = Object.entries(options).map(([it, text]) => {
    const option = element("option", { selected: it === value ? "selected" : undefined }, text);
    option.value = it;
    return option;
  });
  return element("label", "", label, element("select", attributes, items));
}

export function textChoice(label: string, name: string, placeholder: string): HTMLElement {
  const attributes = { id: idFor(name), "data-choice": name, value: chosen(name) };
  return textField(label, { type: "search", placeholder, ...attributes });
}

export function selectChoice(label: string, name: string, options: Options): HTMLElement {
  return selectField(label, { id: idFor(name), "data-choice": name }, options, chosen(name));
}

export function viewForm(view: string, action: string, ...fields: Content[]): HTMLElement {
  return element(
    "form",
    { class: "controls", id: idFor("form", action) },
    element("input", { type: "hidden", name: "view", value: view }),
    fields,
    element("button", { class: "primary", type: "submit" }, action),
  );
}

/** By the API's name for it: its label, and its options or an example. */
type Filters = Record<string, readonly [label: string, Options | string]>;

/** The filters that the address gives, and the form that changes them. */
export function filtersIn(
  parameters: URLSearchParams,
  filters: Filters,
): { query: Query; form: HTMLElement } {
  const query: Query = {};
  const fields = Object.entries(filters).map(([name, [label, kind]]) => {
    const value = parameters.get(name) || undefined;
    if (value) query[name] = value;
    return typeof kind === "string"
      ? textField(label, { name, value, placeholder: kind })
      : selectField(
          label,
          { name },
          value ? { ...kind, [value]: kind[value] ?? value } : kind,
          value,
        );
  });
  return { query, form: viewForm(parameters.get("view") ?? "", "Filter", fields) };
}
