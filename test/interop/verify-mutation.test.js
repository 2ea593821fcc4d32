import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { fileOf, readAll, records, routesOf } from "../support/dumps.js";
import { forMutations } from "../support/mutations.js";

test("a mutated bzip2 dump gives its true routes or an error", () =>
  forMutations([execFileSync("bzip2", ["-1"], { input: fileOf(records) })], async (mutated) => {
    const { routes, error } = await readAll(mutated);
    assert.deepEqual(routes, error && routes.length === 0 ? [] : routesOf(records));
  }));
