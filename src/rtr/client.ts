/** An RTR client: it keeps a copy of a cache's table, as a router does, and reports each change. */
import { EventEmitter } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { readOptions, type Shape } from "../base/arguments.js";
import { InputError, messageOf } from "../base/errors.js";
import { formatEndpoint } from "../base/sockets.js";
import type { Delta } from "../payloads/delta.js";
import { countChanges, deltaBetween } from "../payloads/delta.js";
import type { Snapshot } from "../payloads/snapshot.js";
import { emptySnapshot } from "../payloads/snapshot.js";
import { type CacheAddress, ClosedUnanswered, followConnection } from "./client-connection.js";
import { CacheRefusal, type RtrState } from "./follower.js";
import { checkedFcPduType, checkedVersion } from "./options.js";
import { defaultTimers, ProtocolError } from "./pdu.js";
import { type SshClientFiles, sshConnector } from "./ssh.js";
import { type TlsClientFiles, tlsConnector } from "./tls.js";

export interface RtrClientOptions {
  host: string;
  port: number;
  /** The highest version to offer; by default 2. */
  maxVersion?: number;
  fcPduType?: number;
  tls?: TlsClientFiles;
  ssh?: SshClientFiles;
  /** Seconds for which the cache may be silent while we wait for it; by default 60. */
  timeout?: number;
}

export interface RtrUpdate {
  /** What differs from the table before. The first update announces everything. */
  delta: Delta;
  /** Undefined if the table has been dropped: it expired, or the cache made a fatal error. */
  state: RtrState | undefined;
}

export type { RtrState };

/** After any other report, a router must drop what it has learned (8210bis, section 12). */
const notFatal = new Set<string | undefined>([
  "No Data Available",
  "Unsupported Protocol Version",
  "Cache Restart",
]);

/**
 * StayRTR 0.6 often closes the connection before its refusal of version 2 has left. One such close
 * could be a restart, which must not cost us the ASPAs; this many in a row are a refusal.
 */
const CLOSES_THAT_REFUSE = 3;

const shape: Shape<RtrClientOptions> = {
  host: "text",
  port: "a number",
  maxVersion: "a number",
  fcPduType: "a number",
  tls: "an object",
  ssh: "an object",
  timeout: "a number",
};

export class RtrClient extends EventEmitter<{ change: [RtrUpdate]; fault: [Error] }> {
  readonly #cache: CacheAddress;
  readonly #maxVersion: number;
  readonly #closing = new AbortController();
  #state: RtrState | undefined;
  #expiry: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;

  /** Throws an InputError for a bad option or key file. Connects on `start`. */
  constructor(given: RtrClientOptions) {
    super();
    const options = readOptions(given, shape, ["host", "port"]);
    const { host, port, tls, ssh, timeout = 60 } = options;
    if (tls && ssh) throw new InputError("choose TLS or SSH, not both");
    this.#maxVersion = checkedVersion(options.maxVersion);
    this.#cache = {
      host,
      port,
      timeout,
      name: formatEndpoint(host, port),
      fcPduType: checkedFcPduType(options.fcPduType),
      secure: tls ? tlsConnector(host, tls) : ssh && sshConnector(ssh),
      signal: this.#closing.signal,
    };
  }

  /** Always a whole table that has not expired, or nothing. */
  get snapshot(): Snapshot | undefined {
    return this.#state?.snapshot;
  }

  get state(): RtrState | undefined {
    return this.#state;
  }

  /** Follows the cache until `close`, connecting again after every fault. */
  start(): void {
    this.#running ??= this.#run();
  }

  /** Starts, and gives the table once there is one. Rejects at the first fault, but keeps trying. */
  synchronised(): Promise<RtrState> {
    this.start();
    const { signal } = this.#closing;
    return new Promise((resolve, reject) => {
      const settle = (outcome: RtrState | Error): void => {
        this.off("change", onChange).off("fault", settle);
        signal.removeEventListener("abort", onClose);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const onChange = ({ state }: RtrUpdate): void => state && settle(state);
      const onClose = (): void => settle(new Error(`${this.#cache.name}: the client was closed`));
      this.on("change", onChange).on("fault", settle);
      signal.addEventListener("abort", onClose);
      if (signal.aborted) onClose();
      else if (this.#state) settle(this.#state);
    });
  }

  /** Ends the connection and drops the table, which nothing would keep current. */
  async close(): Promise<void> {
    this.#closing.abort();
    await this.#running;
    clearTimeout(this.#expiry);
    this.#state = undefined;
  }

  async #run(): Promise<void> {
    const { signal } = this.#closing;
    let version = this.#maxVersion;
    let closes = 0;
    for (let failures = 0; !signal.aborted; ) {
      const before = this.#state;
      const fault = await followConnection(this.#cache, version, this.#state, (state) =>
        this.#adopt(state),
      );
      if (signal.aborted) return;
      const refusal = fault instanceof CacheRefusal ? fault : undefined;
      if (refusal?.report === "Unsupported Protocol Version" && version > 0) {
        // Not to the report's own version: StayRTR refuses 2 in version 0, and yet speaks 1.
        version--;
        continue;
      }
      if (fault instanceof ClosedUnanswered && version === 2 && !this.#state) {
        if (++closes % CLOSES_THAT_REFUSE === 0) version--;
        continue;
      }
      closes = 0;
      if (this.#state !== before) failures = 0;
      const { retry } = this.#state?.timers ?? defaultTimers;
      if (fault instanceof ProtocolError || (refusal && !notFatal.has(refusal.report)))
        this.#drop();
      const report = fault instanceof ProtocolError ? `${fault.report}: ` : "";
      const message = `${this.#cache.name}: ${report}${messageOf(fault).trim()}`;
      this.emit("fault", new Error(message, { cause: fault }));
      version = this.#state?.version ?? this.#maxVersion;
      // A restart takes seconds, so try again soon at first, and back off to the retry interval.
      await sleep(Math.min(2 ** failures++, retry) * 1000, null, { signal }).catch(() => {});
    }
  }

  #adopt(state: RtrState): void {
    const before = this.#state;
    this.#state = state;
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.#drop(), state.timers.expire * 1000);
    const delta = deltaBetween(before?.snapshot ?? emptySnapshot, state.snapshot);
    if (!before || countChanges(delta) > 0) this.#announce({ delta, state });
  }

  #drop(): void {
    const before = this.#state;
    this.#state = undefined;
    clearTimeout(this.#expiry);
    if (before)
      this.#announce({ delta: deltaBetween(before.snapshot, emptySnapshot), state: undefined });
  }

  /** Outside the connection's own error handling: a listener's exception is not the cache's fault. */
  #announce(update: RtrUpdate): void {
    queueMicrotask(() => this.emit("change", update));
  }
}
