/** The types that a setting can have: how each is read, from text or TOML, and written back. */
import { isIP } from "node:net";
import { resolve } from "node:path";
import { InputError } from "../../base/errors.js";
import { formatEndpoint, parseEndpoint } from "../../base/sockets.js";
import { formatTime, parseTime } from "../../base/time.js";
import { parseAsn } from "../../resources/asn.js";
import { formatPrefix, type Prefix, parsePrefixOrAddress } from "../../resources/prefix.js";
import type { Transport } from "../../rtr/transport.js";
import { parseNeighborRole, type Role } from "../../verify/route.js";

export type Scalar = string | number | boolean;

export interface Kind<T> {
  /** Stands for the value in `--help`. A switch has none. */
  placeholder?: string;
  /** Whether one flag may give several, with commas between them. */
  commas?: boolean;
  choices?: readonly string[];
  /** `base` is the directory that a relative path starts from. */
  read(text: string, base: string): T;
  write(value: T): Scalar;
}

export interface Listener {
  transport: Transport;
  host: string;
  port: number;
}

const same = <T extends Scalar>(value: T): T => value;

export function path(placeholder: string): Kind<string> {
  return { placeholder, read: (text, base) => resolve(base, text), write: same };
}

export const HIDDEN = "***";

export function refuseHidden(isHidden: boolean): void {
  if (isHidden)
    throw new InputError(
      `${HIDDEN} is how \`pathlet config\` hides a secret; put the real one back`,
    );
}

/** A complaint never quotes the text, which may hold a secret. `shown` gives what is none. */
function url(schemes: string[], example: string, shown: (url: URL) => string): Kind<string> {
  return {
    placeholder: "URL",
    read(text) {
      const parsed = URL.canParse(text) && !/\s/.test(text) ? new URL(text) : undefined;
      if (!parsed?.hostname || !schemes.includes(parsed.protocol.slice(0, -1)))
        throw new InputError(`that is not a URL such as ${example}`);
      refuseHidden(text.includes(HIDDEN));
      return text;
    },
    write: (text) => shown(new URL(text)),
  };
}

const hostPart = ({ protocol, username, password, host }: URL): string =>
  `${protocol}//${username || password ? `${HIDDEN}@` : ""}${host}`;
const withoutQuery = (it: URL): string => hostPart(it) + it.pathname + (it.search && `?${HIDDEN}`);

export const pageUrl = url(["http", "https"], "https://rpki.example.net", withoutQuery);
export const webSocketUrl = url(["ws", "wss"], "wss://ris-live.ripe.net/v1/ws/", withoutQuery);
export const webhookUrl = url(
  ["http", "https"],
  "https://hooks.example.net/x",
  (it) => hostPart(it) + (it.pathname + it.search === "/" ? "/" : `/${HIDDEN}`),
);

const smtp = url(["smtp", "smtps"], "smtp://mail.example.net:587", hostPart);
/** HOST:PORT alone is plain SMTP. */
export const smtpUrl: Kind<string> = {
  ...smtp,
  read: (text, base) => smtp.read(text.includes("://") ? text : `smtp://${text}`, base),
};

export const fileOrUrl: Kind<string> = {
  placeholder: "FILE|URL",
  read(text, base) {
    if (!/^[a-z][a-z0-9+.-]*:\/\//i.test(text)) return resolve(base, text);
    if (!/^https?:/i.test(text) || !URL.canParse(text)) {
      throw new InputError(`"${text}" is neither a file nor an HTTP or HTTPS URL`);
    }
    const { username, search } = new URL(text);
    refuseHidden(username === HIDDEN || search === `?${HIDDEN}`);
    return text;
  },
  // The effective settings get pasted into tickets.
  write(value) {
    if (!/^https?:/i.test(value)) return value;
    return value.replace(/\/\/[^/?]*@/, `//${HIDDEN}@`).replace(/\?.*/s, `?${HIDDEN}`);
  },
};

export const otherCache: Kind<string> = {
  ...fileOrUrl,
  placeholder: "URL",
  read(text, base) {
    if (!/^rtr:\/\//i.test(text)) return fileOrUrl.read(text, base);
    parseEndpoint(text.replace(/^rtr:\/\/|\/$/gi, ""));
    return text;
  },
};

export const origin: Kind<string> = {
  placeholder: "ORIGIN",
  read(text) {
    const url =
      /^https?:\/\/[^/*@?#\s]+\/?$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
    if (url || text === "*") return url?.origin ?? text;
    throw new InputError(`"${text}" is neither * nor an origin such as https://noc.example.net`);
  },
  write: same,
};

export function integer(placeholder: string, least: number, most: number): Kind<number> {
  return {
    placeholder,
    read(text) {
      if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
      throw new InputError(`"${text}" is not a whole number from ${least} to ${most}`);
    },
    write: same,
  };
}

export const toggle: Kind<boolean> = {
  read(text) {
    if (/^(true|yes|on|1)$/i.test(text)) return true;
    if (/^(false|no|off|0)$/i.test(text)) return false;
    throw new InputError(`"${text}" is neither true nor false`);
  },
  write: same,
};

export function choice<const T extends string>(...choices: T[]): Kind<T> {
  return {
    placeholder: "WORD",
    choices,
    read(text) {
      const chosen = choices.find((it) => it === text.toLowerCase());
      if (chosen) return chosen;
      throw new InputError(`"${text}" is not one of ${choices.join(", ")}`);
    },
    write: same,
  };
}

export const time: Kind<number> = { placeholder: "TIME", read: parseTime, write: formatTime };

export const oid: Kind<string> = {
  placeholder: "OID",
  read(text) {
    if (/^[0-2](\.(0|[1-9]\d*))+$/.test(text)) return text;
    throw new InputError(`"${text}" is not an object identifier such as 1.3.6.1.4.1.32473.1`);
  },
  write: same,
};

export const prefix: Kind<Prefix> = {
  placeholder: "PREFIX",
  read: parsePrefixOrAddress,
  write: formatPrefix,
};

export const asn: Kind<number> = { placeholder: "AS", commas: true, read: parseAsn, write: same };

export const neighborRole: Kind<[number, Role]> = {
  placeholder: "AS=ROLE",
  read: parseNeighborRole,
  write: (pair) => pair.join("="),
};

/** In the form that it has as a metric's label: AS64496, or 192.0.2.0/24. */
export const asOrPrefix: Kind<string> = {
  placeholder: "AS|PREFIX",
  read: (text) =>
    /[/.:]/.test(text) ? formatPrefix(prefix.read(text, "")) : `AS${parseAsn(text)}`,
  write: same,
};

export const endpoint: Kind<{ host: string; port: number }> = {
  placeholder: "HOST:PORT",
  read: parseEndpoint,
  write: ({ host, port }) => formatEndpoint(host, port),
};

export const address: Kind<string> = {
  placeholder: "ADDRESS",
  read(text) {
    if (isIP(text)) return text;
    throw new InputError(`"${text}" is not an IP address`);
  },
  write: same,
};

/** Whoever uses it checks it. */
export function word(placeholder: string): Kind<string> {
  return { placeholder, commas: true, read: same, write: same };
}

/** A listener without `transport` has no TLS. */
export const httpListener: Kind<{ host: string; port: number; transport?: Transport }> = {
  placeholder: "HOST:PORT",
  read(text) {
    const [, scheme, rest = ""] = /^(?:(tls|https):\/\/)?(.*)$/is.exec(text)!;
    return { ...parseEndpoint(rest), ...(scheme && { transport: "tls" }) };
  },
  write: (it) => listener.write({ transport: "tcp", ...it }),
};

export const listener: Kind<Listener> = {
  placeholder: "HOST:PORT",
  read(text, base) {
    const [, scheme = "tcp", rest = ""] = /^(?:(\w+):\/\/)?(.*)$/s.exec(text)!;
    return { transport: choice("tcp", "tls", "ssh").read(scheme, base), ...parseEndpoint(rest) };
  },
  write: (it) =>
    (it.transport === "tcp" ? "" : `${it.transport}://`) + formatEndpoint(it.host, it.port),
};
