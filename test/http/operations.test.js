import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { after, test } from "node:test";
import { connectRouter } from "../support/router.js";
import { scratch } from "../support/scratch.js";
import { runService } from "../support/service.js";
import { smallRpki } from "../support/small-rpki.js";
import { until } from "../support/until.js";

const { world, ca, roa, revoked, written } = await smallRpki();
const { tal, mirror, time } = written;
const { json, get, rtr, url } = await runService({ after }, { tal: [tal], mirror, time });
const projectFile = (path) => readFileSync(join(import.meta.dirname, "../..", path), "utf8");
const metrics = async () => (await (await get("/metrics")).text()).split("\n");

test("without a table the data routes give 503, and the routes that explain why still answer", async (t) => {
  const { json, get } = await runService(t, { upstream: join(scratch(), "missing.json") });
  const data = ["intents/1", "intents", "vrps", "aspas", "router-keys", "changes", "expiring"];
  for (const path of [
    "/readyz",
    "/rpki.json",
    "/json",
    "/csv",
    ...data.map((it) => `/api/v1/${it}`),
  ]) {
    assert.equal((await json(path, 503)).error.code, "not-ready");
  }
  assert.deepEqual(await json("/healthz"), { status: "alive" });
  const { table, lastRefresh } = await json("/api/v1/status");
  assert.equal(table, null);
  assert.match(lastRefresh.error, /missing\.json/);
  const text = await (await get("/metrics")).text();
  assert.match(text, /^pathlet_ready 0$/m);
  assert.doesNotMatch(text, /pathlet_payloads|pathlet_last_success/);
});

test("the status counts what is served", async () => {
  const { now, table, trustAnchors, source } = await json("/api/v1/status");
  assert.deepEqual([now, source, trustAnchors[0].ok], [time, "mirror", true]);
  assert.deepEqual(table.payloads, { vrps: 1, routerKeys: 1, aspas: 1, commitments: 1 });
  assert.deepEqual(await json("/readyz"), { status: "ready" });
  await json("/api/v1/repositories");
});

test("a rejected ROA is found by its AS, its prefix, its place and its code", async () => {
  const uris = async (query) =>
    (await json(`/api/v1/findings?${query}`)).findings.map((it) => it.uri);
  const [{ code }] = (await json("/api/v1/findings?severity=error")).findings;
  assert.match(code, /revoked/);
  for (const query of [
    "asn=AS64497",
    "prefix=198.51.100.128/25",
    `uri=${ca.directory}rev`,
    `code=${code}`,
  ]) {
    assert.deepEqual(await uris(query), [revoked.uri], query);
  }
  assert.deepEqual(await uris("prefix=192.0.2.0/24"), []);
  assert.match((await json("/api/v1/findings?asn=x", 400)).error.message, /not an AS number/);
  assert.match((await json("/api/v1/findings?cursor=junk", 400)).error.message, /cursor/);
});

test("an object comes with its chain, and a VRP leads back to its ROA", async () => {
  const report = await json(`/api/v1/objects?uri=${revoked.uri}`);
  assert.equal(report.valid, false);
  assert.deepEqual(
    report.chain.map((it) => it.uri),
    [ca.uri, world.ta.uri],
  );
  const { error } = await json("/api/v1/objects?uri=rsync://rpki.test/none.roa", 404);
  assert.match(error.message, /no object is known at rsync:\/\/rpki\.test\/none\.roa/);
  assert.deepEqual((await json("/api/v1/roas?prefix=192.0.2.0/25")).roas, [
    { uri: roa.uri, asn: 64496, prefix: "192.0.2.0/24", maxLength: 24 },
  ]);
  assert.equal((await json("/api/v1/expiring?limit=1")).points.length, 1);
});

test("a router shows in the API and the metrics for as long as it is connected", async (t) => {
  const sessions = [await connectRouter(t, rtr), await connectRouter(t, rtr)];
  for (const session of sessions) await session.reset(1);
  const { routers } = await json("/api/v1/routers");
  assert.deepEqual(
    routers.map((it) => [it.address, it.version]),
    [
      ["127.0.0.1", 1],
      ["127.0.0.1", 1],
    ],
  );
  const lines = await metrics();
  assert.ok(lines.includes('pathlet_router_reset_queries_total{router="127.0.0.1"} 2'));
  for (const { socket } of sessions) socket.destroy();
  await until("its series go", async () => !(await metrics()).some((it) => it.includes("router=")));
});

test("the metrics give payloads, findings and trust anchors", async () => {
  const lines = await metrics();
  for (const line of [
    'pathlet_payloads{type="vrp"} 1',
    'pathlet_payloads{type="fc"} 1',
    'pathlet_trust_anchor_up{trust_anchor="ta"} 1',
    'pathlet_trust_anchor_objects{trust_anchor="ta",type="roa",state="invalid"} 1',
    "pathlet_refresh_ok 1",
  ]) {
    assert.ok(lines.includes(line), line);
  }
  assert.ok(
    lines.some((it) => /^pathlet_findings\{code=".*revoked",severity="error"\} 1$/.test(it)),
  );
  assert.deepEqual(
    lines.filter((it) => !/^(#|pathlet_|$)/.test(it)),
    [],
  );
});

test("the last success ages by the real clock, whatever time the cache judges by", async (t) => {
  const { lastSuccess } = await json("/api/v1/status");
  t.mock.timers.enable({ apis: ["Date"], now: (lastSuccess + 90) * 1000 });
  assert.ok((await metrics()).includes("pathlet_last_success_age_seconds 90"));
});

test("a refresh in which no trust anchor gave anything is no success", async (t) => {
  const { get } = await runService(t, { tal: [tal], mirror: scratch(), time });
  assert.match(await (await get("/metrics")).text(), /^pathlet_refresh_ok 0$/m);
});

test("no query gets past a limit, or is taken for a filter that it is not", async () => {
  for (const [path, message] of [
    ["vrps?limit=Infinity", /^limit in the query must be integer$/],
    ["findings?limit=1e999", /^limit in the query must be integer$/],
    ["changes?session=1&serial=-Infinity", /^serial in the query must be integer$/],
    ["vrps?asn=1&asn=2", /^asn in the query is given more than once$/],
    ["repositories?state=failing", /unknown name: "state"/],
    ["routers?address=192.0.2.1", /unknown name: "address"/],
    ["status?ta=ripe", /unknown name: "ta"/],
    ["intents/64496?nexthop=1", /unknown name: "nexthop"/],
  ]) {
    assert.match((await json(`/api/v1/${path}`, 400)).error.message, message);
  }
});

test("a request that is refused before it is routed gets the one error shape too", async (t) => {
  const long = await get(`/api/v1/objects?uri=${"a".repeat(20_000)}`);
  assert.deepEqual([long.status, (await long.json()).error.code], [431, "too-large"]);
  const socket = connect(new URL(url).port, "127.0.0.1").end("not HTTP\r\n\r\n");
  t.after(() => socket.destroy());
  assert.match(await text(socket), /^HTTP\/1\.1 400 .*\{"error":\{"code":"bad-request"/s);
});

test("schemas/openapi.json is what the routes generate, and docs/api.md names each route", async () => {
  const generated = await (await get("/openapi.json")).json();
  assert.deepEqual(
    JSON.parse(projectFile("schemas/openapi.json")),
    generated,
    "run `npm run openapi`",
  );
  const manual = projectFile("docs/api.md");
  const paths = Object.keys(generated.paths).map((path) => path.replace(/\/\{.*/, "/"));
  assert.deepEqual(
    paths.filter((path) => !manual.includes(path)),
    [],
  );
});

test("the page is served with a policy that forbids outside requests", async () => {
  const page = await get("/?q=AS64496");
  assert.match(page.headers.get("content-security-policy"), /^default-src 'self';/);
  for (const [, path] of (await page.text()).matchAll(/"(web\/[^"]+)"/g)) {
    const { status, headers } = await get(`/${path}`);
    assert.equal(status, 200, path);
    assert.equal(
      (await get(`/${path}`, { headers: { "if-none-match": headers.get("etag") } })).status,
      304,
    );
  }
  assert.equal((await get("/web/..%2Fversion.js")).status, 404);
});
