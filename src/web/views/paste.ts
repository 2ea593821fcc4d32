/** Shows how pasted text was read: as one route, as several, or not at all. */
import { queryString } from "../api.js";
import { element } from "../dom.js";
import { card, heading, notice, quiet, type View } from "../parts.js";
import { routeForm } from "../route-form.js";
import { routeText, type SearchedRoute } from "../search.js";
import { capitalised } from "../words.js";

const ROUTES_SHOWN = 500;

const sentences = (notes: Iterable<string>): string =>
  [...notes].map((note) => `${capitalised(note)}.`).join(" ");

function sessionIn(parameters: URLSearchParams): { local?: string; role?: string } {
  return { local: parameters.get("local") || undefined, role: parameters.get("role") || undefined };
}

export function withReading(view: View, route: SearchedRoute): View {
  if (route.notes.length === 0) return view;
  const reading = quiet(
    "Read as ",
    element("code", "", routeText(route)),
    ". ",
    sentences(route.notes),
  );
  return { ...view, content: [reading, view.content] };
}

export function pastedRoutesView(
  routes: readonly SearchedRoute[],
  parameters: URLSearchParams,
): View {
  const title = `${routes.length} routes`;
  const items = routes.slice(0, ROUTES_SHOWN).map((route) => {
    // A path of one AS needs its origin code, or it would be a search for that AS.
    const q = /^\d+$/.test(routeText(route)) ? `${route.path} i` : routeText(route);
    const href = `./${queryString({ q, ...sessionIn(parameters) })}`;
    return element("li", "", element("a", { href }, routeText(route)));
  });
  const notes = new Set(routes.flatMap((route) => route.notes));
  if (routes.length > ROUTES_SHOWN) {
    notes.add(`only the first ${ROUTES_SHOWN} are listed; pathlet audit judges a whole table`);
  }
  const list = card("Choose a route to verify", element("ul", "", items), quiet(sentences(notes)));
  return { title, content: [heading(title), list] };
}

export function unreadableView(
  { text, cause }: { text: string; cause: string },
  parameters: URLSearchParams,
): View {
  const title = "Not understood";
  const path = /[\r\n]/.test(text) ? undefined : text;
  const form = card("Change the route", routeForm({ path, ...sessionIn(parameters) }));
  return { title, content: [heading(title), notice("warn", sentences([cause])), form] };
}
