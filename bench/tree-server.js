/** An issued tree, served over RRDP on loopback. */
import assert from "node:assert/strict";
import { createHash, hash, randomUUID } from "node:crypto";
import { createReadStream, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { loadTals } from "#pathlet/engine/settings/tals";
import { serveRrdp } from "../test/support/world.js";

const SESSION = /session_id="[^"]*"/;
const CHUNK = { highWaterMark: 1 << 20 };

/** `flags` make Pathlet fetch it, and `advance` publishes serial 1 or 2. */
export async function serveTree(tree) {
  const tal = join(tree, "https.tal");
  const { hostname, port } = new URL(loadTals([tal])[0].uris[0]);
  assert.match(hostname, /^(localhost|127\.0\.0\.1)$/, "the tree must be issued for loopback");
  const server = await serveRrdp({ host: hostname, port: Number(port) });
  const notificationAt = (serial) =>
    readFileSync(join(tree, `rrdp/${serial}/notification.xml`), "latin1");
  const session = `session_id="${randomUUID()}"`;

  async function* snapshotInNewSession() {
    let isFirst = true;
    for await (const chunk of createReadStream(join(tree, "rrdp/2/snapshot.xml"), CHUNK)) {
      if (isFirst)
        chunk.write(chunk.toString("latin1", 0, 500).replace(SESSION, session), "latin1");
      isFirst = false;
      yield chunk;
    }
  }

  /** The files of serial 2, under another session ID. */
  async function newSession() {
    const digest = createHash("sha256");
    for await (const chunk of snapshotInNewSession()) digest.update(chunk);
    const reference = `<snapshot uri="${server.url}again.xml" hash="${digest.digest("hex")}"/>`;
    const notification = notificationAt(2)
      .replace(SESSION, session)
      .replace(/<delta [^>]*>/g, "")
      .replace(/<snapshot [^>]*>/, reference);
    server.served.set("notification.xml", notification);
  }

  server.intercept = (_, response, path) => {
    if (server.served.has(path)) return false;
    if (path === "again.xml") return Readable.from(snapshotInNewSession()).pipe(response);
    return createReadStream(join(tree, "rrdp", path), CHUNK).pipe(response);
  };
  return {
    server,
    flags: ["--tal", tal, "--https-ca", server.caFile, "--allow-private-hosts", "--no-rsync"],
    advance: (serial) => server.served.set("notification.xml", notificationAt(serial)),
    newSession,
  };
}

/** Gives a function that publishes one more serial, undoing the tree's delta and redoing it in turn. */
export async function seesaw(tree, server) {
  const delta = readFileSync(join(tree, "rrdp/2/delta.xml"), "latin1");
  const published = /<publish uri="([^"]+)"[^>]*>([^<]*)/g;
  const states = [
    new Map([...delta.matchAll(published)].map(([, uri, text]) => [uri, text])),
    new Map(),
  ];
  for await (const line of createInterface(createReadStream(join(tree, "rrdp/1/snapshot.xml")))) {
    for (const [, uri, text] of line.matchAll(published))
      if (states[0].has(uri)) states[1].set(uri, text);
  }
  const notification = String(server.served.get("notification.xml"));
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
    server.served.set(
      "notification.xml",
      renumbered(notification).replace(/<delta [^>]*>/, reference),
    );
  };
}
