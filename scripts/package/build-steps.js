// What the steps of packaging share.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const root = join(import.meta.dirname, "../..");
export const readText = (...path) => readFileSync(join(...path), "utf8");
export const readJson = (...path) => JSON.parse(readText(...path));
export const manifest = readJson(root, "package.json");

/** Gives its standard output. */
export function run(command, args, options = {}) {
  const result = spawnSync(command, args, { encoding: "utf8", maxBuffer: 2 ** 28, ...options });
  if (result.error?.code === "ENOENT") throw new Error(`packaging needs the program ${command}`);
  if (result.status === 0) return result.stdout;
  throw new Error(
    `${command} ${args.join(" ")} failed:\n${result.error ?? result.stdout + result.stderr}`,
  );
}

export function put(path, content, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode });
}

export function copyFromCheckout(names, folder) {
  for (const name of names) cpSync(join(root, name), join(folder, name), { recursive: true });
}

/** The manual, with all that it links to. */
export const documents = [
  "README.md",
  "CONTRIBUTING.md",
  "SECURITY.md",
  "CHANGELOG.md",
  "LICENSE",
  "docs",
  "deploy",
  "schemas",
  "fixtures/demo.toml",
];
