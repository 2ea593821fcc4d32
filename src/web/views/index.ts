/** From an address to its view. */
import { Refusal, type Status } from "../api.js";
import { searchHelp } from "../examples.js";
import { FilterSlip } from "../forms.js";
import { frozenTimeNotice, healthWarning, toOverview } from "../health.js";
import { card, notice, titled, type View } from "../parts.js";
import { sessionFields } from "../route-form.js";
import { readSearch, type Search } from "../search.js";
import { asView } from "./as.js";
import { changesView } from "./changes.js";
import { exceptionsView } from "./exceptions.js";
import { expiringView } from "./expiring.js";
import { findingsView } from "./findings.js";
import { incidentsView } from "./incidents.js";
import { servedRouteView } from "./live-route.js";
import { fileView, hostView, keyView } from "./located.js";
import { networkView } from "./network.js";
import { objectView } from "./object.js";
import { overview } from "./overview.js";
import { pastedRoutesView, pastedView, unreadableView, withReading } from "./paste.js";
import { aspasView, intentsView, keysView, vrpsView } from "./payloads.js";
import { planView } from "./plan.js";
import { prefixView } from "./prefix.js";
import { repositoriesView } from "./repositories.js";
import { routeView } from "./route.js";
import { routersView } from "./routers.js";
import { routesView } from "./routes.js";
import { whatIfView } from "./what-if.js";

const views = new Map<string, (status: Status, parameters: URLSearchParams) => Promise<View>>([
  ["overview", overview],
  ["incidents", incidentsView],
  ["network", networkView],
  ["routes", routesView],
  ["route", servedRouteView],
  ["pasted", pastedView],
  ["plan", planView],
  ["what-if", whatIfView],
  ["changes", changesView],
  ["repositories", repositoriesView],
  ["findings", findingsView],
  ["expiring", expiringView],
  ["routers", routersView],
  ["vrps", vrpsView],
  ["aspas", aspasView],
  ["keys", keysView],
  ["intents", intentsView],
  ["exceptions", exceptionsView],
]);

function searchIn(parameters: URLSearchParams): Search {
  return readSearch(parameters.get("q") ?? "", parameters.get("local") ?? undefined);
}

/** Undefined for a search. */
export function viewName(parameters: URLSearchParams): string | undefined {
  return parameters.get("q")?.trim() ? undefined : parameters.get("view") || "overview";
}

async function answerTo(parameters: URLSearchParams, status: Status): Promise<View> {
  const search = searchIn(parameters);
  switch (search.kind) {
    case "overview": {
      const view = views.get(viewName(parameters) ?? "");
      if (view) return view(status, parameters);
      throw new Refusal(400, "There is no such view.");
    }
    case "as":
      // With the route form's other fields, it is a path of one AS.
      return sessionFields.some((name) => parameters.has(name))
        ? routeView({ path: String(search.asn) }, parameters, status)
        : asView(search.asn, status);
    case "prefix":
      return prefixView(search.prefix, status);
    case "route":
      return withReading(await routeView(search, parameters, status), search);
    case "routes":
      return pastedRoutesView(search.routes, parameters);
    case "unreadable":
      return unreadableView(search, parameters);
    case "object":
      return objectView(search.uri, status);
    case "file":
      return fileView(search.text, status);
    case "host":
      return hostView(search.text);
    case "ski":
      return keyView(search.text, status);
    case "findings":
      return findingsView(status, new URLSearchParams({ view: "findings", code: search.code }));
    case "unclear":
      throw new Refusal(
        400,
        "That is not an AS, a prefix, a route, a URI, a file, a host or a key.",
      );
  }
}

export async function viewFor(parameters: URLSearchParams, status: Status): Promise<View> {
  const { title, content } = await answerTo(parameters, status).catch((error: unknown) => {
    if (!(error instanceof FilterSlip)) throw error;
    const name = document.querySelector(`nav a[href*="view=${viewName(parameters)}"]`)?.textContent;
    return titled(
      name ?? "Findings",
      "Nothing is listed until the filter is mended.",
      card("Filter", error.form),
    );
  });
  const warning = viewName(parameters) !== "overview" && healthWarning(status);
  return { title, content: [warning, frozenTimeNotice(status), content] };
}

export async function faultView(error: unknown, status: Status | undefined): Promise<View> {
  const code = error instanceof Refusal ? error.status : undefined;
  const message = error instanceof Error ? error.message : String(error);
  if (status && code === 400) {
    const help = await searchHelp(status).catch(() => undefined);
    return titled("Not understood", undefined, notice("warn", message), help);
  }
  if (code !== 503)
    return titled("No answer", undefined, notice("bad", `The cache did not answer: ${message}`));
  const why = status?.table
    ? `The cache cannot say: ${message}. `
    : "The cache has no table to search. ";
  const title = status?.table ? "No answer yet" : "No table yet";
  return titled(title, undefined, notice("warn", why, toOverview(), " shows how it is doing."));
}
