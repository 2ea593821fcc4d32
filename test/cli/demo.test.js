import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { test } from "node:test";
import { launch } from "../support/cli.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";

function startDemo(t, { http = "127.0.0.1:0", env } = {}) {
  const temporary = scratch();
  const args = ["demo", "--rtr", "127.0.0.1:0", "--rtr-fc", "127.0.0.1:0", "--http", http];
  const demo = launch(args, { env: { TMPDIR: temporary, ...env } });
  t.after(() => demo.child.kill("SIGKILL"));
  const ready = () =>
    until("the demo", () => {
      assert.equal(demo.child.exitCode, null, demo.output.stderr);
      return demo.output.stdout.includes("Ctrl-C") && demo.output.stdout;
    });
  return { ...demo, ready, leftovers: () => readdirSync(temporary) };
}

/** The port of a listener that hangs up on everyone. */
async function takenPort(t) {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  return server.address().port;
}

test("the four things to try do what they say, even with a proxy set", async (t) => {
  const demo = startDemo(t, { env: { https_proxy: `http://127.0.0.1:${await takenPort(t)}` } });
  const text = await demo.ready();
  const link = new URL(/http:\S+\?q=\S+/.exec(text)[0]);
  const json = async (path, init) => (await fetch(new URL(path, link), init)).json();

  const table = await json("/rpki.json");
  const kinds = ["roas", "bgpsec_keys", "aspas", "forwarding_commitments"];
  assert.deepEqual(
    kinds.map((kind) => table[kind].length),
    [9, 2, 7, 6],
  );

  const { q, local, role } = Object.fromEntries(link.searchParams);
  const [prefix, ...asPath] = q.split(" ");
  const body = JSON.stringify({ prefix, asPath, localAs: local, neighborRole: role });
  const verify = () =>
    json("/api/v1/verify", {
      method: "POST",
      body,
      headers: { "content-type": "application/json" },
    });
  const { origin, intents } = await verify();
  assert.deepEqual([origin.state, intents.state, intents.offender], ["valid", "invalid", 64496]);

  const findings = JSON.stringify(await json(/curl (\S+)/.exec(text)[1]));
  assert.deepEqual(findings.match(/(?<="code":")[^"]+/g), ["fc.as-not-held"]);
  assert.match(findings, /AS64499\.for/);

  const failing = async () =>
    (await json(/http:\S+\/bgp\/routes\S+/.exec(text)[0])).routes.map(
      ({ prefix, failures }) => `${prefix} ${failures.map(({ check }) => check)}`,
    );
  const [forged, ...others] = [
    "192.0.2.0/24 aspa,intents",
    "198.51.100.128/25 origin",
    "2001:db8:96::/48 aspa,intents",
  ];
  assert.deepEqual(await failing(), [forged, ...others]);
  assert.equal((await json("/api/v1/bgp/routes?check=fcbgp&state=valid")).total, 1);

  const [file] = /\S+demo\.toml/.exec(text);
  writeFileSync(
    file,
    readFileSync(file, "utf8").replace("providers = [64500]", "providers = [64500, 64501]"),
  );
  await until("the path is allowed", async () => (await verify()).intents.state === "valid");
  assert.deepEqual(await failing(), others);

  demo.child.kill("SIGINT");
  const { code, stdout } = await demo.ended;
  assert.match(stdout, /replaced rsync:\S+\/fc\/AS64496\.for/);
  assert.deepEqual([code, demo.leftovers()], [0, []]);
});

test("a closed terminal leaves nothing behind", async (t) => {
  const demo = startDemo(t);
  await demo.ready();
  assert.equal(demo.leftovers().length, 1);
  demo.child.kill("SIGHUP");
  await demo.ended;
  assert.deepEqual(demo.leftovers(), []);
});

test("a port in use is named, and nothing is left behind", async (t) => {
  const demo = startDemo(t, { http: `127.0.0.1:${await takenPort(t)}` });
  const { code, stderr } = await demo.ended;
  assert.match(stderr, /127\.0\.0\.1:\d+: .* in use; give --http/);
  assert.deepEqual([code, demo.leftovers()], [2, []]);
});
