/** Requests to a running cache's HTTP API. Every failure is an InputError that names the cache. */
import { InputError, messageOf } from "../base/errors.js";
import { withLogin } from "../base/login.js";
import { limits } from "../limits.js";
import type { Overview } from "../monitor/reports.js";
import { withoutSecrets } from "../resources/uri.js";

export function publicUrl(address: string): string {
  return withoutSecrets(new URL(address)).replace(/\/+$/, "");
}

/** With a `body`, it is a POST. */
export async function send(
  address: string,
  path: string,
  query: object,
  body?: string | Uint8Array,
): Promise<[Response, Buffer]> {
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) {
    throw new InputError("--cache takes a URL such as http://127.0.0.1:8323");
  }
  const { username, password, search: given } = new URL(withLogin(address, true));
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

function badAnswer(address: string, status: number, problem: string): InputError {
  return new InputError(`${publicUrl(address)} answered ${status}: ${problem}`);
}

/** The JSON of a response. `isExpected` may throw on JSON of another shape. */
export function readAnswer<T>(
  address: string,
  [{ ok, status }, text]: [Response, Buffer],
  isExpected: (answer: T) => boolean,
): T {
  let problem = NOT_OURS;
  try {
    const body: T & { error: { message: string } } = JSON.parse(String(text));
    if (!ok) problem = body.error.message;
    else if (isExpected(body)) return body;
  } catch {
    // It is neither an answer nor one of our errors.
  }
  throw badAnswer(address, status, problem);
}

/** `list` is the member that a good answer has. With a `file`, it is a POST. */
export async function getFromCache<T>(
  address: string,
  route: string,
  query: object,
  list: string,
  file?: Uint8Array,
): Promise<T> {
  const response = await send(address, `api/v1/${route}`, query, file);
  return readAnswer<T>(address, response, (answer) => Array.isArray(answer[list as keyof T]));
}

/** The routers and peers that its live routes come from. */
export function getOverview(address: string): Promise<Overview> {
  return getFromCache(address, "bgp/peers", {}, "peers");
}

/** An export, by its path. */
export async function getFileFromCache(address: string, path: string): Promise<Buffer> {
  const [response, bytes] = await send(address, path, {});
  if (response.ok) return bytes;
  if (response.status === 503) throw badAnswer(address, 503, "it has no table to serve");
  return readAnswer(address, [response, bytes], () => false);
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
