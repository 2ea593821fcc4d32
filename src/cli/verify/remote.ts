/** Questions to a running cache. */
import { InputError, messageOf } from "../../errors.js";
import type { Absence } from "../../history/absences.js";
import { limits } from "../../limits.js";
import { withoutSecrets } from "../../resources/uri.js";
import type { VerifyRequest } from "../../verify/batch.js";
import { mechanisms, type RouteVerdict } from "../../verify/verdicts.js";

export type Answer = (RouteVerdict & { absent?: Absence[] }) | { routes: RouteVerdict[] };

export function verdictsIn(answer: Answer): RouteVerdict[] {
  return "routes" in answer ? answer.routes : [answer];
}

export function publicUrl(address: string): string {
  return withoutSecrets(new URL(address)).replace(/\/+$/, "");
}

async function send(
  address: string,
  path: string,
  query: object,
  body?: string | Uint8Array,
): Promise<[Response, Buffer]> {
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) {
    throw new InputError("--cache takes a URL such as http://127.0.0.1:8323");
  }
  const { username, password, search: given } = new URL(address);
  const members = Object.entries(query).filter(([, value]) => value !== undefined);
  const added = new URLSearchParams(
    members.map(([name, value]): [string, string] => [name, String(value)]),
  ).toString();
  const search = added === "" ? given : `${given === "" ? "?" : `${given}&`}${added}`;
  const headers = new Headers({ "content-type": "application/json" });
  try {
    const login = Buffer.from(decodeURIComponent(`${username}:${password}`));
    if (username) headers.set("authorization", `Basic ${login.toString("base64")}`);
    const response = await fetch(`${publicUrl(address)}/${path}${search}`, {
      method: body !== undefined ? "POST" : "GET",
      headers,
      body,
      signal: AbortSignal.timeout(limits.fetchSeconds * 1000),
    });
    return [response, Buffer.from(await response.arrayBuffer())];
  } catch (error) {
    throw new InputError(
      `cannot reach ${publicUrl(address)}: ${messageOf((error as Error).cause ?? error)}`,
    );
  }
}

const NOT_OURS = "this is not what a Pathlet cache sends";

/** `list` is the member that a good answer has. With a `file`, it is a POST. */
export async function getFromCache<T>(
  address: string,
  route: string,
  query: object,
  list: string,
  file?: Uint8Array,
): Promise<T> {
  const [{ ok, status }, text] = await send(address, `api/v1/${route}`, query, file);
  let problem = NOT_OURS;
  try {
    const body = JSON.parse(String(text));
    if (!ok) problem = body.error.message;
    else if (Array.isArray(body[list])) return body;
  } catch {
    // It is neither an answer nor one of our errors.
  }
  throw new InputError(`${publicUrl(address)} answered ${status}: ${problem}`);
}

/** An export, by its path. */
export async function getFileFromCache(address: string, path: string): Promise<Buffer> {
  const [{ ok, status }, bytes] = await send(address, path, {});
  if (ok) return bytes;
  const problem = status === 503 ? "it has no table to serve" : NOT_OURS;
  throw new InputError(`${publicUrl(address)} answered ${status}: ${problem}`);
}

export async function askCache(
  address: string,
  request: VerifyRequest,
  at?: number,
): Promise<Answer> {
  const [{ ok, status }, text] = await send(
    address,
    "api/v1/verify",
    {},
    JSON.stringify({ ...request, at }),
  );
  let problem = NOT_OURS;
  try {
    const body: Answer & { error: { message: string } } = JSON.parse(String(text));
    // A cache of release 0.1 gives four verdicts.
    for (const verdict of ok ? verdictsIn(body) : []) {
      verdict.bgpsec ??= { state: "unsigned", reason: "the cache does not check BGPsec", hops: [] };
    }
    if (!ok) problem = body.error.message;
    else if (verdictsIn(body).every((it) => mechanisms.every((name) => it[name].state)))
      return body;
  } catch {
    // It is neither a verdict nor one of our errors.
  }
  throw new InputError(`${publicUrl(address)} answered ${status}: ${problem}`);
}

const PAGE = 10_000;

/** As many pages as it takes to reach the query's limit, as one. */
export async function allPages<
  Query extends { limit: number },
  Page extends { nextCursor: string | null },
>(
  read: (query: Query) => Promise<Page>,
  query: Query,
  itemsOf: (page: Page) => unknown[],
): Promise<Page> {
  const whole = await read({ ...query, limit: Math.min(query.limit, PAGE) });
  const items = itemsOf(whole);
  while (whole.nextCursor !== null && items.length < query.limit) {
    const limit = Math.min(query.limit - items.length, PAGE);
    const page = await read({ ...query, limit, cursor: whole.nextCursor });
    items.push(...itemsOf(page));
    whole.nextCursor = page.nextCursor;
  }
  return whole;
}
