// The skip list, the source address, and CAs that have long been dead.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { loadSkippedHosts } from "#pathlet/engine/settings/skipped-hosts";
import { messageOf, openCache, refreshed, rrdpServer, rrdpWorld } from "../support/cache.js";
import { fileWith } from "../support/files.js";
import { scratch } from "../support/scratch.js";
import { respellings } from "../support/slurm.js";
import { until } from "../support/until.js";
import { DAY } from "../support/world.js";

/** A grandchild of the trust anchor, on a server of its own under the name localhost. */
async function withDelegatedCa(t) {
  const { world, ca, options } = await rrdpWorld(t);
  const own = await rrdpServer(t, { host: "localhost" });
  const delegated = await ca.child("delegated", { notify: own.notify });
  const roa = await delegated.roa("b.roa", 2, "10.2.0.0/16");
  await world.publish();
  return { world, own, roa, options, publish: () => own.publish(world.files(own.notify)) };
}

test("a skip list is read in any encoding, and a fault has its line", () => {
  const text = "# dead\nRPKI.example.net.  # since May\n\n192.0.2.1\n";
  for (const content of [text, ...Object.values(respellings(text))])
    assert.deepEqual(loadSkippedHosts({ skipList: fileWith(content) }), [
      "192.0.2.1",
      "rpki.example.net",
    ]);
  const skipList = fileWith("a.example\nrsync://b.example/");
  assert.throws(
    () => loadSkippedHosts({ skipList }),
    /line 2: "rsync:\/\/b.example\/" is not the name of a host/,
  );
});

test("a trust anchor whose own host is skipped gives nothing, though its certificate is stored", async (t) => {
  const { world, server, options } = await rrdpWorld(t);
  const uri = `${server.url.replace("127.0.0.1", "localhost")}ta.cer`;
  const tals = [fileWith(`${uri}\n\n${world.tal.split("\n\n")[1]}`, "ta.tal")];
  const cache = await openCache(t, { ...options, tals });
  assert.deepEqual(await refreshed(cache), ["AS1 10.1.0.0/16"]);
  await cache.reload({ skipHosts: ["localhost"] });
  await cache.refresh();
  assert.match(cache.status().trustAnchors[0].error, /its host is on the skip list/);
  assert.ok(!cache.table?.snapshot.vrps[4].length);
});

test("a skipped host is not asked, and its CAs give nothing until it is off the list", async (t) => {
  const { own, roa, options, publish } = await withDelegatedCa(t);
  publish();
  const skipList = fileWith("localhost\n");
  const cache = await openCache(t, { ...options, skipList });
  assert.deepEqual([await refreshed(cache), own.requests], [["AS1 10.1.0.0/16"], []]);
  assert.match(await messageOf(cache, "repository.skipped"), /skip list: https:\/\/localhost/);
  writeFileSync(skipList, "");
  await cache.reload();
  assert.equal((await refreshed(cache)).length, 2);
  await cache.reload({ skipHosts: ["localhost"] });
  own.requests.length = 0;
  assert.deepEqual([await refreshed(cache), own.requests], [["AS1 10.1.0.0/16"], []]);
  assert.equal((await cache.object(roa.uri)).valid, false);
});

test("RRDP is fetched from the source address, and only in its family", async (t) => {
  const { server, options } = await rrdpWorld(t);
  const sources = new Set();
  server.intercept = ({ socket }) => void sources.add(socket.remoteAddress);
  const cache = await openCache(t, { ...options, sourceAddresses: ["127.0.0.7", "::1"] });
  assert.deepEqual([await refreshed(cache), [...sources]], [["AS1 10.1.0.0/16"], ["127.0.0.7"]]);
  const other = await openCache(t, { ...options, dataDir: scratch(), sourceAddresses: ["::1"] });
  await other.refresh();
  assert.match(
    await messageOf(other, "ta.unavailable"),
    /has only IPv4, and no --source-address is of that family/,
  );
  await assert.rejects(
    openCache(t, { ...options, sourceAddresses: ["::1", "::2"] }),
    /or one of each/,
  );
});

test("a CA that has given nothing for a week is listed, and its repository seldom tried", async (t) => {
  const { world, own, options, publish } = await withDelegatedCa(t);
  const start = async (days) => {
    world.time = options.time + days * DAY;
    await world.publish({ all: true });
    const cache = await openCache(t, { ...options, time: world.time });
    own.requests.length = 0;
    await refreshed(cache);
    return cache;
  };
  for (const days of [0, 6]) {
    const cache = await start(days);
    const [{ since, dormant, repository }] = await cache.nonFunctionalCas();
    assert.deepEqual(
      [since, dormant, repository, own.requests.length],
      [options.time, false, own.notify, 1],
    );
    await cache.close();
  }
  const cache = await start(7);
  publish();
  assert.deepEqual([await refreshed(cache), own.requests], [["AS1 10.1.0.0/16"], []]);
  assert.equal((await cache.nonFunctionalCas())[0].dormant, true);
  assert.match(
    cache.status().repositories.find(({ uri }) => uri === own.notify).error,
    /seldom tried/,
  );
  cache.start(3600);
  await cache.reload();
  await until("SIGHUP has it fetched", async () => (await cache.nonFunctionalCas()).length === 0);
});
