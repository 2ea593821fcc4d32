import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { loadSlurm } from "#pathlet/payloads/slurm/index";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { exportFile, exportOf } from "../support/routes.js";
import { scratch } from "../support/scratch.js";
import { runService } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { until } from "../support/until.js";

const wrong = ["192.0.2.0/24", 24, 64500];
const NO_CACHE = { PATHLET_HTTP: "none", SUDO_USER: "alice" };

async function start(t, settings = {}) {
  const all = {
    upstream: exportFile({ vrps: [wrong] }),
    exceptionsFile: join(scratch(), "exceptions.slurm"),
    routes: [fileWith("192.0.2.0/24 64496\n192.0.2.0/24 64500\n")],
    dataDir: scratch(),
    ...settings,
  };
  const service = await runService(t, all);
  const place = ["--exceptions-file", all.exceptionsFile, "--cache", service.url];
  const edit = (...args) => pathlet(["exceptions", ...args, ...place], { env: NO_CACHE });
  const origins = async () => (await service.json("/api/v1/vrps")).vrps.map(({ asn }) => asn);
  return { ...service, all, edit, origins };
}
const lasting = (time, comment = "ticket 7") => ["--for", time, "--comment", comment];

test("an exception shows its effect, is served, is on record, becomes needless and can be removed", async (t) => {
  const { all, cache, url, edit, origins, json, get } = await start(t);
  const added = await edit("add", "192.0.2.0/24", "AS64496", ...lasting("6h", "ticket \u001b7"));
  assert.match(added.stdout, /0 would break and 1 would be mended\.\nAdded \w{6} by alice, until /);
  assert.deepEqual([added.code, await origins()], [0, [64496, 64500]]);
  const [event] = await until("the history", async () => {
    const { events } = await json("/api/v1/history?asn=64496");
    return events.length > 0 && events;
  });
  assert.match(
    event.detail,
    /now asserts it\. Exception \w{6} by alice, until \S+: ticket \\u\{1b\}7$/,
  );
  const [{ id, needless }] = (await json("/api/v1/exceptions")).timed;
  assert.equal(needless, false);
  const refused = await edit("remove", id);
  assert.deepEqual([refused.code, await origins()], [1, [64496, 64500]]);
  assert.match(refused.stderr, /routes would break; --force/);

  writeFileSync(all.upstream, exportOf({ vrps: [wrong, ["192.0.0.0/16", 24, 64496]] }));
  await cache.refresh();
  for (const source of [
    ["--cache", url],
    ["--data-dir", all.dataDir],
  ])
    assert.match(
      (await pathlet(["exceptions", ...source])).stdout,
      /add 192\.0\.2\.0\/24-24 AS64496 +\w{6} by alice.*needless/,
    );
  assert.match(
    await (await get("/metrics")).text(),
    /^pathlet_exceptions 1$.*^pathlet_exceptions_needless 1$/ms,
  );
  assert.equal((await edit("remove", id)).code, 0);
  assert.deepEqual((await json("/api/v1/exceptions")).timed, []);
  assert.match((await edit("remove", id)).stderr, /there is no exception \w{6}/);
});

test("an exception ends on time beside a broken file, and across a restart", async (t) => {
  const other = fileWith(slurmText());
  const first = await start(t, { slurm: [other] });
  await first.edit("ignore", "192.0.0.0/16", ...lasting("4s"));
  assert.deepEqual(await first.origins(), []);
  writeFileSync(other, "{");
  await first.cache.refresh();
  await until("its end", async () => (await first.origins()).length === 1);
  await first.reload({ slurm: [] });

  await first.edit("add", "10.0.0.0/8-16", "1", ...lasting("3s"));
  const [{ until: end }] = (await first.json("/api/v1/exceptions")).timed;
  await first.close();
  await until("its end", () => Date.now() / 1000 > end + 1);
  const second = await start(t, { ...first.all, slurm: [] });
  assert.deepEqual(await second.origins(), [64500]);
});

test("commands at one time lose no edit, and keep what else the file holds", async () => {
  const kept = { prefix: "11.0.0.0/8", asn: 9, comment: "by hand" };
  const file = fileWith(slurmText({ prefixAssertions: [kept] }));
  const add = (asn) =>
    pathlet(["exceptions", "add", "10.0.0.0/8", asn, ...lasting("1d"), "--exceptions-file", file], {
      env: NO_CACHE,
    });
  const runs = await Promise.all(["1", "2", "3", "4"].map(add));
  assert.match(runs[0].stderr, /effect on live routes is not known/);
  assert.deepEqual(
    loadSlurm([file])
      .timed.map(({ asn }) => asn)
      .sort(),
    [1, 2, 3, 4],
  );
  assert.deepEqual(JSON.parse(readFileSync(file)).locallyAddedAssertions.prefixAssertions[0], kept);
});

test("a file that would be refused is never written", async () => {
  const folder = scratch();
  mkdirSync(join(folder, "old"));
  writeFileSync(join(folder, "a.slurm"), slurmText({ prefixFilters: [{ prefix: "10.0.0.0/8" }] }));
  writeFileSync(join(folder, "a.slurm~"), "an editor's copy");
  const file = join(folder, "exceptions.slurm");
  for (const [args, message] of [
    [["10.1.0.0/16", "1", ...lasting("1h")], /overlaps 10\.0\.0\.0\/8 in \S+a\.slurm line/],
    [["11.0.0.1/16", "1", ...lasting("1h")], /host bits/],
    [["11.0.0.0/16", "1", ...lasting("400d")], /--for takes 1s to 366d/],
    [["11.0.0.0/16", "1", ...lasting("1h", " ")], /--comment is empty/],
  ]) {
    const place = ["--exceptions-file", file, "--slurm", folder];
    const { code, stderr } = await pathlet(["exceptions", "add", ...args, ...place], {
      env: NO_CACHE,
    });
    assert.match(stderr, message);
    assert.deepEqual([code, existsSync(file)], [2, false]);
  }
});

test("an end that was mistyped is refused, and does not become no end", () => {
  for (const time of ["tomorrow", "2026-02-30T00:00:00Z", "2h"]) {
    const comment = `pathlet:1a2b3c by alice until ${time}: why`;
    const file = fileWith(slurmText({ prefixFilters: [{ prefix: "10.0.0.0/8", comment }] }));
    assert.throws(() => loadSlurm([file]), /line \d+: .*(timed exception reads|not an ISO 8601)/);
  }
});
