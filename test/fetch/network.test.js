// Ordinary networks, servers and machines, each of which once defeated the fetch.
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { availableParallelism, totalmem } from "node:os";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { readMachine, sizesFor } from "#pathlet/engine/settings/machine";
import { engineSettings } from "#pathlet/engine/settings/settings";
import { connectToAny } from "#pathlet/fetch/http/connect";
import { readProxies } from "#pathlet/fetch/http/proxies";
import { FetchPass } from "#pathlet/fetch/schedule/pass";
import { readSettings } from "#pathlet/service/settings/load";
import { findingsOf, messageOf, openCache, refreshed, rrdpWorld } from "../support/cache.js";
import { pathlet } from "../support/cli.js";
import { childIn, neighbours, publishIn } from "../support/neighbours.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";

const A = "AS1 10.1.0.0/16";

test("a host that answers late on one address is reached, though its other address refuses at once", async (t) => {
  // While its thread is blocked and its backlog is full, this server leaves a handshake unanswered.
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const server = new Worker(
    `const { parentPort, workerData } = require("node:worker_threads");
    const server = require("node:net").createServer((socket) => socket.on("error", () => {}));
    server.listen({ host: "127.0.0.1", backlog: 1, port: 0 }, () => {
      parentPort.postMessage(server.address().port);
      Atomics.wait(workerData, 0, 0);
    });`,
    { eval: true, workerData: gate },
  );
  const [port] = await once(server, "message");
  const fillers = [connect(port, "127.0.0.1"), connect(port, "127.0.0.1")];
  await Promise.all(fillers.map((socket) => once(socket, "connect")));
  t.after(() => [...fillers.map((socket) => socket.destroy()), server.terminate()]);

  const addresses = [
    { address: "127.0.0.1", family: 4 },
    { address: "::1", family: 6 },
  ];
  await assert.rejects(
    connectToAny(addresses, port, AbortSignal.timeout(500)),
    /^Error: no answer to a connection on port \d+; connect E/,
  );
  const connecting = connectToAny(addresses, port, new AbortController().signal);
  await sleep(500);
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
  const socket = await connecting;
  assert.equal(socket.remoteAddress, "127.0.0.1");
  socket.destroy();
});

/** Makes a repository's snapshot take about three seconds. */
function trickleSnapshot(repository) {
  repository.intercept = async (request, response, body) => {
    if (!request.url.includes("snapshot")) return false;
    for (let i = 0; i < 30; i++) {
      response.write(
        body.subarray(Math.floor((body.length * i) / 30), Math.floor((body.length * (i + 1)) / 30)),
      );
      await sleep(100);
    }
    return response.end();
  };
}

test("a transfer runs past the timeout while it keeps the rate, and a first table waits for the registry's", async (t) => {
  const { repositories, options } = await neighbours(t);
  trickleSnapshot(repositories.registry);
  const [lenient, strict] = [100, 100_000].map((fetchMinRate) => ({
    ...options,
    dataDir: scratch(),
    fetchTimeout: 2,
    fetchMinRate,
  }));
  const caches = [await openCache(t, lenient), await openCache(t, strict)];
  assert.deepEqual(await Promise.all(caches.map(refreshed)), [[A], undefined]);
  assert.match(
    await messageOf(caches[1], "rrdp.failed"),
    /limit of 2 s for one fetch, with \d+ bytes a second where 100000 would let it go on/,
  );
});

test("a first table waits past the timeout only for a repository near the trust anchor", () => {
  const pass = new FetchPass({ fetch: "all", waitForFetches: true }, 600);
  const now = performance.now();
  const minutes = (times, essential) =>
    Math.round((pass.givesUpAt(times, essential) - now) / 60_000);
  const started = { requestedAt: now, startedAt: now };
  assert.deepEqual(
    [minutes(started, true), minutes(started, false), minutes({ requestedAt: now }, true)],
    [Infinity, 10, 30],
  );
});

test("--fetch-timeout alone is a hard deadline, for the command and the library alike", async () => {
  for (const [given, expected] of [
    [{}, [600, 50_000]],
    [{ fetchTimeout: 9 }, [9, 0]],
    [{ fetchMinRate: 7 }, [600, 7]],
    [{ fetchTimeout: 9, fetchMinRate: 7 }, [9, 7]],
  ]) {
    const flags = Object.fromEntries(
      Object.entries(given).map(([name, value]) => [name, [String(value)]]),
    );
    for (const settings of [
      (await readSettings(flags)).settings,
      engineSettings({ dataDir: ".", ...given }),
    ]) {
      assert.deepEqual([settings.fetchTimeout, settings.fetchMinRate], expected);
    }
  }
});

for (const [stalled, then] of [
  [5, ["5-delta", "6-delta"]],
  [3, ["6-snapshot"]],
]) {
  test(`deltas that came before the deadline are kept; after a stall at serial ${stalled} of 6, next comes ${then}`, async (t) => {
    const { site, repositories, honest, options } = await neighbours(t);
    const cache = await openCache(t, { ...options, fetchTimeout: 2 });
    await refreshed(cache);
    for (let serial = 2; serial <= 6; serial++) {
      honest.roa(`${serial}.roa`, serial, ["10.1.0.0/16"]);
      publishIn(repositories.honest, [honest]);
    }
    repositories.honest.intercept = ({ url }) =>
      url.endsWith(`${stalled}-delta.xml`) && new Promise(() => {});
    assert.equal((await refreshed(cache)).length, stalled - 1);
    assert.match(await messageOf(cache, "rrdp.failed"), /timed out/);
    repositories.honest.intercept = undefined;
    site.requests.length = 0;
    assert.equal((await refreshed(cache)).length, 6);
    assert.deepEqual(
      site.requests.flatMap((path) => /\d-(delta|snapshot)/.exec(path)?.[0] ?? []),
      then,
    );
  });
}

test("other spellings of a repository's URI do not make us fetch it again, and still work", async (t) => {
  const { site, repositories, honest, rogue, online, ta, options } = await neighbours(t);
  const { notify } = repositories.honest;
  const spellings = [
    `${notify}#a`,
    `${notify}?b`,
    `${notify}?c`,
    notify.replace("honest", "HONEST"),
    notify.replace("/honest", "//%68onest"),
  ];
  for (const [i, spelling] of spellings.entries())
    childIn(repositories.honest, rogue, `alias${i}`, { notify: spelling });
  const tenant = childIn(repositories.honest, online, "tenant", { notify: `${notify}?tenant` });
  tenant.roa("a.roa", 2, ["10.2.0.0/16"]);
  const cache = await openCache(t, options);
  publishIn(repositories.honest, [honest, tenant]);
  publishIn(repositories.rogue, [rogue]);
  publishIn(repositories.registry, [ta, online]);
  for (let i = 0; i < 2; i++) assert.deepEqual(await refreshed(cache), [A, "AS2 10.2.0.0/16"]);
  assert.equal(site.requests.filter((path) => /^honest.*snapshot/.test(path)).length, 1);
  assert.equal((await findingsOf(cache, { code: "rrdp.other-spelling" })).length, 5);
});

test("a slow repository that nobody names any more is no longer fetched", async (t) => {
  const { repositories, ta, online, options } = await neighbours(t);
  const cache = await openCache(t, options);
  cache.start(0.05);
  await until("a table", () => cache.table);
  repositories.rogue.intercept = () => sleep(500, false);
  online.withdraw("rogue.cer");
  publishIn(repositories.registry, [ta, online]);
  await until("it to be forgotten", () => cache.status().repositories.length === 2, 20);
});

test("a proxy is read as curl reads it, and a wrong one is refused by its variable's name", () => {
  assert.deepEqual(
    readProxies({
      ALL_PROXY: "proxy.test:3128",
      https_proxy: " [::1]:8 ",
      RSYNC_PROXY: "http://me:a%40b@p.test:1/",
    }),
    {
      http: "http://proxy.test:3128/",
      https: "http://[::1]:8/",
      rsync: "me:a@b@p.test:1",
    },
  );
  assert.throws(
    () => readProxies({ HTTPS_PROXY: "me:secret@:x" }),
    (error) =>
      /^HTTPS_PROXY does not name a proxy/.test(error.message) && !/secret/.test(error.message),
  );
  assert.throws(
    () => readProxies({ https_proxy: "socks4://p:1" }),
    /https_proxy names a socks4:\/\/ proxy/,
  );
});

test("SSL_CERT_FILE is trusted, and neither a home nor a temporary directory is needed", async (t) => {
  const { site, options } = await neighbours(t);
  const args = [
    "validate",
    "--tal",
    options.tals[0],
    "--allow-private-hosts",
    "--no-rsync",
    "--data-dir",
    options.dataDir,
  ];
  const env = { SSL_CERT_FILE: site.caFile, HOME: "", XDG_DATA_HOME: "", TMPDIR: "/nowhere" };
  assert.equal(JSON.parse((await pathlet(args, { env })).stdout).roas.length, 1);
  assert.match((await pathlet(["config"], { env })).stdout, /^data-dir = "\/var\/lib\/pathlet"/m);
  const { code, stderr } = await pathlet(["config", "--check"], {
    env: { SSL_CERT_FILE: "/nowhere" },
  });
  assert.deepEqual(
    [code, stderr],
    [2, "pathlet: SSL_CERT_FILE: cannot read /nowhere: no such file\n"],
  );
});

test("threads and heaps fit the limits of a control group, or of one above it", () => {
  const machineWith = (files) => {
    const root = scratch();
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), `${text}\n`);
    }
    return readMachine(root);
  };
  const version2 = {
    "proc/self/cgroup": "0::/pod/app",
    "sys/fs/cgroup/pod/app/cpu.max": "50000 100000",
    "sys/fs/cgroup/pod/app/memory.max": "max",
    "sys/fs/cgroup/pod/memory.max": 2 ** 29,
  };
  const version1 = {
    "proc/self/cgroup": "4:memory:/docker/x\n1:cpu,cpuacct:/docker/x",
    "sys/fs/cgroup/cpu/cpu.cfs_quota_us": 50_000,
    "sys/fs/cgroup/cpu/cpu.cfs_period_us": 100_000,
    "sys/fs/cgroup/memory/memory.limit_in_bytes": 2 ** 29,
  };
  for (const files of [version2, version1])
    assert.deepEqual(machineWith(files), { cores: 0.5, memoryBytes: 2 ** 29 });
  assert.deepEqual(machineWith({}), { cores: availableParallelism(), memoryBytes: totalmem() });
  assert.deepEqual(sizesFor({ cores: 64, memoryBytes: 2 ** 30 }), {
    workers: 4,
    engineHeapMegabytes: 512,
    workerHeapMegabytes: 256,
  });
  assert.deepEqual(sizesFor({ cores: 0.5, memoryBytes: 2 ** 36 }), {
    workers: 1,
    engineHeapMegabytes: 1900,
    workerHeapMegabytes: 1024,
  });
});

test("an empty Content-Encoding is none, and a kept-alive connection that closes is tried once more", async (t) => {
  const { server, options } = await rrdpWorld(t);
  const used = new WeakSet();
  let closed = 0;
  server.intercept = ({ socket }, response) => {
    if (used.has(socket)) return ++closed && socket.destroy();
    used.add(socket);
    response.setHeader("content-encoding", "");
  };
  const cache = await openCache(t, options);
  for (const _ of [1, 2])
    assert.deepEqual([await refreshed(cache), await findingsOf(cache)], [[A], []]);
  assert.ok(closed > 0);
});

test("a plain HTTP upstream is asked of a proxy by GET, not by CONNECT", async (t) => {
  const asked = [];
  const proxy = createServer((request, response) => {
    asked.push(request.url);
    response.end('{"roas": [{"asn": 1, "prefix": "10.1.0.0/16", "maxLength": 16}]}');
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  t.after(() => proxy.close().closeAllConnections());
  const env = { http_proxy: `127.0.0.1:${proxy.address().port}`, no_proxy: "", NO_PROXY: "" };
  const url = "http://127.0.0.1:1/rpki.json";
  const { stdout } = await pathlet(["validate", "--upstream", url, "--format", "csv"], { env });
  assert.deepEqual([asked, stdout.includes("AS1,10.1.0.0/16")], [[url], true]);
});

test("the largest object is a setting, and a change of it holds for what is stored too", async (t) => {
  const { world, ca, options } = await rrdpWorld(t);
  const prefixes = Array.from({ length: 20_000 }, (_, i) => `10.${2 + (i >> 8)}.${i & 255}.0/24`);
  await ca.roa("large.roa", 2, prefixes);
  await world.publish();
  for (const [maxObjectSize, vrps] of [
    [100_000, 1],
    [undefined, 20_001],
    [100_000, 1],
  ]) {
    const cache = await openCache(t, { ...options, maxObjectSize });
    assert.equal((await refreshed(cache)).length, vrps);
    if (vrps === 1) assert.match(await messageOf(cache, "object.too-large"), /the limit is 100000/);
    await cache.close();
  }
});
