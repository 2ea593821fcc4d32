/** Every transport starts as a TCP socket and ends as a byte stream that carries PDUs. */
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { codeOf, messageOf } from "../errors.js";

export type Transport = "tcp" | "tls" | "ssh";

/** Runs a transport's handshake. Rejects if the other side is not who it must be. */
export type Handshake = (socket: Socket) => Promise<Duplex>;

/** How long a last PDU may take to leave. */
const LINGER_MS = 2000;

/** A dual-stack listener reports an IPv4 client as ::ffff:192.0.2.1; a link-local one has a zone. */
export function peerAddress(socket: Socket): string {
  return (socket.remoteAddress ?? "").replace(/^::ffff:(?=\d+\.)|%.*$/g, "");
}

export function formatEndpoint(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

const listenFaults: Record<string, string> = {
  EADDRINUSE: "the address is in use",
  EADDRNOTAVAIL: "this machine has no such address",
  EACCES: "permission denied; a port below 1024 needs CAP_NET_BIND_SERVICE",
};

export function listenFault(error: unknown): string {
  return listenFaults[codeOf(error) ?? ""] ?? messageOf(error);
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
