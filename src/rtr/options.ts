/** What an RTR server can be told, and the checks that turn it into settings. */
import { InputError } from "../base/errors.js";
import { type Logger, silentLogger } from "../base/log.js";
import { limitRepeats } from "../base/log-repeats.js";
import { type Prefix, parsePrefix } from "../resources/prefix.js";
import { DEFAULT_FC_PDU_TYPE, defaultTimers, pduTypes, type Timers, timerRanges } from "./pdu.js";
import { type SshServerFiles, sshAcceptor } from "./ssh.js";
import { type TlsServerFiles, tlsAcceptor } from "./tls.js";
import type { Handshake, Transport } from "./transport.js";

type Farewell = "restart" | "shutdown" | "none";

export interface RtrOptions {
  /** What End of Data tells routers, in seconds. The defaults are those of RFC 8210. */
  timers?: Partial<Timers>;
  /** 0, 1 or 2; by default 2. */
  maxVersion?: number;
  fcPduType?: number;
  /** The prefixes that routers may connect from. With none, any address may. */
  allow?: readonly (string | Prefix)[];
  /**
   * Routers in these prefixes get, after each whole table, the withdrawal of every ASPA that went
   * in the serials that we keep. BIRD 2.17 needs that; other routers end the session on it.
   */
  repeatWithdrawals?: readonly (string | Prefix)[];
  /** Over all listeners. */
  maxConnections?: number;
  /**
   * What version 2 routers are told on `close`: to keep our data, or to flush it. By default
   * nothing, since BIRD flushes on any error code that it does not know, Cache Restart included.
   */
  farewell?: Farewell;
  tls?: TlsServerFiles;
  ssh?: SshServerFiles;
  logger?: Logger;
}

export interface Settings {
  timers: Timers;
  maxVersion: number;
  fcPduType: number;
  allow: readonly Prefix[];
  repeatWithdrawals: readonly Prefix[];
  maxConnections: number;
  farewell: Farewell;
  acceptors: Record<Transport, Handshake | undefined>;
  logger: Logger;
}

function inRange(what: string, value: number, low: number, high: number): number {
  if (Number.isInteger(value) && value >= low && value <= high) return value;
  throw new InputError(`${what} must be a whole number from ${low} to ${high}, not ${value}`);
}

export function checkedVersion(version = 2): number {
  return inRange("the RTR version", version, 0, 2);
}

/** The lower types are taken, and 255 is reserved. */
export function checkedFcPduType(type = DEFAULT_FC_PDU_TYPE): number {
  return inRange("the FC PDU type", type, pduTypes.aspa + 1, 254);
}

function checkedTimers(given: Partial<Timers> = {}): Timers {
  const checked = (name: keyof Timers): number =>
    inRange(`the RTR ${name} interval`, given[name] ?? defaultTimers[name], ...timerRanges[name]);
  const timers = {
    refresh: checked("refresh"),
    retry: checked("retry"),
    expire: checked("expire"),
  };
  for (const name of ["refresh", "retry"] as const) {
    if (timers.expire > timers[name]) continue;
    throw new InputError(
      `the RTR expire interval (${timers.expire}) must be longer than the ${name} interval (${timers[name]})`,
    );
  }
  return timers;
}

function checkedPrefixes(given: readonly (string | Prefix)[] = []): Prefix[] {
  return given.map((it) => (typeof it === "string" ? parsePrefix(it) : it));
}

/** Reads the key files. Throws an InputError for anything wrong. */
export function settingsOf(options: RtrOptions): Settings {
  return {
    timers: checkedTimers(options.timers),
    maxVersion: checkedVersion(options.maxVersion),
    fcPduType: checkedFcPduType(options.fcPduType),
    allow: checkedPrefixes(options.allow),
    repeatWithdrawals: checkedPrefixes(options.repeatWithdrawals),
    maxConnections: inRange("the cap on RTR connections", options.maxConnections ?? 1000, 1, 1e6),
    farewell: options.farewell ?? "none",
    acceptors: {
      tcp: async (socket) => socket,
      tls: options.tls && tlsAcceptor(options.tls),
      ssh: options.ssh && sshAcceptor(options.ssh),
    },
    // Anyone who can reach a port can connect, or be refused, at will.
    logger: limitRepeats(options.logger ?? silentLogger, ["info", "warn"]),
  };
}
