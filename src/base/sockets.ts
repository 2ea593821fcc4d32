/** What the RTR, HTTP and BMP listeners share. */
import { isIP, type Server, type Socket } from "node:net";
import { codeOf, InputError, messageOf } from "./errors.js";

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

/** Gives a function that ends its connections. Node's own misses those still in a TLS handshake. */
export function trackConnections(server: Server): () => void {
  const sockets = new Set<Socket>();
  server.on("connection", (socket: Socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
  });
  return () => {
    for (const socket of sockets) socket.destroy();
  };
}

export function parseEndpoint(text: string): { host: string; port: number } {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([\w.-]+)):(\d+)$/.exec(text) ?? [];
  const host = bracketed ?? plain ?? "";
  // Digits and dots that are no address would go to the resolver as a name.
  const sound = bracketed ? isIP(host) === 6 : isIP(host) === 4 || /[^\d.]/.test(host);
  if (sound && Number(port) <= 65_535) return { host, port: Number(port) };
  const given = /(?:^|:)(\d+)\/?$/.exec(text)?.[1];
  const example = Number(given) <= 65_535 ? given : "PORT";
  throw new InputError(
    `"${text}" is not an address and port such as 127.0.0.1:${example} or [::]:${example}`,
  );
}
