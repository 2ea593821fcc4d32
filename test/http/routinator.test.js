// What programs that were written for Routinator or rpki-client ask for.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { get as httpsGet } from "node:https";
import { connect } from "node:net";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { silentLogger } from "#pathlet/base/log";
import { formatTime } from "#pathlet/base/time";
import { readCcr } from "#pathlet/payloads/ccr/read";
import { startService } from "#pathlet/service/service";
import { defaultSettings } from "#pathlet/service/settings/schema";
import { version } from "#pathlet/version";
import { linesOf, openCache } from "../support/cache.js";
import { fileWith } from "../support/files.js";
import { scratch } from "../support/scratch.js";
import { runService, writeUpstream } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { createWorld, DAY, HOUR, tlsIdentity } from "../support/world.js";

test("the exports that need the objects behind the table", async (t) => {
  const world = await createWorld();
  const { time } = world;
  const ca = await world.ta.child("ca", { notBefore: time - 60, notAfter: time + 9 * DAY });
  const roa = await ca.roa("a.roa", 1, ["10.0.0.0/8", "2001:db8::/32"], {
    notAfter: time + 30 * DAY,
  });
  const twin = await ca.roa("b.roa", 1, "10.0.0.0/8");
  await ca.roa("c.roa", 2, "11.0.0.0/8");
  const [aspa, router] = [await ca.aspa("a.asa", 1, [2]), await ca.router("r.cer", 1)];
  const { tal, mirror } = await world.write();
  const prefixAssertions = ["10.0.0.0/8", "12.0.0.0/8"].map((prefix) => ({ asn: 1, prefix }));
  const slurm = fileWith(slurmText({ prefixFilters: [{ asn: 2 }], prefixAssertions }));
  const settings = { mirror, time, slurm: [slurm], dataDir: scratch(), historyDays: 0 };
  const { json, get, cache, close } = await runService(t, { ...settings, tal: [tal] });

  await t.test("jsonext names each source of a payload", async () => {
    const { roas, aspas, routerKeys } = await json("/jsonext");
    const sourcesOf = ({ source }) => source.map(({ type, uri, path }) => `${type} ${uri ?? path}`);
    assert.deepEqual([...roas, ...routerKeys, ...aspas].map(sourcesOf), [
      [`roa ${roa.uri}`, `roa ${twin.uri}`, `exception ${slurm}`],
      [`exception ${slurm}`],
      [`roa ${roa.uri}`],
      [`cer ${router.uri}`],
      [`aspa ${aspa.uri}`],
    ]);
    const period = (from, until) => ({
      notBefore: formatTime(time + from),
      notAfter: formatTime(time + until),
    });
    const {
      tal: name,
      validity,
      chainValidity,
      stale,
    } = (await json("/jsonext?select-prefix=2001:db8::/48")).roas[0].source[0];
    assert.deepEqual(
      [name, validity, chainValidity, stale],
      ["ta", period(-HOUR, 30 * DAY), period(-60, 9 * DAY), formatTime(time + DAY)],
    );
  });

  await t.test("the CCR is from before the exceptions, and the JSON has its hashes", async () => {
    const { hashes, payloads, manifests } = readCcr(
      Buffer.from(await (await get("/rpki.ccr")).arrayBuffer()),
      "",
    );
    assert.deepEqual(linesOf(payloads), [
      "AS1 10.0.0.0/8",
      "AS1 2001:db8::/32",
      "AS2 11.0.0.0/8",
      "aspa AS1 2",
      "key AS1",
    ]);
    assert.deepEqual(manifests.map(({ subordinates }) => subordinates.length).sort(), [0, 1]);
    const { metadata } = await json("/rpki.json");
    assert.equal(Object.keys(hashes).length, 5);
    for (const [name, hash] of Object.entries(hashes))
      assert.equal(metadata[`ccr_${name}_hash`], hash);
    assert.equal((await json("/rpki.json?select-asn=1")).metadata.ccr_vrps_hash, undefined);
    assert.match((await json("/rpki.ccr?select-asn=1", 400)).error.message, /takes no selectors/);
  });

  await t.test("the summary counts repeats as verified, and what is served as final", async () => {
    const text = await (await get("/summary")).text();
    assert.match(text, /^ta: \n +ROAs: +3 verified;\n +VRPs: +4 verified, +1 final;/m);
    assert.match(text, /^total: \n.*\n +VRPs: +4 verified, +3 final;/m);
    assert.equal(await (await get("/version")).text(), version);
    assert.deepEqual(await json("/api/v1/non-functional-cas"), { cas: [] });
  });

  await t.test("after a restart, nothing is said of objects that have not been read", async () => {
    const { snapshot } = cache.table;
    await close();
    const { exports, table } = await openCache(t, { ...settings, tals: [tal] });
    assert.deepEqual(table.snapshot.vrps[4], snapshot.vrps[4]);
    for (const format of ["ccr", "jsonext"])
      await assert.rejects(exports.write(format, table.snapshot), /has yet to read them/);
    const { metadata } = JSON.parse([...(await exports.write("json", table.snapshot))].join(""));
    assert.deepEqual(
      Object.keys(metadata).filter((it) => it.startsWith("ccr")),
      ["ccr_vrps_hash", "ccr_vaps_hash", "ccr_brks_hash"],
    );
  });
});

const vrp = (asn) => ({ asn, prefix: "10.0.0.0/8", maxLength: 8 });

test("/json-delta, its notification, and Last-Modified", async (t) => {
  const upstream = writeUpstream({ roas: [vrp(1)] });
  const { json, get, cache } = await runService(t, { upstream, historyDays: 0 });
  const item = (asn) => ({ type: "routeOrigin", ...vrp(`AS${asn}`) });
  const { session, serial, reset, announced } = await json("/json-delta");
  assert.deepEqual([reset, announced], [true, [item(1)]]);
  const position = `session=${session}&serial=${serial}`;
  const date = (await get("/json")).headers.get("last-modified");
  const statusSince = async (since) =>
    (await get("/json", { headers: { "if-modified-since": since } })).status;
  assert.deepEqual(
    [await statusSince(date), await statusSince("Mon, 01 Jan 2001 00:00:00 GMT")],
    [304, 200],
  );

  const notified = json(`/json-delta/notify?${position}`);
  await cache.refresh();
  assert.equal(await Promise.race([notified, sleep(100, "waiting")]), "waiting");
  writeUpstream({ roas: [vrp(2)], aspas: [{ customer_asid: 2, providers: [3] }] }, upstream);
  await cache.refresh();
  assert.deepEqual(await notified, { session: Number(session), serial: serial + 1 });
  assert.equal(await statusSince(date), 200);
  const delta = await json(`/json-delta?${position}`);
  assert.deepEqual(
    [delta.reset, delta.fromSerial, delta.announced, delta.withdrawn],
    [
      false,
      serial,
      [item(2), { type: "aspa", customerAsn: "AS2", providerAsns: ["AS3"] }],
      [item(1)],
    ],
  );
  assert.equal((await json(`/json-delta?session=1700000000&serial=${serial}`)).reset, true);
  assert.match((await json("/json-delta?serial=1", 400)).error.message, /both session and serial/);
});

test("HTTP over TLS takes a new certificate on SIGHUP, and a half-open client does not hold up a stop", async (t) => {
  const [first, second] = [await tlsIdentity(), await tlsIdentity()];
  const settings = {
    ...defaultSettings(),
    dataDir: scratch(),
    upstream: writeUpstream({ roas: [vrp(1)] }),
    historyDays: 0,
    rtr: [],
    rtrFc: [],
    http: [{ host: "127.0.0.1", port: 0, transport: "tls" }],
    httpTlsCert: fileWith(first.cert),
    httpTlsKey: fileWith(first.key),
  };
  const service = await startService(settings, silentLogger);
  t.after(() => service.close());
  const [{ port }] = service.listeners;
  async function servedCertificate() {
    const [{ socket, statusCode }] = await once(
      httpsGet(`https://127.0.0.1:${port}/healthz`, { ca: first.ca, agent: false }),
      "response",
    );
    assert.equal(statusCode, 200);
    return socket.getPeerX509Certificate().toString().trim();
  }
  assert.equal(await servedCertificate(), first.cert.trim());
  writeFileSync(settings.httpTlsCert, second.cert);
  await service.reload(async () => settings);
  assert.match(service.cache.status().reloadError, /is not the key of the certificate/);
  assert.equal(await servedCertificate(), first.cert.trim());
  writeFileSync(settings.httpTlsKey, second.key);
  await service.reload(async () => settings);
  assert.equal(await servedCertificate(), second.cert.trim());

  const silent = connect(port, "127.0.0.1").on("error", () => {});
  await once(silent, "connect");
  await sleep(50);
  await Promise.all([service.close(), once(silent.resume(), "close")]);
});

test("replicas that ask at once share one answer, with or without gzip, until the table changes", async (t) => {
  const roas = Array.from({ length: 20_000 }, (_, i) => vrp(i));
  const upstream = writeUpstream({ roas });
  const { get, cache } = await runService(t, { upstream, historyDays: 0 });
  const fetchAs = async (encoding) => {
    const response = await get("/rpki.json", { headers: { "accept-encoding": encoding } });
    return [response.headers.get("content-encoding"), (await response.json()).roas.length];
  };
  assert.deepEqual(
    await Promise.all(["br, gzip;q=0.5", "identity", "gzip;q=0, identity"].map(fetchAs)),
    [
      ["gzip", 20_000],
      [null, 20_000],
      [null, 20_000],
    ],
  );
  writeUpstream({ roas: roas.slice(1) }, upstream);
  await cache.refresh();
  assert.deepEqual(await fetchAs("gzip"), ["gzip", 19_999]);
});

test("an export that fails once is written afresh for the next client", async (t) => {
  const { cache, get } = await runService(t, { upstream: writeUpstream({}) });
  t.mock.method(cache.exports, "write", () => Promise.reject(new Error("no")), { times: 1 });
  assert.deepEqual(
    [(await get("/rpki.json")).status, (await get("/rpki.json")).status],
    [500, 200],
  );
});
