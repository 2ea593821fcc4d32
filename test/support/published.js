/** Reads what `pathlet publish` wrote as a client would, and checks that its parts fit together. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { SaxesParser } from "saxes";
import { sha256 } from "#pathlet/issuer/encoding/keys";
import { inspectObject } from "#pathlet/objects/inspect";
import { readTree } from "./lab.js";

const hexHash = (bytes) => sha256(bytes).toString("hex");

function elementsOf(xml) {
  const elements = [];
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => elements.push({ name, ...attributes, text: "" }));
  parser.on("text", (text) => {
    if (elements.length > 0) elements.at(-1).text += text;
  });
  parser.write(xml.toString()).close();
  return elements;
}

/** Three publication points, each of which holds just what its manifest lists. */
export function assertWhole(files) {
  const manifests = [...files.keys()].filter((path) => path.endsWith(".mft"));
  assert.equal(manifests.length, 3);
  for (const manifest of manifests) {
    const listed = inspectObject(files.get(manifest), { name: manifest }).files;
    const present = [...files].filter(
      ([it]) => dirname(it) === dirname(manifest) && it !== manifest,
    );
    assert.deepEqual(
      new Map(present.map(([path, bytes]) => [path, hexHash(bytes)])),
      new Map(listed.map((it) => [`${dirname(manifest)}/${it.name}`, it.sha256])),
    );
  }
}

/** `{ session, serial, files, deltas }`, with files keyed as in the mirror. Checks every hash. */
export function readRrdp(folder) {
  const [head, ...links] = elementsOf(readFileSync(join(folder, "notification.xml")));
  const [snapshot, ...deltas] = links.map(({ uri, hash, serial = head.serial }) => {
    const xml = readFileSync(join(folder, ...uri.split("/").slice(-3)));
    assert.equal(hexHash(xml), hash);
    const [root, ...elements] = elementsOf(xml);
    assert.deepEqual([root.session_id, root.serial], [head.session_id, serial]);
    const changes = elements.map(({ name, uri, hash, text }) => {
      return { name, hash, path: uri.slice("rsync://".length), bytes: Buffer.from(text, "base64") };
    });
    return { serial: Number(serial), size: xml.length, changes };
  });
  assert.ok(deltas.reduce((sum, { size }) => sum + size, 0) <= snapshot.size);
  const files = new Map(snapshot.changes.map(({ path, bytes }) => [path, bytes]));
  return { session: head.session_id, serial: snapshot.serial, files, deltas };
}

export function applyDelta(before, { changes }) {
  const files = new Map(before);
  for (const { name, path, hash, bytes } of changes) {
    assert.equal(hash, files.has(path) ? hexHash(files.get(path)) : undefined);
    if (name === "publish") files.set(path, bytes);
    else files.delete(path);
  }
  return files;
}

/** The mirror and the RRDP snapshot are whole and equal. Gives what `readRrdp` does. */
export function assertPublished(lab) {
  const rrdp = readRrdp(lab.rrdp);
  assertWhole(rrdp.files);
  assert.deepEqual(readTree(lab.mirror), rrdp.files);
  return rrdp;
}
