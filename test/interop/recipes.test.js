import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openCache, refreshed } from "../support/cache.js";
import { runRecipe } from "../support/recipe.js";
import { startRegistry } from "../support/registry.js";
import { scratch } from "../support/scratch.js";

const options = { timeout: 180_000 };

test("the tutorial's commands run as written, and print what it shows", options, async (t) => {
  assert.equal(await runRecipe(t, "tutorial.md"), 6);
});

test(
  "the pilot runs as written, and ends with BIRD dropping the forged path",
  options,
  async (t) => {
    assert.equal(await runRecipe(t, "pilot.md"), 2);
  },
);

test("FC beside Krill runs as written, with our registry in Krill's place", options, async (t) => {
  const [registry, cwd] = [await startRegistry(t, { 0: ["AS64496"] }), scratch()];
  copyFileSync(registry.rrdp.caFile, join(cwd, "krill.pem"));
  const krillc = `for request; do :; done; exec curl -fsS --data-binary "@$request" ${registry.url}/enrol`;
  assert.equal(await runRecipe(t, "ca.md", { cwd, programs: { krillc } }), 2);
  const trust = { httpsCa: [registry.rrdp.caFile], allowPrivateHosts: true };
  const table = await refreshed(await openCache(t, { tals: [registry.tal], ...trust }));
  assert.equal(table.length, 1);
  assert.match(table[0], /64496.*64500,64501/);
});
