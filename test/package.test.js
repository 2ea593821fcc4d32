import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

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
