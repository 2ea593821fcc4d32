// The history over HTTP and on the command line, and the answers that draw on it.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { test } from "node:test";
import { formatTime } from "#pathlet/base/time";
import { limits } from "#pathlet/limits";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { scratch } from "../support/scratch.js";
import { runService, writeUpstream } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { until } from "../support/until.js";
import { createWorld, HOUR, rsaKey, TIME } from "../support/world.js";

const LATER = TIME + 2 * HOUR;
const route = { prefix: "10.1.0.0/24", asPath: [7, 1] };

test("two hours on, a ROA and an FC object are revoked and a manifest is stale", async (t) => {
  const world = await createWorld();
  const [ca, mid, broken] = [
    await world.ta.child("ca"),
    await world.ta.child("mid"),
    await world.ta.child("broken", { signer: rsaKey() }),
  ];
  const leaf = await mid.child("leaf");
  const roa = await ca.roa("a.roa", 1, "10.1.0.0/16-24");
  const fc = await ca.fc("a.for", 7, [{ previousASes: [1], nexthopASes: [8] }]);
  await ca.roa("filtered.roa", 2, "10.0.0.0/8");
  await ca.roa("kept.roa", 1, ["11.1.0.0/16", "11.2.0.0/16"], { notAfter: LATER + HOUR });
  const cutOff = await leaf.roa(
    "many.roa",
    3,
    Array.from({ length: 120 }, (_, i) => `12.${i}.0.0/16`),
  );
  const never = await broken.roa("never.roa", 4, "13.0.0.0/8");
  await mid.publish({ nextUpdate: TIME + HOUR });
  const { tal, mirror } = await world.write();
  const dataDir = scratch();
  const slurm = fileWith(slurmText({ prefixFilters: [{ asn: 2 }] }), "local.slurm");
  const settings = { tal: [tal], mirror, dataDir, slurm: [slurm], watch: ["AS1", "12.0.0.0/15"] };
  await (await runService(t, { ...settings, time: TIME })).close();
  for (const it of [roa, fc]) ca.revoke(it);
  ca.remove(roa);
  await world.write();
  const { json, get, url, close } = await runService(t, { ...settings, time: LATER });
  const verify = async (body) => {
    const headers = { "content-type": "application/json" };
    return (
      await get("/api/v1/verify", { method: "POST", headers, body: JSON.stringify(body) })
    ).json();
  };
  const revoked = { cause: "revoked", uri: roa.uri, detail: "Its certificate is on the CRL." };

  await t.test("the history lists, filters and sums up", async () => {
    const { events, total, completeSince } = await json(
      "/api/v1/history?prefix=10.1.2.0/24&asn=AS1",
    );
    const { payload, serial, ...rest } = events[0];
    assert.deepEqual(rest, { time: LATER, type: "vrp", change: "withdrawn", ...revoked });
    assert.deepEqual([payload], (await json(`/api/v1/vrps?prefix=10.1.0.0/16&at=${TIME}`)).vrps);
    assert.deepEqual(
      [total, completeSince, serial],
      [1, TIME, (await json("/api/v1/status")).table.serial],
    );
    assert.equal((await json(`/api/v1/history?until=${formatTime(LATER - 1)}`)).total, 0);
    const [largest] = (await json("/api/v1/history/summary")).groups;
    assert.deepEqual(
      [largest.count, largest.uri, largest.detail],
      [120, mid.manifestUri, `This manifest went stale at ${formatTime(TIME + HOUR)}.`],
    );
    assert.match(
      (await json("/api/v1/history?since=yesterday", 400)).error.message,
      /not an ISO 8601 time/,
    );
    assert.match(
      (await json("/api/v1/history?cause=luck", 400)).error.message,
      /published, restored/,
    );
  });

  await t.test("listings and verdicts are given as at an earlier time", async () => {
    assert.equal((await json(`/api/v1/intents/7?at=${formatTime(TIME + 5)}`)).asn, 7);
    assert.equal((await json(`/api/v1/intents?at=${TIME}`)).commitments.length, 1);
    assert.equal((await json(`/api/v1/intents?at=${LATER}`)).commitments.length, 0);
    for (const listing of ["vrps", "aspas", "router-keys"])
      assert.match(
        (await json(`/api/v1/${listing}?at=${TIME - 1}`, 400)).error.message,
        /whole only from/,
      );
    assert.equal((await verify({ ...route, at: TIME })).origin.state, "valid");
    assert.equal(
      (await verify({ routes: [route], at: formatTime(TIME) })).routes[0].origin.state,
      "valid",
    );
    assert.match((await verify({ ...route, at: [] })).error.message, /^at: expected/);
  });

  await t.test("a verdict says what went, and what is filtered", async () => {
    const { origin, absent } = await verify(route);
    assert.equal(origin.state, "not-found");
    assert.deepEqual(
      absent.map(({ time, type, payload, cause, uri }) => [time, type, payload.asn, cause, uri]),
      [
        [null, "vrp", 2, "slurm", slurm],
        [LATER, "vrp", 1, "revoked", roa.uri],
        [LATER, "fc", 7, "revoked", fc.uri],
      ],
    );
    assert.equal((await verify({ prefix: "11.1.0.0/16", asPath: [1] })).absent, undefined);
    assert.match(
      (await json("/api/v1/intents/7", 404)).error.message,
      /went at 2026-06-01T14:00:00Z \(revoked, .*a.for: /,
    );
  });

  await t.test("an object's view says why it went, or what cuts it off", async () => {
    const view = (uri, status) => json(`/api/v1/objects?uri=${uri}`, status);
    assert.match(
      (await view(roa.uri, 404)).error.message,
      /VRP 10.1.0.0\/16-24 AS1 went at .*\(revoked, /,
    );
    assert.equal((await view(fc.uri)).history[0].cause, "revoked");
    const { valid, findings, history } = await view(cutOff.uri);
    assert.deepEqual([valid, history[0].cause], [false, "ca-failed"]);
    const outcome = findings.find(({ code }) => code === "point.unusable");
    assert.equal(outcome.uri, mid.manifestUri);
    assert.match(outcome.message, /stale/);
    assert.doesNotMatch(outcome.message, /fetch/);
    assert.deepEqual(
      (await view(never.uri)).findings.map(({ uri }) => uri),
      [broken.uri],
    );
  });

  await t.test("a finding keeps the time at which it was first seen", async () => {
    const firstSeen = async (uri) =>
      (await json(`/api/v1/findings?uri=${uri}`)).findings[0].firstSeen;
    assert.deepEqual([await firstSeen(broken.uri), await firstSeen(fc.uri)], [TIME, LATER]);
  });

  await t.test(
    "expiring takes an AS or a prefix, and counts what hangs on each point",
    async () => {
      const points = async (query) =>
        (await json(`/api/v1/expiring?${query}`)).points
          .map(({ uri, payloads }) => [uri, payloads])
          .sort();
      assert.deepEqual(await points("asn=1"), [
        [`${ca.directory}kept.roa`, 2],
        [world.ta.manifestUri, 2],
      ]);
      assert.deepEqual(await points("prefix=11.2.3.0/24"), [
        [`${ca.directory}kept.roa`, 1],
        [world.ta.manifestUri, 1],
      ]);
      assert.deepEqual([await points("asn=3"), (await points(""))[1][1]], [[], 3]);
    },
  );

  await t.test(
    "pathlet history, verify and audit read the same, from the directory or the cache",
    async () => {
      const local = ["--data-dir", dataDir];
      const words = [route.prefix, "7", "1"];
      const [few, many, remote, now, then, remoteThen, audit, early] = await Promise.all(
        [
          ["history", "--prefix", "10.1.2.3", ...local],
          ["history", ...local],
          ["history", "--cause", "ca-failed", "--limit", "3", "--json", "--cache", url],
          ["verify", ...words, ...local, "--time", formatTime(LATER)],
          ["verify", ...words, ...local, "--at", formatTime(TIME)],
          ["verify", ...words, "--cache", url, "--at", String(TIME)],
          [
            "audit",
            fileWith("10.1.0.0/24 AS5\n"),
            ...local,
            "--at",
            String(TIME),
            "--format",
            "csv",
          ],
          ["verify", ...words, ...local, "--at", "2020-01-01"],
        ].map((args) => pathlet(args)),
      );
      assert.match(
        few.stdout,
        /^2026-06-01T14:00:00Z {2}serial \d+ {2}withdrawn {2}VRP 10.1.0.0\/16-24 AS1\n {4}revoked, .*a.roa: Its certificate/,
      );
      assert.match(
        many.stdout,
        /withdrawn {2}120 VRPs\n {4}ca-failed, .*mid.mft: This manifest went stale/,
      );
      const { events, total } = JSON.parse(remote.stdout);
      assert.deepEqual([events.length, total], [3, 120]);
      assert.match(
        now.stdout,
        /Not in the table:\n {2}VRP 10.0.0.0\/8-8 AS2 is filtered .*\n {2}VRP 10.1.0.0\/16-24 AS1 went at /,
      );
      for (const { stdout } of [then, remoteThen]) assert.match(stdout, /origin +valid/);
      assert.deepEqual([audit.code, early.code], [1, 2]);
      assert.match(early.stderr, /the table of 2020-01-01T00:00:00Z is not known/);
    },
  );

  await t.test("watched resources have metrics, and a restart keeps their losses", async () => {
    async function expectLosses(service) {
      const wanted = [
        'payloads{resource="AS1"} 2',
        'payloads{resource="12.0.0.0/15"} 0',
        'payloads_lost{resource="AS1"} 1',
        'payloads_lost{resource="12.0.0.0/15"} 2',
        `expiry_timestamp_seconds{resource="AS1"} ${LATER + HOUR}`,
      ];
      const lines = async () =>
        (await (await service.get("/metrics")).text()).match(/(?<=^pathlet_watched_).*/gm);
      await until("the losses show", async () => String(await lines()) === String(wanted), 10);
    }
    await expectLosses({ get });
    await close();
    await expectLosses(await runService(t, { ...settings, time: LATER + 60 }));
  });
});

test("the event stream tells of serials and health, and drops a client that stops reading", async (t) => {
  const roa = (asn) => ({ asn, prefix: "10.0.0.0/8", maxLength: 8 });
  const upstream = writeUpstream({ roas: [roa(1)] });
  const { cache, url } = await runService(t, { upstream, historyDays: 0 });
  async function listen() {
    const socket = connect(new URL(url).port, "127.0.0.1").on("error", () => {});
    t.after(() => socket.destroy());
    socket.write("GET /api/v1/events HTTP/1.0\r\n\r\n");
    await once(socket, "readable");
    return socket;
  }
  const [reader, idler] = [await listen(), await listen()];
  let text = "";
  reader.setEncoding("utf8").on("data", (chunk) => {
    text += chunk;
  });
  const next = async (event) =>
    JSON.parse(
      (await until(event, () => new RegExp(`event: ${event}\ndata: (.*)\n\n`).exec(text)))[1],
    );
  assert.equal((await next("start")).table.serial, 1);
  assert.match(text, /content-type: text\/event-stream/);
  writeUpstream({ roas: [roa(2), roa(3)] }, upstream);
  await cache.refresh();
  const { serial, announced, withdrawn, payloads } = await next("serial");
  assert.deepEqual([serial, announced.vrps, withdrawn.vrps, payloads.vrps], [2, 2, 1, 2]);
  cache.reloadFailed(new Error("bad file"));
  assert.equal((await next("health")).state, "degraded");

  // More than the kernel will buffer for the idler.
  const large = { state: "ok", reasons: [{ message: "x".repeat(limits.eventStreamBytes / 2) }] };
  for (let sent = 0; sent < 20e6; sent += limits.eventStreamBytes / 2) {
    text = "";
    cache.emit("health", large);
    while (!text.endsWith("\n\n")) await once(reader, "data");
  }
  let received = 0;
  await once(
    idler.on("data", (chunk) => (received += chunk.length)),
    "close",
  );
  assert.ok(received < 15e6 && !reader.destroyed);
});
