/** The cache's API, typed by the same schemas that the server uses. */
import type { Static, TSchema } from "typebox";
import type * as bgp from "../http/schemas/bgp.js";
import type * as history from "../http/schemas/history.js";
import type * as incidents from "../http/schemas/incidents.js";
import type * as objects from "../http/schemas/objects.js";
import type * as payloads from "../http/schemas/payloads.js";
import type * as status from "../http/schemas/status.js";

type Answer<Route extends { response: { 200: TSchema } }> = Static<Route["response"][200]>;

export interface Answers {
  aspas: Answer<typeof payloads.searchAspas>;
  "bgp/peers": Answer<typeof bgp.listPeers>;
  "bgp/routes": Answer<typeof bgp.searchRoutes>;
  "bgp/suggest": Answer<typeof bgp.suggest>;
  "bgp/verdict": Answer<typeof bgp.getVerdict>;
  "bgp/what-if": Answer<typeof bgp.whatIfExpired>;
  exceptions: Answer<typeof objects.listExceptions>;
  expiring: Answer<typeof objects.listExpiring>;
  findings: Answer<typeof objects.searchFindings>;
  history: Answer<typeof history.searchHistory>;
  "history/counts": Answer<typeof history.listCounts>;
  "history/summary": Answer<typeof history.summariseHistory>;
  incidents: Answer<typeof incidents.searchIncidents>;
  intents: Answer<typeof payloads.searchIntents>;
  locate: Answer<typeof objects.locateObjects>;
  "non-functional-cas": Answer<typeof objects.listNonFunctionalCas>;
  objects: Answer<typeof objects.getObject>;
  repositories: Answer<typeof status.listRepositories>;
  roas: Answer<typeof objects.searchRoas>;
  "router-keys": Answer<typeof payloads.searchRouterKeys>;
  routers: Answer<typeof status.listRouters>;
  status: Answer<typeof status.getStatus>;
  vrps: Answer<typeof payloads.searchVrps>;
  watch: Answer<typeof status.listWatched>;
  [intents: `intents/${string}`]: Answer<typeof payloads.getIntents>;
}

export type Status = Answers["status"];
export type WhatIfAnswer = Answer<typeof bgp.whatIfExceptions>;
export type Query = Record<string, string | number | undefined>;

/** The cache said no. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function queryString(query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  // A shared link should be readable, and these characters are legal in a query.
  return text && `?${text.replace(/%2F|%3A|%2C/g, decodeURIComponent)}`;
}

/** A cache that hangs must not look like one that is well. Only a costly question may take long. */
const [STATUS_MILLISECONDS, OTHER_MILLISECONDS] = [5000, 45_000];

/** Paths are relative, so that the page also works under a reverse proxy's prefix. */
async function ask(path: string, json: string | undefined): Promise<unknown> {
  const post = { method: "POST", headers: { "content-type": "application/json" }, body: json };
  const signal = AbortSignal.timeout(path === "status" ? STATUS_MILLISECONDS : OTHER_MILLISECONDS);
  const response = await fetch(`api/v1/${path}`, { signal, ...(json !== undefined && post) });
  if (response.ok) return response.json();
  const body = await response.json().catch(() => undefined);
  throw new Refusal(response.status, body?.error?.message ?? `HTTP status ${response.status}`);
}

/** A view is drawn again at each key press in a filter, and at each event. Most answers still hold then. */
const answers = new Map<string, Promise<unknown>>();

/** With `json`, it is a POST. */
export function request<T>(path: string, json?: string): Promise<T> {
  const question = `${path} ${json ?? ""}`;
  const answer = answers.get(question) ?? ask(path, json);
  answers.set(question, answer);
  return answer as Promise<T>;
}

/** All answers, or those whose paths match. */
export function forgetAnswers(paths = /^/): void {
  for (const question of answers.keys()) if (paths.test(question)) answers.delete(question);
}

export function get<Path extends keyof Answers>(
  path: Path,
  query: Query = {},
): Promise<Answers[Path]> {
  return request(path + queryString(query));
}

/** Gives nothing in place of a refusal with this status. */
export function unless<T>(status: number, answer: Promise<T>): Promise<T | undefined> {
  return answer.catch((error: unknown) => {
    if (error instanceof Refusal && error.status === status) return undefined;
    throw error;
  });
}
