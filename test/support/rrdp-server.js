/**
 * An RRDP repository over HTTPS on 127.0.0.1, with a certificate issued on the spot.
 *
 *     const server = await serveRrdp();           // t.after(() => server.close())
 *     const world = await createWorld({ server }); // every CA points at it, and so does the TAL
 *     await world.publish();                      // also writes the server's next serial
 *
 * `url` (ends in a slash), `notify`, `port`
 * `caFile`, `ca`       the CA to trust, as a file and as PEM; the same for all servers of a process
 * `publish(files)`     makes this Map of rsync URI to bytes the next serial, with a delta
 * `reset(files?)`      starts a new session
 * `session`            `{ id, serial, deltas }`; assign to it and `publish` again to drop deltas
 * `served`             Map of path below `url` to bytes: "notification.xml", "ta.cer",
 *                      "SESSION/SERIAL/snapshot.xml", "SESSION/SERIAL/delta.xml". Edit it freely.
 * `requests`           the paths asked for so far, in the same form
 * `intercept`          set to `(request, response, path) => true` to answer a request yourself
 */
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { trackConnections } from "#pathlet/base/sockets";
import { generateKey } from "#pathlet/issuer/encoding/keys";
import { httpsCaCertificate, httpsIdentity } from "#pathlet/issuer/publish/https-identity";
import { advanceSession, NOTIFICATION, newSession, rrdpFiles } from "#pathlet/issuer/publish/rrdp";
import { scratch } from "./scratch.js";

const caKey = await generateKey("ec");
const ca = await httpsCaCertificate(caKey);

/** `{ key, cert }` for any TLS server, with the `ca` and `caFile` that vouch for it. */
export async function tlsIdentity(hosts = ["localhost", "127.0.0.1", "::1"]) {
  const caFile = join(scratch(), "https-ca.pem");
  writeFileSync(caFile, ca);
  return { ...(await httpsIdentity(caKey, hosts)), ca, caFile };
}

/** `host` is the name in its URLs, `hosts` the names in its certificate. */
export async function serveRrdp({ host = "127.0.0.1", hosts, port = 0 } = {}) {
  const { key, cert, caFile } = await tlsIdentity(hosts);
  const https = createServer({ key, cert }, async (request, response) => {
    const path = request.url.slice(1);
    server.requests.push(path);
    if (await server.intercept?.(request, response, path)) return;
    const body = server.served.get(path);
    response.statusCode = body === undefined ? 404 : 200;
    response.end(body);
  });
  const endConnections = trackConnections(https);
  await once(https.listen(port, "127.0.0.1"), "listening");
  const url = `https://${host}:${https.address().port}/`;
  let published;
  const server = {
    url,
    notify: url + NOTIFICATION,
    port: https.address().port,
    ca,
    caFile,
    session: newSession(),
    served: new Map(),
    requests: [],
    intercept: undefined,
    publish(files) {
      if (published) server.session = advanceSession(server.session, published, files);
      published = new Map(files);
      for (const entry of rrdpFiles(server.session, files, url)) server.served.set(...entry);
    },
    reset(files = published) {
      server.session = newSession();
      published = undefined;
      server.publish(files);
    },
    close() {
      endConnections();
      return new Promise((resolve) => https.close(() => resolve()));
    },
  };
  return server;
}
