/** An issued tree, served over RRDP and rsync on loopback. */
import { createHash, hash, randomUUID } from "node:crypto";
import { createReadStream, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { startDaemon } from "../test/support/rsync-daemon.js";
import { serveRrdp } from "../test/support/world.js";
import { HTTPS_PORT, RSYNC_PORT } from "./tree.js";

const SESSION = /session_id="[^"]*"/;
const CHUNK = { highWaterMark: 1 << 20 };
/** The registry that starts a new session, and whose delta is undone and redone. */
const FIRST = "registry0";
const NOTIFICATION = `${FIRST}/notification.xml`;

/** `flags` make Pathlet fetch it, and `advance` publishes serial 1 or 2. */
export async function serveTree(tree) {
  const server = await serveRrdp({ host: "localhost", port: HTTPS_PORT });
  const modules = join(tree, "mirror", `localhost:${RSYNC_PORT}`);
  const folders = readdirSync(modules).map((name) => [name, join(modules, name)]);
  const daemon = await startDaemon({ after() {} }, RSYNC_PORT, Object.fromEntries(folders));
  const notificationAt = (name, serial) =>
    readFileSync(join(tree, `rrdp/${name}/${serial}/notification.xml`), "latin1");
  const session = `session_id="${randomUUID()}"`;

  async function* snapshotInNewSession() {
    let isFirst = true;
    for await (const chunk of createReadStream(
      join(tree, "rrdp", FIRST, "2/snapshot.xml"),
      CHUNK,
    )) {
      if (isFirst)
        chunk.write(chunk.toString("latin1", 0, 500).replace(SESSION, session), "latin1");
      isFirst = false;
      yield chunk;
    }
  }

  /** The first registry's files of serial 2, under another session ID. */
  async function newSession() {
    const digest = createHash("sha256");
    for await (const chunk of snapshotInNewSession()) digest.update(chunk);
    const reference = `<snapshot uri="${server.url}again.xml" hash="${digest.digest("hex")}"/>`;
    const notification = notificationAt(FIRST, 2)
      .replace(SESSION, session)
      .replace(/<delta [^>]*>/g, "")
      .replace(/<snapshot [^>]*>/, reference);
    server.served.set(NOTIFICATION, notification);
  }

  server.intercept = (_, response, path) => {
    if (server.served.has(path)) return false;
    if (path === "again.xml") return Readable.from(snapshotInNewSession()).pipe(response);
    return createReadStream(join(tree, "rrdp", path), CHUNK).pipe(response);
  };
  return {
    server,
    flags: [
      "--tal",
      join(tree, "https-tals"),
      "--https-ca",
      server.caFile,
      "--allow-private-hosts",
    ],
    advance(serial) {
      for (const name of readdirSync(join(tree, "rrdp")))
        server.served.set(`${name}/notification.xml`, notificationAt(name, serial));
    },
    newSession,
    close: () => Promise.all([server.close(), daemon.stop()]),
  };
}

/** Gives a function that publishes one more serial, undoing the tree's delta and redoing it in turn. */
export async function seesaw(tree, server) {
  const delta = readFileSync(join(tree, "rrdp", FIRST, "2/delta.xml"), "latin1");
  const published = /<publish uri="([^"]+)"[^>]*>([^<]*)/g;
  const states = [
    new Map([...delta.matchAll(published)].map(([, uri, text]) => [uri, text])),
    new Map(),
  ];
  for await (const line of createInterface(
    createReadStream(join(tree, "rrdp", FIRST, "1/snapshot.xml")),
  )) {
    for (const [, uri, text] of line.matchAll(published))
      if (states[0].has(uri)) states[1].set(uri, text);
  }
  const notification = String(server.served.get(NOTIFICATION));
  let serial = 2;
  return () => {
    const [from, to] = [states[serial % 2], states[++serial % 2]];
    const changes = [...states[0].keys()].map((uri) => {
      const old = from.has(uri)
        ? ` hash="${hash("sha256", Buffer.from(from.get(uri), "base64"))}"`
        : "";
      return to.has(uri)
        ? `<publish uri="${uri}"${old}>${to.get(uri)}</publish>`
        : `<withdraw uri="${uri}"${old}/>`;
    });
    const renumbered = (text) => text.replace('serial="2"', `serial="${serial}"`);
    const text = `${renumbered(delta.slice(0, delta.indexOf(">") + 1))}${changes.join("")}</delta>`;
    server.served.set("seesaw.xml", text);
    const reference = `<delta serial="${serial}" uri="${server.url}seesaw.xml" hash="${hash("sha256", text)}"/>`;
    server.served.set(NOTIFICATION, renumbered(notification).replace(/<delta [^>]*>/, reference));
  };
}
