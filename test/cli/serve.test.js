import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { mock, test } from "node:test";
import { connect as connectTls } from "node:tls";
import { silentLogger } from "#pathlet/base/log";
import { startService } from "#pathlet/service/service";
import { defaultSettings } from "#pathlet/service/settings/schema";
import { pathlet, serve, sourceFlags } from "../support/cli.js";
import { connectRouter, pdu } from "../support/router.js";
import { scratch } from "../support/scratch.js";
import { slurmText } from "../support/slurm.js";
import { smallRpki } from "../support/small-rpki.js";
import { until } from "../support/until.js";
import { createWorld, tlsIdentity } from "../support/world.js";

const { written } = await smallRpki();

/** The types of the payload PDUs that answer a Reset Query. */
async function typesFrom(router) {
  router.send(pdu(1, 2, 0));
  let first = await router.next();
  while (first[1] === 0) first = await router.next(); // Serial Notify
  const types = [];
  for (let it = await router.next(); it[1] !== 7; it = await router.next()) types.push(it[1]);
  return types;
}

test("only the rtr-fc listener sends intents; SIGTERM stops cleanly; a restart serves at once", async (t) => {
  const dataDir = ["--data-dir", scratch()];
  const cache = await serve(t, [...sourceFlags(written), ...dataDir, "--fc-pdu-type", "222"]);
  await cache.ready();
  assert.deepEqual(await typesFrom(await connectRouter(t, cache.rtr)), [4, 9]);
  assert.deepEqual(await typesFrom(await connectRouter(t, cache.rtrFc)), [4, 9, 222]);
  const { table } = await cache.json("/api/v1/status");
  const second = await pathlet(["validate", ...sourceFlags(written), ...dataDir]);
  assert.equal(second.code, 2);
  assert.match(second.stderr, /^pathlet: .*(in use|another).*\n$/);

  const { code, stdout, stderr } = await cache.stop();
  assert.deepEqual([code, stdout], [0, ""]);
  const last = stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .find((it) => it.msg === "stopping");
  assert.deepEqual([last.level, last.signal], ["info", "SIGTERM"]);

  const again = await serve(t, [...sourceFlags(written), ...dataDir]);
  assert.deepEqual((await again.json("/api/v1/status")).table, table);
});

test("SIGHUP reloads exceptions, TALs, TLS keys and the allow-list, and drops no router", async (t) => {
  const dir = scratch();
  const write = (name, text) => writeFileSync(join(dir, name), text);
  const configure = (tals, more) => {
    const files = 'slurm = "local.slurm"\nrtr-tls-cert = "cert.pem"\nrtr-tls-key = "key.pem"';
    const source = `mirror = "${written.mirror}"\ntime = "${sourceFlags(written).at(-1)}"`;
    write("pathlet.toml", `${files}\n${source}\ntal = ${JSON.stringify(tals)}\n${more}`);
  };
  const newIdentity = async () => {
    const { cert, key } = await tlsIdentity();
    write("cert.pem", cert);
    write("key.pem", key);
    return new X509Certificate(cert).fingerprint256;
  };
  await newIdentity();
  write("local.slurm", slurmText());
  configure([written.tal], "");
  const listeners = ["--rtr", "127.0.0.1:0", "--rtr", "tls://127.0.0.1:0"];
  const cache = await serve(t, ["--config", join(dir, "pathlet.toml"), ...listeners]);
  await cache.ready();
  const standing = await connectRouter(t, cache.rtr);
  const prefixCount = async () => (await typesFrom(standing)).filter((type) => type === 4).length;
  assert.equal(await prefixCount(), 1);

  const other = await (await createWorld({ name: "other", base: "rsync://other.test/r/" })).write();
  const fingerprint = await newIdentity();
  write("local.slurm", slurmText({ prefixAssertions: [{ asn: 1, prefix: "10.0.0.0/8" }] }));
  configure([written.tal, other.tal], "refresh = 5");
  cache.signal("SIGHUP");
  await cache.logged("reloaded");
  assert.deepEqual((await cache.logged("take a restart")).settings, ["refresh"]);
  const status = () => cache.json("/api/v1/status");
  await until("the new TAL", async () => (await status()).trustAnchors.length === 2);
  assert.equal(await prefixCount(), 2);
  const secure = connectTls({
    host: "127.0.0.1",
    port: cache.listeners[1].port,
    rejectUnauthorized: false,
  });
  await once(secure, "secureConnect");
  assert.equal(secure.getPeerCertificate().fingerprint256, fingerprint);
  secure.destroy();

  configure([written.tal], 'rtr-alow = "192.0.2.0/24"');
  cache.signal("SIGHUP");
  await cache.logged("not reloaded");
  assert.match((await status()).reloadError, /line 7: unknown key "rtr-alow"/);
  assert.match(await (await cache.get("/metrics")).text(), /^pathlet_reload_ok 0$/m);

  configure([written.tal], 'rtr-allow = "192.0.2.0/24"');
  cache.signal("SIGHUP");
  await until("the reload", async () => (await status()).reloadError === null);
  assert.equal(await (await connectRouter(t, cache.rtr)).next(), undefined);
  assert.match((await cache.logged("router refused")).reason, /allow-list/);
  assert.equal(await prefixCount(), 2);
});

test("a change of source waits for a restart, and does not bring in the built-in TALs", async (t) => {
  const config = join(scratch(), "pathlet.toml");
  const time = `time = "${sourceFlags(written).at(-1)}"`;
  writeFileSync(config, `${time}\ntal = "${written.tal}"\nmirror = "${written.mirror}"`);
  const cache = await serve(t, ["--config", config, "--refresh", "1"]);
  await cache.ready();
  writeFileSync(config, `${time}\nupstream = "rpki.json"`);
  cache.signal("SIGHUP");
  await cache.logged("reloaded");
  const status = () => cache.json("/api/v1/status");
  const reloadedBy = (await status()).lastRefresh.finishedAt + 1;
  await until("a later refresh", async () => (await status()).lastRefresh.finishedAt > reloadedBy);
  assert.deepEqual(
    (await status()).trustAnchors.map((it) => it.name),
    ["ta"],
  );
  assert.deepEqual((await cache.logged("take a restart")).settings, ["tal", "mirror", "upstream"]);
});

test("a reload that comes while the service stops does nothing", async () => {
  const source = { tal: [written.tal], mirror: written.mirror, dataDir: scratch() };
  const settings = { ...defaultSettings(), ...source, rtr: [], rtrFc: [], http: [] };
  const service = await startService(settings, silentLogger);
  const reload = mock.method(service.cache, "reload", async () => {});
  await service.reload(() => service.close().then(() => settings));
  assert.equal(reload.mock.callCount(), 0);
});

test("a port in use or an unusable directory gets one clear line", async (t) => {
  const taken = createServer().listen(0, "127.0.0.1");
  t.after(() => taken.close());
  await once(taken, "listening");
  const address = `127.0.0.1:${taken.address().port}`;
  const off = ["--rtr-fc", "none"];
  for (const [args, message] of [
    [["--rtr", address, "--http", "none"], `RTR on ${address}: the address is in use; give --rtr`],
    [["--rtr", "127.0.0.1:0", "--http", address], `HTTP on ${address}: the address is in use`],
    [
      ["--rtr", "127.0.0.1:0", "--http", "none", "--data-dir", join(written.tal, "below")],
      "ta.tal/below",
    ],
    [["--rtr", "none", "--http", "none", "--slurm", "absent.slurm"], "absent.slurm: no such file"],
  ]) {
    const { code, stderr } = await pathlet(["serve", ...sourceFlags(written), ...off, ...args]);
    assert.equal(code, 2, stderr);
    assert.match(stderr, /^pathlet: [^\n]+\n$/);
    assert.ok(stderr.includes(message), stderr);
  }
});

test("a text log keeps foreign text on one line, without control characters", async () => {
  const upstream = join(scratch(), "a\n\x1b[31m%s.json");
  const { stderr } = await pathlet(["validate", "--upstream", upstream, "--log-format", "text"]);
  assert.match(stderr, /^\[\d\d:\d\d:\d\d\] (ERROR|WARN): .*a\\(n|u\{a\}).*%s\.json/);
  assert.ok(!stderr.includes("\x1b"));
});

test("SIGTERM in the first refresh starts no comparison, which would keep the process", async (t) => {
  const source = [...sourceFlags((await smallRpki()).written), "--data-dir", scratch()];
  await pathlet(["validate", ...source]);
  const cache = await serve(t, [...source, "--compare-with", join(scratch(), "missing.json")]);
  let ending;
  cache.stop().then((it) => {
    ending = it;
  });
  assert.equal((await until("the end", () => ending)).code, 0);
});
