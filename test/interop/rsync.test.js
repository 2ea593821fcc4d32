// The system's rsync client against a real rsync daemon on loopback.
import assert from "node:assert/strict";
import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer } from "node:net";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { serveRepository } from "#pathlet/issuer/publish/server";
import { findingsOf, messageOf, openCache, refreshed, rrdpWorld } from "../support/cache.js";
import { launch, pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { cheapKeys, createLab, demoTopology } from "../support/lab.js";
import { childIn, neighbours, publishIn } from "../support/neighbours.js";
import { freePort } from "../support/peers.js";
import { startDaemon } from "../support/rsync-daemon.js";
import { publicScratch, scratch } from "../support/scratch.js";
import { until } from "../support/until.js";
import { createWorld } from "../support/world.js";

const [A, B] = ["AS1 10.1.0.0/16", "AS2 10.2.0.0/16"];

const protocols = (cache) =>
  cache.status().repositories.map(({ protocol, state }) => `${protocol} ${state}`);

test("the demo tree validates by rsync: at once when nothing is cached, and after RRDP has been down a while", async (t) => {
  const [rsyncPort, httpsPort] = [await freePort(), await freePort()];
  const places = `[repository]\nrsync = "rsync://localhost:${rsyncPort}/rpki/"\nrrdp = "https://localhost:${httpsPort}/"`;
  const lab = createLab(demoTopology.replace("[repository]", places));
  const server = await serveRepository(lab.file, lab.out, {
    ...cheapKeys,
    listen: { host: "127.0.0.1", port: httpsPort },
    onPublished() {},
    onError: assert.ifError,
  });
  t.after(() => server.close());
  await startDaemon(t, rsyncPort, { rpki: join(lab.mirror, `localhost:${rsyncPort}/rpki`) });
  const options = { tals: [lab.tal], httpsCa: [lab.httpsCa], allowPrivateHosts: true, rsync: true };

  const [waiting, hasty] = [
    await openCache(t, options),
    await openCache(t, { ...options, rsyncFallback: 0 }),
  ];
  const table = await refreshed(waiting);
  assert.ok(
    ["AS", "aspa", "fc", "key"].every((kind) => table.some((line) => line.startsWith(kind))),
  );
  assert.deepEqual([await refreshed(hasty), protocols(hasty)], [table, ["rrdp ok"]]);

  await server.close();
  const cold = await openCache(t, options);
  assert.deepEqual([await refreshed(cold), protocols(cold)], [table, ["rrdp failing", "rsync ok"]]);
  lab.edit('"2001:db8:f000::/36"', '"2001:db8:f000::/36-40"');
  await lab.publish();
  const changed = table.map((line) => line.replace("f000::/36", "f000::/36-40"));
  assert.notDeepEqual(changed, table);
  assert.deepEqual([await refreshed(waiting), protocols(waiting)], [table, ["rrdp failing"]]);
  assert.deepEqual(
    [await refreshed(hasty), protocols(hasty)],
    [changed, ["rrdp failing", "rsync ok"]],
  );
});

async function rsyncWorld(t, options, { asRoot = true } = {}) {
  const port = await freePort();
  const world = await createWorld({ base: `rsync://localhost:${port}/repo/` });
  await world.ta.roa("a.roa", 1, "10.1.0.0/16");
  const folder = publicScratch(t);
  chmodSync(folder, 0o755);
  const { tal, mirror, time } = await world.write(folder);
  const module = join(mirror, `localhost:${port}/repo`);
  const daemon = await startDaemon(t, port, { repo: module }, asRoot);
  const dataDir = scratch();
  const cache = await openCache(t, {
    dataDir,
    tals: [tal],
    time,
    rsync: true,
    allowPrivateHosts: true,
    ...options,
  });
  return {
    world,
    port,
    daemon,
    cache,
    module,
    copy: join(dataDir, `rsync/localhost:${port}/repo`),
  };
}

test("with no RRDP, rsync brings changes and deletions and every extension, but no link", async (t) => {
  const { world, daemon, cache, module, copy } = await rsyncWorld(t);
  assert.deepEqual(await refreshed(cache), [A]);
  world.ta.remove("a.roa");
  await world.ta.roa("b.roa", 2, "10.2.0.0/16");
  world.ta.put("c.xyz", "anything");
  await world.write();
  symlinkSync("/", join(module, "ta/out"));
  assert.deepEqual([await refreshed(cache), await findingsOf(cache)], [[B], []]);
  assert.deepEqual(readdirSync(join(copy, "ta")).sort(), ["b.roa", "c.xyz", "ta.crl", "ta.mft"]);
  await daemon.stop();
  assert.deepEqual(await refreshed(cache), [B]);
  assert.match(await messageOf(cache, "rsync.failed"), /status 10: .*refused/);
});

test("rsync is not run against a private host, nor at all when it is turned off", async (t) => {
  for (const [options, reason] of [
    [{ allowPrivateHosts: false }, /--allow-private-hosts/],
    [{ rsync: false }, /rsync is turned off/],
  ]) {
    const { cache, copy } = await rsyncWorld(t, options);
    assert.deepEqual([await refreshed(cache), existsSync(copy)], [undefined, false]);
    assert.match(cache.status().trustAnchors[0].error, reason);
  }
});

test("the deadline ends an rsync that is kept waiting", async (t) => {
  const { open, port } = await startTarpit(t);
  const { world, options } = await rrdpWorld(t);
  await world.ta.child("slow", {
    notify: null,
    directory: `rsync://127.0.0.1:${port}/m/`,
  });
  await world.publish();
  const cache = await openCache(t, { ...options, rsync: true, fetchTimeout: 3 });
  assert.deepEqual(await refreshed(cache), [A]);
  assert.match(await messageOf(cache, "rsync.failed"), /timed out at the limit of 3 s/);
  await until("the connection closes", () => open.size === 0);
});

test("rsync gets the address that was checked, and none of our environment", async () => {
  const spy = fileWith('#!/bin/sh\n{ echo "$@"; /usr/bin/env; } > "$0.seen"\nexit 5\n', "rsync");
  chmodSync(spy, 0o755);
  const { tal } = await (await createWorld({ base: "rsync://localhost:1/repo/" })).write();
  const env = { PATH: dirname(spy), RSYNC_CONNECT_PROG: "false", SECRET: "x" };
  assert.equal(
    (await pathlet(["validate", "--tal", tal, "--allow-private-hosts"], { env })).code,
    1,
  );
  const seen = readFileSync(`${spy}.seen`, "utf8");
  assert.match(seen, / -- rsync:\/\/(127.0.0.1|\[::1\]):1\/repo\/ta.cer /);
  assert.doesNotMatch(seen, /RSYNC_CONNECT_PROG|SECRET|HOME/);
});

test("one unreadable file in a module does not keep the others from use", async (t) => {
  const { world, cache, module } = await rsyncWorld(t, {}, { asRoot: false });
  assert.deepEqual(await refreshed(cache), [A]);
  await world.ta.roa("b.roa", 2, "10.2.0.0/16");
  await world.write();
  writeFileSync(join(module, "secret"), "x", { mode: 0 });
  assert.deepEqual([await refreshed(cache), protocols(cache)], [[A, B], ["rsync ok"]]);
  assert.match(await messageOf(cache, "rsync.incomplete"), /secret.*Permission denied/);
});

/** A server that accepts connections and says nothing. `open` holds those that have not closed. */
async function startTarpit(t) {
  const open = new Set();
  const server = createServer((socket) => {
    open.add(socket);
    socket
      .resume()
      .on("error", () => {})
      .on("close", () => open.delete(socket));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return { open, port: server.address().port };
}

for (const signal of ["SIGINT", "SIGKILL"]) {
  test(`one CA gets four rsync runs at a time, and none outlives a validate that gets ${signal}`, async (t) => {
    const { open, port } = await startTarpit(t);
    const { repositories, rogue, options } = await neighbours(t);
    for (let i = 0; i < 30; i++)
      childIn({ base: `rsync://127.0.0.1:${port}/m${i}/` }, rogue, `c${i}`);
    publishIn(repositories.rogue, [rogue]);
    const { child, ended } = launch([
      "validate",
      "--tal",
      options.tals[0],
      "--https-ca",
      options.httpsCa[0],
      "--allow-private-hosts",
    ]);
    await until("rsync to connect", () => open.size >= 4);
    await sleep(1000);
    assert.equal(open.size, 4);
    child.kill(signal);
    await ended;
    await until("every rsync to end", () => open.size === 0, 10);
  });
}

test("a module of empty directories is refused and deleted, and so is a second name for a large one", async (t) => {
  const [port, empty, large] = [await freePort(), scratch(), scratch()];
  for (let i = 0; i < 13_000; i++) mkdirSync(join(empty, String(i)));
  for (let i = 0; i < 7; i++) writeFileSync(join(large, `${i}.roa`), Buffer.alloc(8e6));
  await startDaemon(t, port, { empty, large });
  const { repositories, rogue, options } = await neighbours(t);
  const cache = await openCache(t, { ...options, rsync: true });
  const failuresAfter = async (name, base) => {
    childIn({ base }, rogue, name);
    publishIn(repositories.rogue, [rogue]);
    assert.deepEqual(await refreshed(cache), [A]);
    const { findings } = await cache.findings({ code: "rsync.failed", limit: 9 });
    for (const { message } of findings)
      assert.match(message, /at their limit of \d+ bytes of repositories beyond/);
    return findings.map(({ uri }) => uri);
  };
  const [first, second, third] = [
    `127.0.0.1:${port}/large/`,
    `localhost:${port}/large/`,
    `127.0.0.1:${port}/empty/`,
  ];
  assert.deepEqual(await failuresAfter("first", `rsync://${first}`), []);
  assert.deepEqual(await failuresAfter("second", `rsync://${second}`), [`rsync://${second}`]);
  assert.deepEqual(await failuresAfter("third", `rsync://${third}`), [
    `rsync://${third}`,
    `rsync://${second}`,
  ]);
  assert.deepEqual(
    [first, second, third].map((it) => existsSync(join(options.dataDir, "rsync", it))),
    [true, false, false],
  );
});

test("RSYNC_PROXY is used", async (t) => {
  const { world, port } = await rsyncWorld(t);
  const tunnels = [];
  const proxy = createHttpServer().on("connect", ({ url }, client) => {
    tunnels.push(url);
    const target = connect(port, "127.0.0.1", () => {
      client.write("HTTP/1.0 200 OK\r\n\r\n");
      client.pipe(target).pipe(client);
    });
    for (const socket of [client, target]) socket.on("error", () => {});
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  t.after(() => proxy.close());
  const args = [
    "validate",
    "--tal",
    fileWith(world.tal),
    "--allow-private-hosts",
    "--time",
    "2026-06-01T12:00Z",
  ];
  const { stdout } = await pathlet(args, {
    env: { RSYNC_PROXY: `127.0.0.1:${proxy.address().port}` },
  });
  assert.deepEqual(
    [JSON.parse(stdout).roas.length, tunnels],
    [1, [`localhost:${port}`, `localhost:${port}`]],
  );
});

test("rsync fetches from the source address", async (t) => {
  const port = await freePort();
  const world = await createWorld({ base: `rsync://127.0.0.1:${port}/repo/` });
  await (await world.ta.child("ca")).roa("a.roa", 1, "10.1.0.0/16");
  const { tal, mirror, time } = await world.write();
  const daemon = await startDaemon(t, port, { repo: join(mirror, `127.0.0.1:${port}/repo`) });
  const options = {
    tals: [tal],
    time,
    rsync: true,
    allowPrivateHosts: true,
    sourceAddresses: ["127.0.0.7"],
  };
  assert.deepEqual(await refreshed(await openCache(t, options)), [A]);
  const clients = Array.from(
    daemon.log().matchAll(/rsync allowed access .* \((.*)\)/g),
    ([, it]) => it,
  );
  assert.deepEqual([...new Set(clients)], ["127.0.0.7"]);
});

test("a transfer that breaks off keeps what came, so the next ones finish it", async (t) => {
  const [front, back] = [await freePort(), await freePort()];
  const world = await createWorld({ base: `rsync://127.0.0.1:${front}/repo/` });
  for (let i = 0; i < 40; i++) await world.ta.roa(`${i}.roa`, 1, `10.${i}.0.0/16`);
  const { tal, mirror, time } = await world.write(publicScratch(t));
  await startDaemon(t, back, { repo: join(mirror, `127.0.0.1:${front}/repo`) });
  const link = createServer((client) => {
    const server = connect(back, "127.0.0.1").on("error", () => {});
    let left = 40_000;
    client.on("error", () => {}).pipe(server);
    server.on("end", () => client.end());
    server.on("data", (bytes) => {
      client.write(bytes.subarray(0, left));
      left -= bytes.length;
      if (left > 0) return;
      server.destroy();
      setTimeout(() => client.destroy(), 500);
    });
  }).listen(front, "127.0.0.1");
  t.after(() => link.close());
  const cache = await openCache(t, { tals: [tal], time, rsync: true, allowPrivateHosts: true });
  const sizes = [];
  for (const _ of [1, 2, 3, 4]) sizes.push((await refreshed(cache))?.length ?? 0);
  assert.deepEqual([sizes[0], sizes[3]], [0, 40]);
});
