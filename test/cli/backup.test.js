import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import Sqlite from "better-sqlite3";
import { create, extract } from "tar";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { exportFile, exportOf } from "../support/routes.js";
import { scratch } from "../support/scratch.js";
import { runService } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { until } from "../support/until.js";

test("a running cache's backup brings its history to a new one, and a bad one changes nothing", async (t) => {
  const vrps = [["10.0.0.0/8", 8, 1]];
  const [upstream, dataDir, file] = [exportFile({ vrps }), scratch(), join(scratch(), "backup")];
  const exceptionsFile = fileWith(slurmText());
  const first = await runService(t, { upstream, dataDir });
  writeFileSync(upstream, exportOf({ vrps: [...vrps, ["11.0.0.0/8", 8, 2]] }));
  await first.cache.refresh();
  const events = async ({ json }) => (await json("/api/v1/history?asn=2")).events;
  await until("the event", async () => (await events(first)).length === 1);
  const saved = await pathlet([
    "backup",
    file,
    "--data-dir",
    dataDir,
    "--exceptions-file",
    exceptionsFile,
  ]);
  assert.equal(saved.stdout, "Saved exceptions.slurm, history.sqlite, incidents.sqlite\n");

  const restore = (from, to, ...flags) => pathlet(["restore", from, "--data-dir", to, ...flags]);
  assert.match((await restore(file, dataDir)).stderr, /is in use by another Pathlet/);
  const [newDir, newFile] = [scratch(), join(scratch(), "local.slurm")];
  assert.equal((await restore(file, newDir, "--exceptions-file", newFile)).code, 0);
  assert.equal(readFileSync(newFile, "utf8"), slurmText());
  const second = await runService(t, { upstream, dataDir: newDir });
  assert.deepEqual(await events(second), await events(first));
  await second.close();

  function repacked(change) {
    const cwd = scratch();
    extract({ file, cwd, sync: true });
    change(join(cwd, "history.sqlite"));
    return fileWith(create({ cwd, gzip: true, sync: true }, readdirSync(cwd)).read());
  }
  const bytes = readFileSync(file);
  const flipped = Buffer.from(bytes);
  flipped[bytes.length >> 1] ^= 1;
  const listing = () => readdirSync(newDir).sort();
  const before = listing();
  for (const [bad, message] of [
    [fileWith(bytes.subarray(0, -9)), /is damaged, or is no backup/],
    [fileWith(flipped), /is damaged, or is no backup/],
    [fileWith(gzipSync("words")), /no backup|not a backup/],
    [repacked((path) => writeFileSync(`${path}.sh`, "")), /it holds history\.sqlite\.sh/],
    [repacked((path) => writeFileSync(path, "x".repeat(5000))), /history\.sqlite .*not a database/],
    [
      repacked((path) => new Sqlite(path).exec("PRAGMA user_version = 99").close()),
      /newer release/,
    ],
  ]) {
    const { code, stderr } = await restore(bad, newDir);
    assert.match(stderr, message);
    assert.deepEqual([code, listing()], [2, before]);
  }
  assert.match((await restore(file, newDir)).stdout, /^Kept \S+history\.sqlite\.replaced-\d+$/m);
  assert.match((await pathlet(["backup", file, "--data-dir", scratch()])).stderr, /has no history/);
});
