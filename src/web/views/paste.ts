/** Shows how pasted text was read: as one route, as several, or not at all. */
import type { Status } from "../api.js";
import { element } from "../dom.js";
import { textArea } from "../forms.js";
import { kept } from "../kept.js";
import { stack } from "../lists.js";
import { card, heading, notice, quiet, titled, type View } from "../parts.js";
import { type RouteFields, routeForm } from "../route-form.js";
import { readSearch, routeSearch, routeText, type SearchedRoute } from "../search.js";
import { capitalised, link } from "../words.js";

const sentences = (notes: Iterable<string>): string =>
  [...notes].map((note) => `${capitalised(note)}.`).join(" ");

function sessionIn(parameters: URLSearchParams): RouteFields {
  return { local: parameters.get("local") || undefined, role: parameters.get("role") || undefined };
}

export function withReading(view: View, route: SearchedRoute): View {
  const notes = kept().notes ?? route.notes;
  if (notes.length === 0) return view;
  const reading = quiet("Read as ", element("code", "", routeText(route)), ". ", sentences(notes));
  return { ...view, content: [reading, view.content] };
}

export function pastedRoutesView(
  routes: readonly SearchedRoute[],
  parameters: URLSearchParams,
): View {
  const list = stack({ name: "routes", items: routes }, 50, (route) =>
    element("li", "", link({ q: routeSearch(route), ...sessionIn(parameters) }, routeText(route))),
  );
  const notes = kept().notes ?? new Set(routes.flatMap((route) => route.notes));
  return titled(
    `${routes.length} routes`,
    undefined,
    card("Choose a route to verify", list, quiet(sentences(notes))),
  );
}

export function unreadableView(
  { text, cause }: { text: string; cause: string },
  parameters: URLSearchParams,
): View {
  const title = "Not understood";
  const fields = { prefix: parameters.get("prefix") || undefined, ...sessionIn(parameters) };
  const form = routeForm(fields, { pathField: textArea("What was given", "path", text) });
  return {
    title,
    content: [heading(title), notice("warn", sentences([cause])), card("Change the route", form)],
  };
}

function listInAddress(): string {
  try {
    return decodeURI(location.hash.slice(1));
  } catch {
    return location.hash.slice(1);
  }
}

/** The routes of a paste follow the # of the address. One that was refused is only in this tab. */
export async function pastedView(_status: Status, parameters: URLSearchParams): Promise<View> {
  const text = kept().text ?? listInAddress();
  const search = readSearch(text, parameters.get("local") ?? undefined);
  if (search.kind === "routes") return pastedRoutesView(search.routes, parameters);
  const cause =
    search.kind === "unreadable" ? search.cause : "this address holds no list of routes";
  return unreadableView({ text, cause }, parameters);
}
