/** The RTR listeners: who may connect, and which table they are served. */
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { InputError, messageOf } from "../base/errors.js";
import { formatEndpoint, listenFault, peerAddress } from "../base/sockets.js";
import type { ServedTable } from "../payloads/served-table.js";
import { listsAddress } from "../resources/prefix.js";
import { Answers } from "./answers.js";
import { type RtrOptions, type Settings, settingsOf } from "./options.js";
import type { Served } from "./responder.js";
import { type RouterReport, RouterSession } from "./session.js";
import { SessionIds } from "./session-ids.js";
import type { Transport } from "./transport.js";

export type { RouterReport, RtrOptions };

export interface RtrListener {
  host: string;
  port: number;
  transport: Transport;
  /** Whether to send intents too. A stock router ends its session on their PDU. */
  fc: boolean;
}

const farewells = {
  restart: "Cache Restart",
  shutdown: "Cache Shutdown",
  none: undefined,
} as const;

function needKeys({ acceptors }: Settings, transport: Transport): void {
  if (acceptors[transport]) return;
  const keys = transport === "tls" ? "a certificate and its key" : "a host key and authorized keys";
  throw new InputError(`RTR over ${transport.toUpperCase()} needs ${keys}`);
}

export class RtrServer {
  readonly #served: Served;
  readonly #listeners = new Map<Server, Transport>();
  readonly #sessions = new Set<RouterSession>();

  /** Throws an InputError for a bad option or key file. */
  constructor(options: RtrOptions = {}) {
    this.#served = {
      settings: settingsOf(options),
      answers: undefined,
      sessionIds: undefined,
      standardListeners: [],
      changesOnly: false,
    };
  }

  async listen({ host, port, transport, fc }: RtrListener): Promise<AddressInfo> {
    needKeys(this.#served.settings, transport);
    const server = createServer(
      { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 },
      (socket) => this.#accept(socket, transport, fc),
    );
    try {
      await once(server.listen({ host, port, backlog: 1024 }), "listening");
    } catch (error) {
      const reason = listenFault(error);
      throw new InputError(`cannot listen for RTR on ${formatEndpoint(host, port)}: ${reason}`);
    }
    server.on("error", (error) =>
      this.#warn({ reason: messageOf(error) }, "cannot accept a router"),
    );
    this.#listeners.set(server, transport);
    const address = server.address() as AddressInfo;
    if (!fc) {
      const scheme = transport === "tcp" ? "" : `${transport}://`;
      this.#served.standardListeners.push(scheme + formatEndpoint(host, address.port));
    }
    return address;
  }

  /**
   * Without a table, queries get No Data Available. An answer under way is finished first. With
   * `changesOnly`, routers that hold a known serial get the changes, and all others No Data.
   */
  publish(table: ServedTable | undefined, changesOnly = false): void {
    const served = this.#served;
    served.changesOnly = changesOnly;
    if (table && !served.sessionIds?.belongTo(table)) served.sessionIds = new SessionIds(table);
    served.answers = table && (served.answers?.following(table) ?? new Answers(table));
    for (const session of this.#sessions) session.notify();
  }

  /** Reads the key files again. Connected routers stay. On an InputError nothing has changed. */
  reconfigure(options: RtrOptions): void {
    const settings = settingsOf(options);
    for (const transport of this.#listeners.values()) needKeys(settings, transport);
    this.#served.settings = settings;
  }

  routers(): RouterReport[] {
    return [...this.#sessions].filter((it) => it.open).map((it) => ({ ...it.report }));
  }

  async close(): Promise<void> {
    for (const server of this.#listeners.keys()) server.close();
    this.#listeners.clear();
    this.#served.standardListeners = [];
    const farewell = farewells[this.#served.settings.farewell];
    for (const session of this.#sessions) session.end("info", "the cache is stopping", farewell);
    await Promise.all([...this.#sessions].map((session) => session.closed));
  }

  #accept(socket: Socket, transport: Transport, fc: boolean): void {
    // A failed socket also closes, and its session learns of it that way.
    socket.on("error", () => {});
    const router = peerAddress(socket);
    const refuse = (reason: string): void => {
      socket.destroy();
      this.#warn({ router, transport, reason }, "router refused");
    };
    const refusal = this.#refusalOf(router);
    if (refusal) {
      refuse(refusal);
      return;
    }
    const session = new RouterSession(socket, transport, fc, this.#served);
    this.#sessions.add(session);
    void session.closed.then(() => this.#sessions.delete(session));
    session.run().catch((error: unknown) => refuse(messageOf(error).trim()));
  }

  #refusalOf(router: string): string | undefined {
    const { allow, maxConnections } = this.#served.settings;
    if (allow.length > 0 && !listsAddress(allow, router)) {
      return "its address is not on the allow-list";
    }
    if (this.#sessions.size < maxConnections) return undefined;
    return `the limit of ${maxConnections} connections is reached`;
  }

  #warn(fields: Record<string, unknown>, message: string): void {
    this.#served.settings.logger.warn(fields, message);
  }
}
