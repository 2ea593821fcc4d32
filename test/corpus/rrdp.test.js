// Real RRDP files from a loopback server. They name real hosts, so each notification's origin is
// replaced by the server's; the snapshots and deltas, and so their hashes, are as they were.
import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Budget } from "#pathlet/budget/budget";
import { HttpClient } from "#pathlet/fetch/http/client";
import { noProxies } from "#pathlet/fetch/http/proxies";
import { RrdpRepository } from "#pathlet/fetch/rrdp/repository";
import { Account } from "#pathlet/fetch/schedule/account";
import { splitUri } from "#pathlet/resources/uri";
import { openStore } from "#pathlet/store/store";
import { rrdpServer } from "../support/cache.js";
import { corpus } from "../support/corpus.js";
import { scratch } from "../support/scratch.js";

const read = (path) => readFileSync(corpus("rrdp", path), "latin1");

async function relyingParty(t) {
  const server = await rrdpServer(t);
  const store = openStore(scratch());
  const http = new HttpClient({
    extraCa: [server.ca],
    allowPrivateHosts: true,
    proxies: noProxies,
  });
  t.after(() => Promise.all([http.close(), store.close()]));
  const repository = new RrdpRepository(server.notify, {
    store: store.repositories,
    http: () => http,
    lookalikes: () => [],
    onWork() {},
  });
  const account = new Account(new Budget(), repository.usage);
  /** `fileFor` gives the text for a path that is asked for. Gives those paths' last two parts. */
  async function update(notification, fileFor) {
    const local = notification.replace(/https:\/\/[^/]+\//g, server.url);
    server.intercept = (_, response, path) => {
      const text = path === "notification.xml" ? local : fileFor(path);
      return response.writeHead(text ? 200 : 404).end(text, "latin1");
    };
    server.requests.length = 0;
    const transfer = { signal: new AbortController().signal, countWire() {} };
    (await repository.prepareUpdate(transfer, account)).takeEffect?.();
    return server.requests
      .slice(1)
      .map((path) => `${/\/(\d+)\//.exec(path)[1]} ${path.split("/").at(-1)}`);
  }
  /** Holds the stored files against a plain reading of a snapshot or delta. */
  function assertHolds(text) {
    const published = [...text.matchAll(/<publish [^>]*?uri="([^"]+)"[^>]*?(?:\/>|>([^<]*))/g)];
    assert.equal(published.length, text.split("<publish").length - 1);
    for (const [, uri, base64 = ""] of published) {
      const [directory, name] = splitUri(uri);
      assert.ok(repository.open(directory)(name).read().equals(Buffer.from(base64, "base64")), uri);
    }
  }
  /** Makes the repository stand at an earlier serial, with these [uri, hash] pairs as its files. */
  function standAt(notification, serial, files) {
    const staging = store.repositories.stage(server.notify);
    for (const [uri, sha256] of files)
      staging.add(...splitUri(uri), { hash: sha256.toLowerCase(), size: 0 });
    const session = /session_id="([^"]+)"/.exec(notification)[1];
    repository.position = {
      session,
      serial: String(serial),
      deltaHashes: {},
      validators: {},
      bytes: 0,
    };
    staging.replace(JSON.stringify(repository.position));
  }
  return { repository, update, assertHolds, standAt };
}

/** The files that these deltas expect to find. */
function replacedBy(...deltas) {
  const first = new Map();
  for (const [tag] of deltas.join("").matchAll(/<(publish|withdraw) [^>]*>/g)) {
    const uri = /uri="([^"]+)"/.exec(tag)[1];
    if (!first.has(uri)) first.set(uri, /hash="([^"]+)"/.exec(tag)?.[1]);
  }
  return [...first].filter(([, sha256]) => sha256);
}

const krill = (path) => read(`krill-v0.13.1-pubserver/${path.replace(/^rrdp\//, "")}`);
const monitoring = (name) => read(`rpki-monitoring/ripe-${name}.xml`);
const withHash = (notification, name, text) =>
  notification.replace(
    new RegExp(`(<${name} [^>]*hash=")\\w+`),
    `$1${hash("sha256", Buffer.from(text, "latin1"))}`,
  );

test("the RIPE pilot's snapshot is stored whole, and not fetched again", async (t) => {
  const { update, assertHolds } = await relyingParty(t);
  const [notification, snapshot] = [
    read("ripe-pilot/notification.xml"),
    read("ripe-pilot/snapshot.xml"),
  ];
  assert.equal((await update(notification, () => snapshot)).length, 1);
  assertHolds(snapshot);
  assert.deepEqual(await update(notification, assert.fail), []);
});

test("Krill's deltas apply up to 381, which repeats a change of 380's, and then its snapshot is taken", async (t) => {
  const { repository, update, assertHolds, standAt } = await relyingParty(t);
  const notification = krill("notification.xml");
  const paths = [...notification.matchAll(/uri="https:\/\/[^/]+\/([^"]+)"/g)].map(
    ([, path]) => path,
  );
  const file = (serial, kind) =>
    krill(paths.find((it) => it.includes(`/${serial}/`) && it.includes(kind)));
  const early = [377, 378, 379, 380];
  standAt(notification, 376, replacedBy(...early.map((serial) => file(serial, "delta"))));
  const until380 = notification.replace('serial="382"', 'serial="380"');
  assert.deepEqual(
    await update(until380, krill),
    early.map((serial) => `${serial} delta.xml`),
  );
  assertHolds(file(380, "delta"));

  assert.deepEqual(await update(notification, krill), ["381 delta.xml", "382 snapshot.xml"]);
  assert.match(repository.warning[1], /delta 381 does not fit: .*crl has another hash/);
  assertHolds(file(382, "snapshot"));
});

test("a real delta with replacements and a withdrawal is applied", async (t) => {
  const { update, assertHolds, standAt } = await relyingParty(t);
  const delta = read("rpki-rs/ripe-delta.xml");
  const serial = Number(/serial="(\d+)"/.exec(delta)[1]);
  const listed = read("rpki-rs/ripe-notification.xml").replace(
    'serial="1742"',
    `serial="${serial}"`,
  );
  const notification = withHash(listed, `delta serial="${serial}"`, delta);
  standAt(notification, serial - 1, replacedBy(delta));
  assert.deepEqual(await update(notification, () => delta), [`${serial} delta.xml`]);
  assertHolds(delta);
});

for (const [name, first] of [
  ["", "1701 delta.xml"],
  ["-unsorted", "1701 delta.xml"],
  ["-with-gaps", "1742 snapshot.xml"],
]) {
  test(`from serial 1700, ripe-notification${name}.xml leads first to ${first}`, async (t) => {
    const { update, standAt } = await relyingParty(t);
    const snapshot = read("rpki-rs/ripe-snapshot.xml");
    const notification = withHash(
      read(`rpki-rs/ripe-notification${name}.xml`),
      "snapshot",
      snapshot,
    );
    standAt(notification, 1700, []);
    assert.equal(
      (
        await update(
          notification,
          (path) => (path.endsWith("snapshot.xml") && snapshot) || undefined,
        )
      )[0],
      first,
    );
  });
}

for (const [fault, notification, snapshot, reason] of [
  [
    "another session",
    "notification-session-mismatch",
    "snapshot-session-mismatch",
    /snapshot's session is/,
  ],
  ["another serial", "notification-serial-2", "snapshot", /snapshot's serial is 1742, not 1743/],
  ["another hash", "notification", "snapshot-1742-hash2", /is not the one in the notification/],
  ["one URI twice", "notification-collision", "snapshot-collision", /twice/],
]) {
  test(`a snapshot with ${fault} is refused, and nothing of it is kept`, async (t) => {
    const { repository, update } = await relyingParty(t);
    await assert.rejects(
      update(monitoring(notification), () => monitoring(snapshot)),
      reason,
    );
    const [directory, name] = splitUri(/uri="([^"]+)"/.exec(monitoring(snapshot))[1]);
    assert.deepEqual(
      [repository.position, repository.open(directory)(name)],
      [undefined, undefined],
    );
  });
}

test("a snapshot that changes under the same serial is fetched again, with a warning", async (t) => {
  const { repository, update, assertHolds } = await relyingParty(t);
  await update(monitoring("notification"), () => monitoring("snapshot"));
  const changed = monitoring("snapshot-1742-hash2");
  assert.deepEqual(await update(monitoring("notification-1742-hash2"), () => changed), [
    "1742 snapshot.xml",
  ]);
  assert.equal(repository.warning[0], "rrdp.delta-rewritten");
  assertHolds(changed);
});
