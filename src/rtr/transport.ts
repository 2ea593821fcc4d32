/** Every transport starts as a TCP socket and ends as a byte stream that carries PDUs. */
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";

export type Transport = "tcp" | "tls" | "ssh";

/** Runs a transport's handshake. Rejects if the router is not to be served. */
export type Acceptor = (socket: Socket) => Promise<Duplex>;

/** How long a last PDU may take to leave. */
const LINGER_MS = 2000;

/** A dual-stack listener reports an IPv4 client as ::ffff:192.0.2.1; a link-local one has a zone. */
export function peerAddress(socket: Socket): string {
  return (socket.remoteAddress ?? "").replace(/^::ffff:(?=\d+\.)|%.*$/g, "");
}

export function formatEndpoint(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Closing a socket with unread input sends a reset, which can overtake the last PDU: so drain it. */
export function hangUp(stream: Duplex, socket: Socket, lastPdu?: Buffer): void {
  if (socket.destroyed) return;
  if (stream.writable) stream.end(lastPdu);
  stream.on("readable", () => {
    while (stream.read() !== null);
  });
  const timer = setTimeout(() => socket.destroy(), LINGER_MS);
  socket.once("close", () => clearTimeout(timer));
}
