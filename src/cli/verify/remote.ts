import { InputError, messageOf } from "../../errors.js";
import { limits } from "../../limits.js";

/** The message in one of our own error bodies. */
function complaint(body: string): string | undefined {
  try {
    const message: unknown = JSON.parse(body).error.message;
    return typeof message === "string" ? message : undefined;
  } catch {
    return undefined;
  }
}

/** Without a user name and password, for messages. */
export function publicUrl(url: string): string {
  return url.replace(/\/\/[^/]*@/, "//");
}

/** Asks a cache that the user named: a GET, or a POST of this JSON. */
export async function ask(address: string, json?: string): Promise<Buffer> {
  const name = publicUrl(address);
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) {
    throw new InputError(`"${name}" is not a URL such as http://127.0.0.1:8323`);
  }
  const { username, password } = new URL(address);
  const headers = new Headers(json === undefined ? {} : { "content-type": "application/json" });
  try {
    const login = decodeURIComponent(`${username}:${password}`);
    if (login !== ":")
      headers.set("authorization", `Basic ${Buffer.from(login).toString("base64")}`);
    const signal = AbortSignal.timeout(limits.fetchSeconds * 1000);
    const response = await fetch(name, {
      method: json === undefined ? "GET" : "POST",
      headers,
      body: json,
      signal,
    });
    const body = Buffer.from(await response.arrayBuffer());
    if (response.ok) return body;
    throw new InputError(
      `${name} answered ${response.status}: ${complaint(body.toString()) ?? response.statusText}`,
    );
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`cannot reach ${name}: ${messageOf((error as Error).cause ?? error)}`);
  }
}
