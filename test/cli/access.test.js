import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { hashSync } from "bcryptjs";
import { readUsers } from "#pathlet/http/passwords";
import { pathlet, serve } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { exportFile } from "../support/routes.js";
import { until } from "../support/until.js";

const PASSWORD = "s3cret: é%40#";
const line = (user, password) => `${user}:${hashSync(password, 4)}\n`;
const as = (login, headers) => ({
  headers: { authorization: `Basic ${Buffer.from(login).toString("base64")}`, ...headers },
});
const noc = as(`noc:${PASSWORD}`);

async function start(t, ...flags) {
  const users = fileWith(line("noc", PASSWORD));
  const upstream = exportFile({ vrps: [["10.0.0.0/8", 8, 1]] });
  const cache = await serve(t, ["--upstream", upstream, "--http-users", users, ...flags]);
  await cache.ready();
  const status = async (path, init) => {
    const response = await cache.get(path, init);
    await response.body?.cancel();
    return response.status;
  };
  return { ...cache, users, status };
}

test("with passwords on, only the two probes are open", async (t) => {
  const { get, status } = await start(t);
  const { paths } = await (await get("/openapi.json", noc)).json();
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => [method.toUpperCase(), path.replace(/\{\w+\}/g, "1")]),
  );
  assert.ok(routes.length > 50);
  const others = [
    "/",
    "/openapi.json",
    "/web/main.js",
    "/nothing",
    "/healthz/../metrics",
    "//readyz",
  ];
  const open = [];
  for (const [method, path] of [...routes, ...others.map((it) => ["GET", it]), ["HEAD", "/json"]])
    if ((await status(path, { method })) !== 401) open.push(path);
  assert.deepEqual(open, ["/healthz", "/readyz"]);
  assert.equal(await status("/api/v1/events", noc), 200);
  for (const login of ["noc:", "noc", `other:${PASSWORD}`, `:${PASSWORD}`])
    assert.equal(await status("/metrics", as(login)), 401);
});

test("one wrong password may be repeated, many may not, and a reload takes a user out", async (t) => {
  const { status, users, pid, logged } = await start(t);
  const tries = (logins) => Promise.all(logins.map((it) => status("/version", as(it))));
  assert.deepEqual(await tries(Array(20).fill("noc:old")), Array(20).fill(401));
  assert.equal(await status("/version", noc), 200);
  const guesses = await tries(Array.from({ length: 30 }, (_, i) => `noc:${i}`));
  assert.equal(guesses.filter((it) => it === 401).length, 9);
  assert.deepEqual([await status("/version", noc), await status("/readyz")], [429, 200]);

  writeFileSync(users, line("other", "new"));
  process.kill(pid, "SIGHUP");
  await logged("reloaded");
  assert.deepEqual(await tries([`noc:${PASSWORD}`, "other:new"]), [401, 200]);
});

test("the commands, a replica and a comparison give a password, and never show it", async (t) => {
  const { url } = await start(t);
  const env = { PATHLET_LOGIN_FILE: fileWith(`other:x\r\nnoc:${PASSWORD}\r\n`) };
  const named = url.replace("//", "//noc@");
  const verify = (address, env) =>
    pathlet(["verify", "10.0.0.0/8", "1", "--cache", address], { env });
  assert.match((await verify(url)).stderr, /answered 401: .*PATHLET_LOGIN/);
  assert.match((await verify(url, { PATHLET_LOGIN: `noc:${PASSWORD}` })).stdout, /origin +valid/);
  assert.match((await verify(named, env)).stdout, /origin +valid/);
  const unnamed = await pathlet(["validate", "--upstream", `${url}/json`], {
    env: { PATHLET_LOGIN: `noc:${PASSWORD}` },
  });
  assert.match(unnamed.stderr, /401/);

  const flags = [
    "--upstream",
    `${named}/json`,
    "--compare-with",
    `${named}/json`,
    "--log-level",
    "debug",
  ];
  const replica = await serve(t, flags, { env });
  const status = await until("a comparison", async () => {
    const answer = await replica.json("/api/v1/status");
    return answer.comparisons[0].differences === 0 && answer;
  });
  assert.doesNotMatch(JSON.stringify([status, await replica.stop()]), /s3cret/);
});

test("another address is refused, and only a listed site's pages may read", async (t) => {
  const users = fileWith(line("noc", PASSWORD));
  const closed = await serve(t, [
    "--upstream",
    exportFile({}),
    "--http-users",
    users,
    "--http-allow",
    "192.0.2.0/24",
  ]);
  const { error } = await (await closed.get("/healthz", noc)).json();
  assert.equal(error.message, "127.0.0.1 is not in this cache's http-allow");

  const origin = "https://noc.example.net";
  const { get } = await start(t, "--http-allow", "127.0.0.0/8", "--http-cors", `${origin}/`);
  async function allowed(path, init) {
    const { headers, body } = await get(path, init);
    await body?.cancel();
    return headers.get("access-control-allow-origin");
  }
  for (const path of ["/api/v1/status", "/api/v1/events", "/rpki.json"]) {
    assert.equal(await allowed(path, as(`noc:${PASSWORD}`, { origin })), origin, path);
    assert.equal(await allowed(path, as(`noc:${PASSWORD}`, { origin: `${origin}.test` })), null);
  }
  const headers = { origin, "access-control-request-method": "POST" };
  assert.equal((await get("/api/v1/verify", { method: "OPTIONS", headers })).status, 204);
});

test("a file of users with a weaker hash, a repeat or no user is refused", () => {
  for (const [text, message] of [
    ["noc:$apr1$x$y\n", /line 1: this is not USER:HASH with bcrypt/],
    [line("a", "1") + line("a", "2"), /line 2: the user a is listed twice/],
    ["# nobody\n", /lists no user/],
  ])
    assert.throws(() => readUsers(fileWith(text)), message);
});
