/** The publishing side of RRDP (RFC 8182): serials, and the static files that show them. */
import { randomUUID } from "node:crypto";
import { limits } from "../../limits.js";
import { sha256 } from "../encoding/keys.js";

/** Objects by their rsync URI. */
export type Files = ReadonlyMap<string, Buffer>;

export interface RrdpPosition {
  readonly id: string;
  readonly serial: number;
}

export interface RrdpSession extends RrdpPosition {
  /** The XML of the deltas on offer. The first leads to `serial`; each next is one older. */
  readonly deltas: readonly string[];
}

export const NOTIFICATION = "notification.xml";

/** The path of a snapshot or delta. */
export const SERIAL_FILE = /^[\da-f-]{36}\/\d+\/(snapshot|delta)\.xml$/;

function attribute(text: string): string {
  return `"${text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`)}"`;
}

function hashAttribute(data: Buffer | string): string {
  return ` hash="${sha256(data).toString("hex")}"`;
}

function document(root: string, id: string, serial: number, elements: string[]): string {
  const namespace = 'xmlns="http://www.ripe.net/rpki/rrdp"';
  const start = `<${root} ${namespace} version="1" session_id="${id}" serial="${serial}">`;
  return `${[start, ...elements].join("\n  ")}\n</${root}>\n`;
}

function publishElement(uri: string, bytes: Buffer, replaced?: Buffer): string {
  const hash = replaced ? hashAttribute(replaced) : "";
  return `<publish uri=${attribute(uri)}${hash}>${bytes.toString("base64")}</publish>`;
}

function snapshot(id: string, serial: number, files: Files): string {
  const elements = [...files.keys()].sort().map((uri) => publishElement(uri, files.get(uri)!));
  return document("snapshot", id, serial, elements);
}

export function newSession(): RrdpSession {
  return { id: randomUUID(), serial: 1, deltas: [] };
}

/** The session once `before` has become `after`: the same one, if they are equal. */
export function advanceSession(session: RrdpSession, before: Files, after: Files): RrdpSession {
  const changes: string[] = [];
  for (const [uri, bytes] of after) {
    if (!before.get(uri)?.equals(bytes)) changes.push(publishElement(uri, bytes, before.get(uri)));
  }
  for (const [uri, bytes] of before) {
    if (!after.has(uri)) changes.push(`<withdraw uri=${attribute(uri)}${hashAttribute(bytes)}/>`);
  }
  if (changes.length === 0) return session;
  const serial = session.serial + 1;
  const deltas = [document("delta", session.id, serial, changes), ...session.deltas];
  return { id: session.id, serial, deltas };
}

/** §3.3.2: the deltas on offer must not outweigh the snapshot. */
export function dropOldDeltas(session: RrdpSession, files: Files): RrdpSession {
  let room = snapshot(session.id, session.serial, files).length;
  const deltas = session.deltas.slice(0, limits.rrdpDeltas).filter((delta) => {
    room -= delta.length;
    return room >= 0;
  });
  return { ...session, deltas };
}

/** The files to serve, by their path below `baseUrl`. The notification comes last. */
export function rrdpFiles(
  session: RrdpSession,
  files: Files,
  baseUrl: string,
): Map<string, Buffer> {
  const served = new Map<string, Buffer>();
  const offer = (name: string, serial: number, xml: string): string => {
    const path = `${session.id}/${serial}/${name}.xml`;
    served.set(path, Buffer.from(xml));
    return `uri=${attribute(baseUrl + path)}${hashAttribute(xml)}`;
  };
  const { id, serial, deltas } = session;
  const elements = [
    `<snapshot ${offer("snapshot", serial, snapshot(id, serial, files))}/>`,
    ...deltas.map((xml, age) => {
      return `<delta serial="${serial - age}" ${offer("delta", serial - age, xml)}/>`;
    }),
  ];
  return served.set(NOTIFICATION, Buffer.from(document("notification", id, serial, elements)));
}
