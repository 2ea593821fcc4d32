/** Every transport starts as a TCP socket and ends as a byte stream that carries PDUs. */
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";

export type Transport = "tcp" | "tls" | "ssh";

/** Runs a transport's handshake. Rejects if the other side is not who it must be. */
export type Handshake = (socket: Socket) => Promise<Duplex>;

/** How long a last PDU may take to leave. */
const LINGER_MS = 2000;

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
