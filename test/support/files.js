import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratch } from "./scratch.js";

/** The path of a new scratch file. */
export function fileWith(content, name = "file") {
  const path = join(scratch(), name);
  writeFileSync(path, content, { mode: 0o600 });
  return path;
}

export function projectFile(path) {
  return readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");
}

/** The first code block under a heading of a page in docs/. */
export function documented(page, heading) {
  const [, section] = projectFile(`docs/${page}`).split(`# ${heading}\n`);
  return /```\w*\n(.*?)```/s.exec(section)[1];
}
