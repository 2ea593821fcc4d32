import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { filesBelow } from "#pathlet/issuer/disk";
import { removeStaleFiles } from "../scripts/stale-files.js";
import { scratch } from "./support/scratch.js";

const root = join(import.meta.dirname, "..");
const read = (...path) => readFileSync(join(root, ...path), "utf8");
const manifest = JSON.parse(read("package.json"));

test("the source imports every dependency", () => {
  const files = readdirSync(join(root, "src"), { recursive: true }).filter((it) =>
    it.endsWith(".ts"),
  );
  const source = files.map((file) => read("src", file)).join("\n");
  const unused = Object.keys(manifest.dependencies).filter(
    (it) => !new RegExp(`"${it}["/]`).test(source),
  );
  // Fastify's. It is listed to hold it below 6.8, whose own dependency needs Node 22.
  assert.deepEqual(unused, ["light-my-request"]);
});

test("the lock file names no registry, and each install script is allowed or denied", () => {
  const packages = Object.entries(JSON.parse(read("package-lock.json")).packages);
  assert.deepEqual(
    packages.filter(([, it]) => it.resolved),
    [],
  );
  const scripted = packages
    .filter(([, it]) => it.hasInstallScript)
    .map(([path]) => path.split("node_modules/").pop());
  assert.deepEqual(scripted, Object.keys(manifest.allowScripts));
});

test("the build leaves the command executable", () => {
  assert.equal(statSync(join(root, manifest.bin.pathlet)).mode & 0o111, 0o111);
});

test("the build removes what no longer has a source, and nothing else", () => {
  const project = scratch();
  const wanted = [".tsbuildinfo", "a.d.ts", "a.js", "a.js.map", "web/page.css"];
  const output = [...wanted, "b.js", "b.js.map", "gone/c.js", "web/old.css"].map(
    (it) => `dist/${it}`,
  );
  for (const file of ["src/a.ts", "src/web/static/page.css", ...output]) {
    mkdirSync(dirname(join(project, file)), { recursive: true });
    writeFileSync(join(project, file), "");
  }
  removeStaleFiles(join(project, "src"), join(project, "dist"));
  assert.deepEqual(filesBelow(join(project, "dist")).sort(), wanted);
});
