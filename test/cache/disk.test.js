import assert from "node:assert/strict";
import { chmodSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { describeFailure, openDatabase } from "#pathlet/store/database";
import { pathlet, sourceFlags } from "../support/cli.js";
import { publicScratch, scratch } from "../support/scratch.js";
import { createWorld, TIME } from "../support/world.js";

test("a write that finds no room is put down to the disk", () => {
  const dataDir = scratch();
  const database = openDatabase(dataDir);
  database.pragma("max_page_count = 1");
  assert.throws(
    () => database.exec("INSERT INTO objects VALUES (1, zeroblob(1000000))"),
    (error) => describeFailure(error, dataDir).startsWith(`the disk that holds ${dataDir} is full`),
  );
  database.close();
});

test("a user who may only read can ask, and is told which permission is missing", async (t) => {
  const [world, dataDir] = [await createWorld(), join(publicScratch(t), "data")];
  await world.ta.roa("a.roa", 1, "10.1.0.0/16");
  await pathlet(["validate", ...sourceFlags(await world.write()), "--data-dir", dataDir]);
  chmodSync(join(dataDir, ".."), 0o755);
  for (const name of readdirSync(dataDir)) chmodSync(join(dataDir, name), 0o444);
  const verify = ["verify", "10.1.0.0/16", "1", "--at", String(TIME)];
  async function ask(args, mode = 0o555) {
    chmodSync(dataDir, mode);
    // Root may write anywhere.
    const user = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : {};
    const { code, stderr } = await pathlet([...args, "--data-dir", dataDir], user);
    chmodSync(dataDir, 0o755);
    return code === 0 || stderr;
  }
  for (const args of [verify, ["history"], ["exceptions"]]) assert.equal(await ask(args), true);
  assert.match(await ask(verify, 0), /you have no permission to read .*history\.sqlite/);
  rmSync(join(dataDir, "history.sqlite-wal"));
  assert.match(await ask(verify), /needs history\.sqlite-wal .* no permission to make them/);
});
