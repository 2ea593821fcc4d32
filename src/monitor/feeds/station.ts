/** The BMP listeners, and who may connect. Nothing is ever sent to a router. */
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { InputError, messageOf } from "../../base/errors.js";
import { formatEndpoint, listenFault, peerAddress } from "../../base/sockets.js";
import { listsAddress, type Prefix } from "../../resources/prefix.js";
import { BmpConnection, type Intake } from "./bmp-connection.js";

export interface Admission {
  /** With none, any address may connect. */
  readonly allow: readonly Prefix[];
  readonly maxConnections: number;
}

/** BMP has no keepalive of its own, and the routes of a router that has vanished must not stay. */
const KEEPALIVE_MILLISECONDS = 10_000;
const NOT_ALLOWED = "its address is not on the allow-list";

export class Station {
  readonly #intake: Intake;
  readonly #connections = new Set<BmpConnection>();
  #admission: Admission;

  constructor(intake: Intake, admission: Admission) {
    this.#intake = intake;
    this.#admission = admission;
  }

  /** Gives the port. */
  async listen(host: string, port: number): Promise<number> {
    const server = createServer(
      { keepAlive: true, keepAliveInitialDelay: KEEPALIVE_MILLISECONDS },
      (socket) => this.#accept(socket),
    );
    try {
      await once(server.listen({ host, port }), "listening");
    } catch (error) {
      const reason = listenFault(error);
      throw new InputError(`cannot listen for BMP on ${formatEndpoint(host, port)}: ${reason}`);
    }
    server.on("error", (error) =>
      this.#intake.logger.warn({ reason: messageOf(error) }, "cannot accept a BMP session"),
    );
    return (server.address() as AddressInfo).port;
  }

  /** A router that is no longer allowed loses its session. */
  admit(admission: Admission): void {
    this.#admission = admission;
    for (const connection of this.#connections)
      if (!this.#allows(connection.router)) connection.end(NOT_ALLOWED);
  }

  #allows(router: string): boolean {
    const { allow } = this.#admission;
    return allow.length === 0 || listsAddress(allow, router);
  }

  #refusalOf(router: string): string | undefined {
    const { maxConnections } = this.#admission;
    if (!this.#allows(router)) return NOT_ALLOWED;
    if (this.#connections.size < maxConnections) return undefined;
    return `the limit of ${maxConnections} connections is reached`;
  }

  #accept(socket: Socket): void {
    const router = peerAddress(socket);
    const reason = this.#refusalOf(router);
    if (reason) {
      socket.destroy();
      this.#intake.logger.warn({ router, reason }, "BMP session refused");
      return;
    }
    const connection = new BmpConnection(socket, router, this.#intake);
    this.#connections.add(connection);
    socket.on("close", () => this.#connections.delete(connection));
  }
}
