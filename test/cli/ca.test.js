import assert from "node:assert/strict";
import { test } from "node:test";
import { enrolledCa } from "../support/child-ca.js";
import { launch, pathlet, serve } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";

const text = '[AS64496]\nprefixes = ["192.0.2.0/24-25"]\n';

test("a change that breaks a live route is held back with exit code 1, unless it is forced", async (t) => {
  const ca = await enrolledCa(t, { text });
  const { tal, rrdp } = ca.registry;
  await ca.sync();
  const routes = ["--routes", fileWith("192.0.2.0/25 64500 64496\n"), "--local-as", "64511"];
  const trust = ["--https-ca", rrdp.caFile, "--allow-private-hosts", "--no-rsync"];
  const validator = await serve(t, ["--tal", tal, ...trust, ...routes]);
  await validator.ready();
  const replica = await serve(t, ["--upstream", `${validator.url}/rpki.json`, ...routes]);
  await replica.ready();
  const sync = (...flags) => pathlet(["ca", "sync", ca.file, "--dir", ca.dir, ...flags]);
  const published = ca.registry.held;
  ca.edit("-25", "");

  for (const flags of [["--cache", validator.url], ["--cache", replica.url], routes]) {
    const { code, stdout, stderr } = await sync(...flags);
    assert.match(
      stdout,
      /192\.0\.2\.0\/25 .*64500 64496\n +origin: .*\nOf 1 route.*, 1 would break/,
    );
    assert.match(stdout, /^would replace AS64496-192_0_2_0-24\.roa: 192\.0\.2\.0\/24$/m);
    assert.match(stderr, /the change breaks 1 route; it is held back, unless you give --force/);
    assert.doesNotMatch(stderr, /loses its ROA/);
    assert.equal(code, 1);
  }
  await replica.stop();
  for (const [flags, reason] of [
    [["--cache", replica.url], /could not be tried on the routes: cannot reach/],
    [
      ["--routes", fileWith("192.0.2.0/24 64496\n192.0.2.0/33 1\n")],
      /could not be tried on the routes: \S+: line 2/,
    ],
  ]) {
    const { code, stderr } = await sync(...flags);
    assert.match(stderr, reason);
    assert.equal(code, 2);
  }
  assert.equal(ca.registry.held, published);
  const { code, stdout } = await sync("--cache", validator.url, "--force");
  assert.match(stdout, /^replaced rsync:\S+\.roa$/m);
  assert.equal(code, 0);
});

test("a trial warns of a prefix that loses its ROA, since no route fails a check for that", async (t) => {
  const ca = await enrolledCa(t, { text });
  await ca.sync();
  ca.edit('prefixes = ["192.0.2.0/24-25"]', "providers = [64500]");
  const flags = ["--dir", ca.dir, "--routes", fileWith("192.0.2.0/24 64500 64496\n"), "--dry-run"];
  const { code, stderr } = await pathlet(["ca", "sync", ca.file, ...flags]);
  assert.match(stderr, /warning: 192\.0\.2\.0\/24 loses its ROA/);
  assert.equal(code, 0);
});

test("--serve follows edits and the parent, and its health follows failures", async (t) => {
  const ca = await enrolledCa(t, { text });
  const flags = ["--serve", "--listen", "127.0.0.1:0", "--interval", "1"];
  const { child, output, ended } = launch(["ca", "sync", ca.file, "--dir", ca.dir, ...flags]);
  t.after(() => child.kill("SIGKILL"));
  const [, address] = await until("the listener", () => /healthz on (\S+),/.exec(output.stdout));
  const get = (path) => fetch(`http://${address}${path}`);
  const metric = (line) =>
    until(line, async () =>
      (await (await get("/metrics")).text()).includes(`\npathlet_ca_${line}\n`),
    );
  await metric("healthy 1");
  ca.edit("]\n", "]\n[AS64497]\nproviders = [1]\n");
  await metric("objects_not_covered 1");
  await ca.registry.setClasses({ main: ["AS64496-AS64497", "192.0.2.0/24"] });
  await metric("objects 4");
  assert.equal((await pathlet(["ca", "roll", "--dir", ca.dir])).code, 0);
  await metric("key_rolls 1");

  ca.registry.tamper = () => ({ status: 500, body: "\x1b[2J" });
  await metric("healthy 0");
  const health = await get("/healthz");
  assert.equal(health.status, 503);
  assert.match((await health.json()).problems[0], /^the repository at .* HTTP status 500/);
  child.kill();
  const { code, stderr } = await ended;
  assert.deepEqual([code, stderr.includes("\x1b")], [0, false]);
  const status = await pathlet(["ca", "status", "--dir", ca.dir]);
  assert.match(
    status.stdout,
    /AS64497\.asa +\d{4}-.*the new key takes over at the first sync from.*Problem: the repository/s,
  );
  assert.equal(status.code, 1);
});

test("wrong usage says what to do", async (t) => {
  const ca = await enrolledCa(t, { text });
  const fresh = scratch();
  await pathlet(["ca", "init", "--dir", fresh, "--handle", "x"]);
  for (const [args, dir, reason] of [
    [["status"], scratch(), /run "pathlet ca init" first/],
    [["init", "--handle", "a b"], scratch(), /cannot be a handle/],
    [["sync", ca.file], fresh, /has no parent yet/],
    [["connect", "--parent", ca.responses.repository], fresh, /give it with --repository/],
    [["connect", "--parent", `${fresh}/child-request.xml`], fresh, /give it to the parent/],
    [["roll"], ca.dir, /has no key in use/],
    [["leave"], ca.dir, /give --yes/],
    [["sync", ca.file, "--interval", "5"], ca.dir, /go with --serve/],
  ]) {
    const { code, stderr } = await pathlet(["ca", ...args, "--dir", dir]);
    assert.match(stderr, reason);
    assert.equal(code, 2);
  }
});
