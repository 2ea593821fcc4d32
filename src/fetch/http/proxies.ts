/** The proxies that the environment names, read as curl and rsync read them. */
import { unescape as unescapeUri } from "node:querystring";
import { InputError } from "../../base/errors.js";

export interface Proxies {
  /** URLs. */
  http: string | undefined;
  https: string | undefined;
  /** As rsync takes it: HOST:PORT, perhaps after USER:PASSWORD@. */
  rsync: string | undefined;
}

type Environment = Readonly<Record<string, string | undefined>>;

const schemes = ["http:", "https:", "socks5:", "socks:"];

/** The message never shows the value, which may hold a password. */
function readProxy(name: string, text: string, allowed: readonly string[]): URL {
  const withScheme = text.includes("://")
    ? text.replace(/^socks5h:/i, "socks5:")
    : `http://${text}`;
  const url = URL.canParse(withScheme) ? new URL(withScheme) : undefined;
  if (!url?.hostname) {
    throw new InputError(
      `${name} does not name a proxy; give HOST:PORT, or http://USER:PASSWORD@HOST:PORT`,
    );
  }
  if (allowed.includes(url.protocol)) return url;
  throw new InputError(
    `${name} names a ${url.protocol}// proxy; Pathlet can use ${allowed.join("//, ")}// there`,
  );
}

function webProxy(environment: Environment, ...variables: string[]): string | undefined {
  for (const name of variables.flatMap((it) => [it, it.toUpperCase()])) {
    const text = environment[name]?.trim();
    if (text) return readProxy(name, text, schemes).href;
  }
  return undefined;
}

function rsyncProxy(environment: Environment): string | undefined {
  const text = environment.RSYNC_PROXY?.trim();
  if (!text) return undefined;
  const { username, password, hostname, port } = readProxy("RSYNC_PROXY", text, ["http:"]);
  const login = username ? `${unescapeUri(username)}:${unescapeUri(password)}@` : "";
  return `${login}${hostname}:${port || 80}`;
}

export function readProxies(environment: Environment): Proxies {
  return {
    http: webProxy(environment, "http_proxy", "all_proxy"),
    https: webProxy(environment, "https_proxy", "http_proxy", "all_proxy"),
    rsync: rsyncProxy(environment),
  };
}

export const noProxies: Proxies = { http: undefined, https: undefined, rsync: undefined };
