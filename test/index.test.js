import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import * as library from "pathlet";
import { exportOf, PREFIX } from "./support/routes.js";
import { scratch } from "./support/scratch.js";
import { createWorld } from "./support/world.js";

test("the library's names are these", () => {
  assert.deepEqual(Object.keys(library), [
    ...[
      "InputError",
      "RtrClient",
      "decodeFcAttribute",
      "decodeUpdate",
      "inspectObject",
      "openCache",
    ],
    ...["originateRoute", "propagateRoute", "snapshotFromExport", "verifyRoute", "verifyUpdate"],
  ]);
});

/** Runs `code` in a new process, and gives the heavy packages that it loaded. */
function packagesLoadedBy(code) {
  const script = `
    import { createRequire } from "node:module";
    import * as pathlet from "pathlet";
    ${code};
    console.log(Object.keys(createRequire(process.cwd() + "/").cache).join("\\n"));`;
  const files = execFileSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: import.meta.dirname,
    encoding: "utf8",
  });
  return ["better-sqlite3", "fastify", "ssh2", "undici"].filter((name) =>
    files.includes(`node_modules/${name}/`),
  );
}

test("verifying a route loads neither SQLite nor Fastify", () => {
  const table = `pathlet.snapshotFromExport(${JSON.stringify(exportOf({ vrps: [[PREFIX, 24, 1]] }))})`;
  assert.deepEqual(
    packagesLoadedBy(`pathlet.verifyRoute({ prefix: "${PREFIX}", asPath: [1] }, ${table})`),
    [],
  );
  const control = 'await import("fastify"); await import("better-sqlite3")';
  assert.deepEqual(packagesLoadedBy(control), ["better-sqlite3", "fastify"]);
});

test("a cache opened from the library gives a table to verify against", async (t) => {
  const world = await createWorld();
  await (await world.ta.child("ca")).roa("a.roa", 64496, [PREFIX]);
  const { tal, mirror, time } = await world.write();
  const cache = await library.openCache({ dataDir: scratch(), tals: [tal], mirror, time });
  t.after(() => cache.close());
  await cache.refresh();
  assert.equal(
    library.verifyRoute({ prefix: PREFIX, asPath: "64496" }, cache.edition.snapshot).origin.state,
    "valid",
  );
});
