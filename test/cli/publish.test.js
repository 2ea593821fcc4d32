import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { findingsOf, openCache, refreshed } from "../support/cache.js";
import { launch, pathlet } from "../support/cli.js";
import { createLab } from "../support/lab.js";
import { freePort } from "../support/peers.js";
import { until } from "../support/until.js";

const topology = '[AS1]\nprefixes = ["192.0.2.0/24"]\nproviders = [2]\nderive-intents = true\n';

test("it says what changed, and how to check it", async () => {
  const lab = createLab(topology);
  const run = (time) =>
    pathlet(["publish", "lab.toml", "--out", "out", "--time", time], { cwd: lab.dir });
  const first = await run("2026-06-01");
  assert.match(first.stdout, /^issued +rsync:\/\/localhost\/rpki\/fc\/AS1\.for$/m);
  const check = /^To check it: pathlet (.*)$/m.exec(first.stdout)[1].split(" ");
  const { code, stdout } = await pathlet([...check, "--time", "2026-06-02", "--format", "json"], {
    cwd: lab.dir,
  });
  const { roas, forwarding_commitments: commitments } = JSON.parse(stdout);
  assert.deepEqual(
    [code, roas[0].prefix, commitments[0].intents[0].nexthopASes],
    [0, "192.0.2.0/24", [2]],
  );

  assert.deepEqual((await run("2026-06-02")).stdout.split("\n").slice(0, 2), [
    "Nothing to change in serial 1.",
    "Renewal is due from 2026-06-05T16:00:00Z, and needed by 2026-06-08T00:00:00Z.",
  ]);
});

test("wrong usage and a wrong file give exit code 2, and write nothing", async () => {
  const [lab, wrong] = [createLab(topology), createLab(`${topology}peer = [3]`)];
  for (const [args, message] of [
    [
      [wrong.file, "--out", lab.out],
      /lab\.toml line 5: unknown key "peer"; did you mean "peers"\?/,
    ],
    [[lab.file, "--out", lab.out, "--listen", "127.0.0.1:0"], /--listen goes with --serve/],
    [[lab.file, "--out", lab.out, "--serve", "--time", "2026-06-01"], /drop --time/],
    [[lab.file, "--out", lab.out, "--time", "1960-01-01"], /--time must be from 2000/],
    [[lab.file, "--out", lab.file], /cannot publish to \S+lab\.toml: ENOTDIR/],
  ]) {
    const { code, stderr } = await pathlet(["publish", ...args]);
    assert.match(stderr, message);
    assert.deepEqual([code, existsSync(lab.out)], [2, false]);
  }
});

test("a cache follows --serve through an edit and a restart", async (t) => {
  const lab = createLab(`repository.rrdp = "https://localhost:${await freePort()}/"\n${topology}`);
  await lab.publish();
  async function serve() {
    const server = launch(["publish", lab.file, "--out", lab.out, "--serve"]);
    t.after(() => server.child.kill("SIGKILL"));
    await until("the server", () => {
      assert.equal(server.child.exitCode, null, server.output.stderr);
      return server.output.stdout.includes("Serving https://localhost");
    });
    return server;
  }
  const server = await serve();
  const cache = await openCache(t, {
    tals: [lab.tal],
    httpsCa: [lab.httpsCa],
    allowPrivateHosts: true,
  });
  assert.deepEqual(await refreshed(cache), ["AS1 192.0.2.0/24", "aspa AS1 2", "fc AS1 0>2"]);

  lab.edit("[2]", "[2, 3]");
  await until("the edit", () => server.output.stdout.includes("Published serial 2."));
  assert.deepEqual(await refreshed(cache), ["AS1 192.0.2.0/24", "aspa AS1 2,3", "fc AS1 0>2,3"]);
  server.child.kill("SIGTERM");
  assert.equal((await server.ended).code, 0);

  lab.edit("derive-intents = true", "");
  await serve();
  assert.deepEqual(await refreshed(cache), ["AS1 192.0.2.0/24", "aspa AS1 2,3"]);
  assert.deepEqual([cache.status().repositories[0].serial, await findingsOf(cache)], ["3", []]);
});
