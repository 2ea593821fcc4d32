/** Serves an output folder's RRDP files over HTTPS, and keeps them in line with the topology file. */
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { InputError, messageOf } from "../../base/errors.js";
import { trackConnections } from "../../base/sockets.js";
import { currentTime } from "../../base/time.js";
import { sha256 } from "../encoding/keys.js";
import { follow, versionOf } from "../follow.js";
import { readTopology, type Topology } from "../topology/topology.js";
import { httpsIdentity } from "./https-identity.js";
import { layout, TRUST_ANCHOR } from "./output.js";
import { type Publication, type PublishOptions, publish } from "./publish.js";
import { NOTIFICATION, SERIAL_FILE } from "./rrdp.js";

export interface ServeOptions extends Omit<PublishOptions, "time"> {
  /** By default the port of the RRDP URL, on loopback. With port 0, the URL follows the listener. */
  listen?: { host: string; port: number };
  onPublished(publication: Publication): void;
  /** A later publication failed. The last good one stays, and is still renewed. */
  onError(error: unknown): void;
}

export interface RepositoryServer {
  readonly url: string;
  readonly address: AddressInfo;
  close(): Promise<void>;
}

const RETRY_SECONDS = 30;
/** A change that was held back is tried again, since the routes may have changed. */
const RETRIAL_SECONDS = 600;

async function answer(
  folder: string,
  base: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (request.method !== "GET" && request.method !== "HEAD") {
    response.writeHead(405, { allow: "GET, HEAD" }).end();
    return;
  }
  const file = request.url?.startsWith(base) ? request.url.slice(base.length) : "";
  const isServed = file === NOTIFICATION || file === TRUST_ANCHOR || SERIAL_FILE.test(file);
  const body = isServed && (await readFile(join(folder, file)).catch(() => undefined));
  if (!body) {
    response.writeHead(404).end();
    return;
  }
  const etag = `"${sha256(body).toString("base64url")}"`;
  response.statusCode = request.headers["if-none-match"] === etag ? 304 : 200;
  response.setHeader("content-type", file === TRUST_ANCHOR ? "application/pkix-cert" : "text/xml");
  response.setHeader("cache-control", "no-cache").setHeader("etag", etag).end(body);
}

function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

function loopbackFor(url: URL): { host: string; port: number } {
  const host = /^(127(\.\d+){3}|::1)$/.test(hostOf(url)) ? hostOf(url) : "127.0.0.1";
  return { host, port: Number(url.port || 443) };
}

export async function serveRepository(
  file: string,
  dir: string,
  options: ServeOptions,
): Promise<RepositoryServer> {
  const read = versionOf(file);
  let topology = readTopology(file);
  const written = topology.repository.rrdp;
  const url = new URL(written);
  const listen = options.listen ?? loopbackFor(url);
  const server = createServer((request, response) => {
    void answer(layout(dir).rrdp, url.pathname, request, response);
  });
  const endConnections = trackConnections(server);
  await once(server.listen(listen), "listening").catch((error: unknown) => {
    throw new InputError(
      `cannot listen on ${listen.host} port ${listen.port}: ${messageOf(error)}`,
    );
  });
  server.on("error", options.onError);
  const address = server.address() as AddressInfo;
  if (listen.port === 0) url.port = String(address.port);
  const rrdp = listen.port === 0 ? url.href : written;

  let [renewAt, rollKey] = [Infinity, options.rollKey];
  async function republish(next: Topology): Promise<Publication> {
    if (next.repository.rrdp !== written) {
      throw new InputError(`${file} now has another "rrdp" URL; restart to serve that one`);
    }
    topology = next;
    // Stands if this attempt fails.
    renewAt = currentTime() + RETRY_SECONDS;
    const served = { ...next, repository: { ...next.repository, rrdp } };
    const publication = await publish(served, dir, { ...options, rollKey });
    rollKey = false;
    const { isHeldBack } = publication.decision;
    renewAt = Math.min(
      publication.renewAt,
      isHeldBack ? currentTime() + RETRIAL_SECONDS : Infinity,
    );
    options.onPublished(publication);
    return publication;
  }

  try {
    const { httpsCaKey } = await republish(topology);
    server.setSecureContext(await httpsIdentity(httpsCaKey, [hostOf(url)]));
  } catch (error) {
    server.close();
    throw error;
  }

  const stop = follow(file, read, {
    dueAt: () => renewAt,
    run: async (isEdited) => republish(isEdited ? readTopology(file) : topology),
    onError: options.onError,
  });

  return {
    url: rrdp,
    address,
    async close() {
      server.close();
      endConnections();
      await stop();
    },
  };
}
