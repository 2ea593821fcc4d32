// The configurations in docs/routers.md, in the daemons that they are written for.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { test } from "node:test";
import { NEVER } from "#pathlet/base/time";
import { formats } from "#pathlet/payloads/formats/index";
import { firstTable } from "#pathlet/payloads/served-table";
import { documented, fileWith } from "../support/files.js";
import { frrPrograms, frrVrps, startFrr } from "../support/frr.js";
import { checkBird, newestSkip, runPeer, startBird } from "../support/peers.js";
import { birdTable } from "../support/real-routers.js";
import { startRtr } from "../support/router.js";
import { knownHosts, sshKeygen } from "../support/rtr-peers.js";
import { manyVrps, sample, servedTablesFrom, snapshotFrom, visible } from "../support/tables.js";

const tables = [
  [...sample, ...manyVrps(2000)],
  [...sample.slice(1), "192.0.2.0/24-24 AS64511", "2001:db8:1::/48-48 AS0"],
];
const servedTables = servedTablesFrom(tables);
const routerId = "router id 192.0.2.1;\n";
const config = (heading, port) => documented("routers.md", heading).replace("3323", port);
const holds = (peer, vrpsOf, table) =>
  peer.until(
    "the table is loaded",
    async () => String((await vrpsOf()).sort()) === String(visible(table, 0)),
  );

function including(heading, format, snapshot) {
  const file = fileWith([...formats[format].write(snapshot)].join(""));
  return documented("routers.md", heading).replace(/"\/var\/lib\/.*"/, JSON.stringify(file));
}

test("BIRD loads our VRPs, follows a change, and filters by them", async (t) => {
  const { server, port } = await startRtr(t, servedTables[0]);
  const routes = `protocol static { ipv4 { import filter { bgp_path = prepend(+empty+, 64496); accept; }; };
    route 192.0.2.0/24 blackhole; route 198.51.100.0/24 blackhole; route 203.0.113.0/24 blackhole; }`;
  const bird = await startBird(t, routerId + config("BIRD 2", port) + routes);
  const accepted = async () =>
    (await bird.birdc("show route table master4 filter reject_invalid"))
      .match(/^[\d.]+\/24/gm)
      .sort();
  await holds(bird, () => birdTable(bird), tables[0]);
  assert.deepEqual(await accepted(), ["192.0.2.0/24", "203.0.113.0/24"]);
  server.publish(servedTables[1]);
  await holds(bird, () => birdTable(bird), tables[1]);
  assert.deepEqual(await accepted(), ["203.0.113.0/24"]);
  assert.deepEqual(
    server.routers().map((it) => [it.version, it.resetQueries]),
    [[1, 1]],
  );
});

test("BIRD keeps its table while the cache is away, and carries on with a Serial Query", async (t) => {
  const { server, port } = await startRtr(t, servedTables[0]);
  const bird = await startBird(t, routerId + config("BIRD 2", port));
  await holds(bird, () => birdTable(bird), tables[0]);
  await server.close();
  await holds(bird, () => birdTable(bird), tables[0]);
  server.publish(servedTables[1]);
  await server.listen({ host: "127.0.0.1", port, transport: "tcp", fc: false });
  await holds(bird, () => birdTable(bird), tables[1]);
  assert.equal(server.routers()[0].resetQueries, 0);
});

test("BIRD gets the whole table after its first answer was cut short", async (t) => {
  const { port } = await startRtr(t, firstTable(snapshotFrom(tables[0])));
  let connections = 0;
  const proxy = createServer(async (router) => {
    const cache = connect(port, "127.0.0.1").on("error", () => {});
    router.on("error", () => {}).pipe(cache);
    if (++connections > 1) return void cache.pipe(router);
    // The Cache Response and ten prefixes.
    let start = null;
    while (!start) start = await once(cache, "readable").then(() => cache.read(8 + 10 * 20));
    router.end(start);
    cache.destroy();
  }).listen(0, "127.0.0.1");
  t.after(() => proxy.close());
  await once(proxy, "listening");
  const impatient = config("BIRD 2", proxy.address().port).replace("keep 5", "keep 1");
  const bird = await startBird(t, routerId + impatient);
  await holds(bird, () => birdTable(bird), tables[0]);
  assert.equal(connections, 2);
});

test("BIRD, started before there is a table, gets it without flooding the cache meanwhile", async (t) => {
  const { server, port } = await startRtr(t, undefined);
  const bird = await startBird(t, routerId + config("BIRD 2", port));
  const report = await bird.until("it asks again", () =>
    server.routers().find((it) => it.resetQueries > 1),
  );
  assert.ok(report.resetQueries <= 4 + report.lastQueryAt - report.connectedAt);
  server.publish(servedTables[1]);
  await holds(bird, () => birdTable(bird), tables[1]);
});

test("BIRD connects over SSH, with an RSA key", async (t) => {
  const key = await sshKeygen("rsa");
  const ssh = { hostKeyFile: key.file, authorizedKeysFile: key.publicFile };
  const { port } = await startRtr(t, servedTables[0], { ssh }, { transport: "ssh" });
  const transport = documented("routers.md", "BIRD 2 over SSH")
    .replace("/etc/bird/rtr_key", key.file)
    .replace("/etc/bird/known_hosts", knownHosts(port, key));
  const bird = await startBird(
    t,
    routerId + config("BIRD 2", port).replace("retry keep 5;", transport),
  );
  await holds(bird, () => birdTable(bird), tables[0]);
});

for (const [name, program] of Object.entries(frrPrograms)) {
  test(`${name} loads our VRPs and follows a change`, {
    skip: !program && newestSkip,
  }, async (t) => {
    const { server, port } = await startRtr(t, servedTables[0]);
    const syntax = name.includes("newest") ? "rpki cache tcp" : "rpki cache";
    const text = `${config("FRR", port).replace("rpki cache", syntax)}router bgp 64511\n bgp router-id 192.0.2.1\n`;
    const bgpd = startFrr(t, program, { module: "rpki", config: text });
    const vrps = () => frrVrps(bgpd);
    await holds(bgpd, vrps, tables[0]);
    assert.match(await bgpd.show("route-map reject-invalid"), /rpki invalid/);
    server.publish(servedTables[1]);
    await holds(bgpd, vrps, tables[1]);
    assert.equal(server.routers()[0].resetQueries, 1);
  });
}

test("BIRD accepts the bird2 exports, and ends with the table", async (t) => {
  const text = routerId + including("BIRD 2 from a file", "bird2", servedTables[1].snapshot);
  const empty = routerId + including("BIRD 2 from a file", "bird2", snapshotFrom([]));
  const bare = [...formats["routinator-bird2"].write(snapshotFrom(sample.slice(0, 2)))].join("");
  for (const it of [text, empty, `${routerId}roa4 table r; protocol static { roa4; ${bare} }`]) {
    assert.deepEqual(await checkBird(it), { code: 0, stdout: "", stderr: "" });
  }
  const bird = await startBird(t, text);
  await holds(bird, () => birdTable(bird), tables[1]);
});

test("OpenBGPD accepts the roa-set of both exports", async () => {
  const vrps = visible(tables[1], 0);
  const cases = [
    ["openbgpd", snapshotFrom(vrps, { expires: NEVER - 1 }), vrps.length],
    ["openbgpd", snapshotFrom(vrps, { expires: NEVER }), vrps.length],
    ["openbgpd", snapshotFrom([]), 0],
    ["routinator-openbgpd", servedTables[1].snapshot, vrps.length],
  ];
  for (const [format, snapshot, count] of cases) {
    const text = `AS 64511\nrouter-id 192.0.2.1\n${including("OpenBGPD from a file", format, snapshot)}`;
    const { code, stdout, stderr } = await runPeer("bgpd", ["-n", "-v", "-f", fileWith(text)]);
    assert.equal(code, 0, stderr);
    assert.equal(stdout.split("source-as").length - 1, count);
  }
});
