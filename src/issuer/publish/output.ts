/** Lays a state out for those who fetch it, in an order that is valid after every step. */

import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { eachRange } from "../../resources/range-lists.js";
import { formatRange, type VerifiedResources } from "../../resources/ranges.js";
import { allowingOnly } from "../../validation/constraints.js";
import { filesBelow, flushDirectory, holds, replaceFile, writeFlushed } from "../disk.js";
import { trustAnchorLocator } from "../encoding/certificate.js";
import { keyFromText } from "../encoding/keys.js";
import { filesOf } from "../objects.js";
import { writeRouterKeys } from "../router-keys.js";
import type { Repository } from "../topology/repository.js";
import { NOTIFICATION, type RrdpPosition, rrdpFiles, SERIAL_FILE } from "./rrdp.js";
import type { State } from "./state.js";

export const TRUST_ANCHOR = "ta.cer";

/** How long what was replaced stays for those still fetching it. RFC 8182 asks for five minutes. */
const GRACE_SECONDS = 600;

/** What is in an output folder. */
export function layout(dir: string): Layout {
  return {
    tal: join(dir, "ta.tal"),
    httpsCa: join(dir, "https-ca.pem"),
    mirror: join(dir, "mirror"),
    trees: join(dir, ".trees"),
    rrdp: join(dir, "rrdp"),
    private: join(dir, "private"),
  };
}

export type Layout = Record<"tal" | "httpsCa" | "mirror" | "trees" | "rrdp" | "private", string>;

function startGrace(path: string): void {
  fs.utimesSync(path, new Date(), new Date());
}

function removeAfterGrace(path: string): void {
  const age = (Date.now() - fs.lstatSync(path).mtimeMs) / 1000;
  if (age > GRACE_SECONDS) fs.rmSync(path, { recursive: true });
}

function notificationIn(folder: string): string {
  const path = join(folder, NOTIFICATION);
  return fs.existsSync(path) ? fs.readFileSync(path, "utf8") : "";
}

export function servedPosition(folder: string): RrdpPosition | undefined {
  const [, id, serial] = /session_id="([^"]+)" serial="(\d+)"/.exec(notificationIn(folder)) ?? [];
  return id === undefined ? undefined : { id, serial: Number(serial) };
}

function writeRrdp(folder: string, served: Map<string, Buffer>): void {
  const offered = notificationIn(folder);
  for (const file of filesBelow(folder)) {
    if (served.has(file) || !SERIAL_FILE.test(file)) continue;
    const path = join(folder, file);
    if (offered.includes(file)) startGrace(path);
    else removeAfterGrace(path);
    if (fs.readdirSync(dirname(path)).length === 0) fs.rmdirSync(dirname(path));
  }
  for (const [file, bytes] of served) replaceFile(join(folder, file), bytes);
}

/**
 * A manifest and the files it lists cannot change one by one, so the mirror is a link, moved from
 * one whole tree to the next.
 */
function writeMirror({ mirror, trees }: Layout, state: State): void {
  const files = [...filesOf(state.objects)].map(([uri, bytes]) => {
    return { path: uri.slice("rsync://".length), bytes, time: state.objects[uri]!.notBefore };
  });
  const newTree = (): string => join(trees, randomUUID());
  const isCurrent =
    filesBelow(mirror).length === files.length &&
    files.every(({ path, bytes }) => holds(join(mirror, path), bytes));
  if (!isCurrent) {
    const tree = newTree();
    const folders = new Set([trees, tree]);
    for (const { path, bytes, time } of files) {
      writeFlushed(join(tree, path), bytes);
      // rsync sends a file again only if its time or size differs.
      fs.utimesSync(join(tree, path), time, time);
      for (let it = dirname(join(tree, path)); !folders.has(it); it = dirname(it)) folders.add(it);
    }
    for (const folder of folders) flushDirectory(folder);
    if (fs.existsSync(mirror)) startGrace(mirror);
    const link = `${tree}.link`;
    fs.symlinkSync(join(basename(trees), basename(tree)), link);
    // A copy of the output folder may have turned the link into a directory.
    if (fs.lstatSync(mirror, { throwIfNoEntry: false })?.isDirectory()) {
      fs.renameSync(mirror, newTree());
    }
    fs.renameSync(link, mirror);
    flushDirectory(dirname(mirror));
  }
  const current = basename(fs.realpathSync(mirror));
  for (const name of fs.existsSync(trees) ? fs.readdirSync(trees) : []) {
    if (name !== current) removeAfterGrace(join(trees, name));
  }
}

/** In the format of rpki-client. */
function constraintsFor(resources: VerifiedResources): string {
  const constraints = allowingOnly(resources, "");
  const lines = (["allow", "deny"] as const).flatMap((action) =>
    Array.from(eachRange(constraints[action]), ({ kind, first, last }) => {
      const range = formatRange(kind, first, last).replaceAll("AS", "").replace("-", " - ");
      return `${action} ${range}\n`;
    }),
  );
  return lines.join("");
}

export function writeOutput(
  paths: Layout,
  state: State,
  { rsync, rrdp, name, resources }: Repository,
): void {
  const files = filesOf(state.objects);
  writeRouterKeys(join(paths.private, "routers"), state.keys);
  writeMirror(paths, state);
  const trustAnchor = [TRUST_ANCHOR, files.get(rsync + TRUST_ANCHOR)!] as const;
  writeRrdp(paths.rrdp, new Map([trustAnchor, ...rrdpFiles(state.rrdp, files, rrdp)]));
  replaceFile(paths.httpsCa, state.httpsCa);
  const tal = trustAnchorLocator(
    [rrdp + TRUST_ANCHOR, rsync + TRUST_ANCHOR],
    keyFromText(state.keys.ta!),
  );
  replaceFile(paths.tal, tal);
  if (name === undefined) return;
  const stem = join(dirname(paths.tal), name);
  replaceFile(`${stem}.tal`, tal);
  if (resources) replaceFile(`${stem}.constraints`, constraintsFor(resources));
  else fs.rmSync(`${stem}.constraints`, { force: true });
}
