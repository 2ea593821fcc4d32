/** Labelled controls. One in a form goes into the address; any other is a choice. */
import { type Query, queryString, Refusal, request } from "./api.js";
import { chosen } from "./choices.js";
import { type Content, element, idFor } from "./dom.js";
import { notice } from "./parts.js";

/** By value: the label. */
type Options = Record<string, string>;

export const optionsFrom = (words: readonly string[]): Options =>
  Object.fromEntries([["", "any"], ...words.map((word) => [word, word])]);

/** A `fault` in the entry is shown beside it. */
export function textField(
  label: string,
  attributes: Record<string, string | undefined>,
  fault?: string,
): HTMLElement {
  const id = idFor("fault", label);
  const marks = fault ? { "aria-invalid": "true", "aria-describedby": id } : {};
  const box = element("input", {
    autocomplete: "off",
    spellcheck: "false",
    ...attributes,
    ...marks,
  });
  const field = element("label", "", label, box);
  return fault
    ? element("div", "faulty", field, element("small", { id, role: "alert" }, `${label}: ${fault}`))
    : field;
}

export function textArea(label: string, name: string, text = ""): HTMLElement {
  const box = element("textarea", {
    name,
    rows: "6",
    wrap: "off",
    spellcheck: "false",
    required: "required",
  });
  box.value = text;
  return element("label", "wide", label, box);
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

/** `resets` is the name of a list, which then starts again at its first page. */
export function textChoice(
  label: string,
  name: string,
  placeholder: string,
  resets?: string,
): HTMLElement {
  const attributes = {
    id: idFor(name),
    "data-choice": name,
    "data-resets": resets,
    value: chosen(name),
  };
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

/** The cache refuses a filter. Its form is then all that is shown, since no list would answer the question. */
export class FilterSlip extends Error {
  constructor(readonly form: Content) {
    super("a filter is not understood");
  }
}

/** What the cache says against this query, without the API's name for the filter. */
async function faultIn(path: string, query: Query): Promise<string | undefined> {
  try {
    await request(path + queryString({ ...query, limit: 1 }));
    return undefined;
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 400)) throw error;
    return error.message.replace(/^\w+ in the query /, "it ");
  }
}

/** The filters that the address gives, and the form that changes them. They are tried on the API's `path`. */
export async function filtersIn(
  parameters: URLSearchParams,
  path: string,
  filters: Filters,
): Promise<{ query: Query; form: HTMLElement }> {
  const given = Object.keys(filters).filter((name) => parameters.get(name));
  const query = Object.fromEntries(given.map((name) => [name, parameters.get(name)!]));
  const fault = given.length > 0 ? await faultIn(path, query) : undefined;
  const faults = new Map<string, string | undefined>();
  for (const name of fault ? given.filter((it) => typeof filters[it]![1] === "string") : [])
    faults.set(name, await faultIn(path, { [name]: query[name] }));
  const fields = Object.entries(filters).map(([name, [label, kind]]) => {
    const value = query[name];
    if (typeof kind === "string")
      return textField(label, { name, value, placeholder: kind }, faults.get(name));
    return selectField(
      label,
      { name },
      value ? { ...kind, [value]: kind[value] ?? value } : kind,
      value,
    );
  });
  const form = viewForm(parameters.get("view") ?? "", "Filter", fields);
  if (!fault) return { query, form };
  throw new FilterSlip([form, ![...faults.values()].some(Boolean) && notice("warn", fault)]);
}
