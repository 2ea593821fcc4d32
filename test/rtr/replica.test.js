// What routers see of `--upstream`.
import assert from "node:assert/strict";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { test } from "node:test";
import { currentTime, formatTime, NEVER } from "#pathlet/base/time";
import { formats } from "#pathlet/payloads/formats/index";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { applyChanges, connectRouter } from "../support/router.js";
import { runService } from "../support/service.js";
import { BUILT, sample, snapshotFrom } from "../support/tables.js";
import { until } from "../support/until.js";

const DAY = 86_400;

function exported(lines, options, format = "json") {
  const snapshot = snapshotFrom(lines, { builtAt: currentTime(), expires: NEVER, ...options });
  return [...formats[format].write(snapshot)].join("");
}

/** `table()` is what a new router gets, or the code of the error that it gets instead. */
async function replicaOf(t, upstream, settings) {
  const rtrFc = [{ transport: "tcp", host: "127.0.0.1", port: 0 }];
  const replica = await runService(t, { upstream, rtr: [], rtrFc, ...settings });
  async function table() {
    const router = await connectRouter(t, replica.rtr);
    const { code, changes } = await router.reset(2);
    router.socket.destroy();
    return code ?? applyChanges([], changes);
  }
  return { ...replica, table };
}

test("a replica serves a file in either dialect, follows it, and keeps its table when the file goes bad", async (t) => {
  const file = fileWith(exported(sample));
  const { cache, table } = await replicaOf(t, file);
  assert.deepEqual(await table(), sample.toSorted());
  const changed = sample.slice(1, 5).sort();
  renameSync(fileWith(exported(changed, {}, "routinator-json")), file);
  await cache.refresh();
  assert.deepEqual(await table(), changed);
  writeFileSync(file, exported(sample).slice(0, 500));
  assert.match((await cache.refresh()).error, /line \d+: not valid JSON: it ends too soon/);
  assert.deepEqual(await table(), changed);
});

test("a replica of another Pathlet has all its payloads, intents and expiry times included", async (t) => {
  const primary = await replicaOf(t, fileWith(exported(sample, { expires: currentTime() + DAY })));
  const replica = await replicaOf(t, `${primary.url}/rpki.json`);
  assert.deepEqual(await replica.table(), sample.toSorted());
  const [theirs, ours] = await Promise.all(
    [primary, replica].map(async ({ get }) => (await get("/rpki.json")).text()),
  );
  assert.equal(ours, theirs);
});

test("a URL is polled conditionally, and an upstream that fails changes nothing", async (t) => {
  const modified = new Date().toUTCString();
  const upstream = { tag: '"1"', body: exported(sample), status: 200 };
  const asked = [];
  const server = createServer(({ headers }, response) => {
    asked.push([headers["if-none-match"], headers["if-modified-since"]]);
    const status = headers["if-none-match"] === upstream.tag ? 304 : upstream.status;
    response
      .writeHead(status, { etag: upstream.tag, "last-modified": modified })
      .end(upstream.body);
  }).listen(0, "127.0.0.1");
  t.after(() => server.close().closeAllConnections());
  await once(server, "listening");
  const { cache, table } = await replicaOf(
    t,
    `http://127.0.0.1:${server.address().port}/rpki.json`,
  );
  assert.equal((await cache.refresh()).error, null);
  assert.deepEqual(asked, [
    [undefined, undefined],
    ['"1"', modified],
  ]);

  Object.assign(upstream, { tag: '"2"', body: exported(sample.slice(0, 1)), status: 500 });
  assert.match((await cache.refresh()).error, /500/);
  assert.deepEqual([cache.table.serial, await table()], [1, sample.toSorted()]);
  upstream.status = 200;
  await cache.refresh();
  assert.deepEqual([cache.table.serial, await table()], [2, sample.slice(0, 1)]);
});

test("a record leaves at its expiry, between polls", async (t) => {
  const file = fileWith(exported(sample));
  const { cache, table } = await replicaOf(t, file, { refresh: 3600 });
  const document = JSON.parse(exported(sample));
  document.roas[0].expires = currentTime() - 1;
  document.forwarding_commitments[0].expires = currentTime() + 2;
  writeFileSync(file, JSON.stringify(document));
  await cache.refresh();
  await until("the intents are gone", async () => (await table()).length === 4);
  assert.deepEqual(await table(), sample.slice(1, 5).sort());
});

test("a table that grows older than a day is withdrawn, and a fresh one is served again", async (t) => {
  const file = fileWith(exported(sample));
  const { cache, table, get } = await replicaOf(t, file, { refresh: 3600 });
  const { sessionIds } = cache.table;
  // On a slow machine the two seconds pass before it is read, and it is refused instead.
  await until("an old document is taken", async () => {
    writeFileSync(file, exported(sample, { builtAt: currentTime() - DAY + 2 }));
    return (await cache.refresh()).error === null;
  });
  await until("No Data Available", async () => (await table()) === 2);
  assert.equal((await get("/rpki.json")).status, 503);
  assert.match((await cache.refresh()).error, /more than a day ago/);
  writeFileSync(file, exported(sample));
  await cache.refresh();
  assert.deepEqual([await table(), cache.table.sessionIds], [sample.toSorted(), sessionIds]);
});

test("validate takes a document that is a day old, replacing its output in one step, and refuses an older one", async () => {
  const [upstream, output] = [fileWith(exported(sample, { builtAt: BUILT })), fileWith("old")];
  const validate = (age) =>
    pathlet([
      "validate",
      "--upstream",
      upstream,
      "--time",
      formatTime(BUILT + age),
      "--output",
      output,
    ]);
  const stale = await validate(DAY + 1);
  assert.match(stale.stderr, /more than a day ago/);
  assert.deepEqual([stale.code, readFileSync(output, "utf8")], [1, "old"]);
  const reader = openSync(output);
  assert.equal((await validate(DAY)).code, 0);
  assert.deepEqual(
    [readFileSync(reader, "utf8"), readFileSync(output, "utf8").replace(/ *"ccr_.*\n/g, "")],
    ["old", readFileSync(upstream, "utf8")],
  );
  closeSync(reader);
});
