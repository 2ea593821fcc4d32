import assert from "node:assert/strict";
import { test } from "node:test";
import { parse } from "csv-parse/sync";
import { asCsv } from "#pathlet/base/csv";
import { announce, endOfRib, LOCAL_AS, peerUp, withdraw } from "../support/bmp-wire.js";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { runMonitor } from "../support/monitor.js";
import { slurmText } from "../support/slurm.js";
import { until } from "../support/until.js";

const [provider, customer, idle] = [2, 3, 4].map((asn) => ({ asn, address: `198.51.100.${asn}` }));
const roles = [
  [2, "provider"],
  [3, "customer"],
];

test("an idle session is a neighbour, and the draft says what it changes and what it would stop", async (t) => {
  const published = { vrps: [["10.0.0.0/8", 8, 1]], aspas: { [LOCAL_AS]: [2, 77] } };
  const monitor = await runMonitor(t, published, { neighborRole: roles });
  const router = await monitor.router();
  await router.send([
    ...[provider, customer].map((it) => peerUp(it)),
    announce(provider, "10.0.0.0/8", [2, 1]),
    announce(customer, "11.0.0.0/8", [3]),
  ]);
  const ask = () => monitor.json(`/api/v1/bgp/suggest?asn=${LOCAL_AS}`);
  await router.send([peerUp(idle)]);
  const doubtful = await ask();
  assert.equal(doubtful.neighbors.find(({ asn }) => asn === 4).basis, "session");
  assert.equal(doubtful.confidence, "low");
  assert.match(doubtful.confidenceReason, /No role is known .* AS4\./);
  assert.deepEqual(doubtful.changes.aspa.removed, []);
  assert.ok(doubtful.changes.aspa.added.includes(4));
  const caught = (attack) => {
    const { today, withAspa, withIntents } = doubtful.protection.find((it) =>
      attack.test(it.attack),
    );
    return [today, withAspa, withIntents];
  };
  assert.deepEqual(caught(/your neighbour, to its provider/), [1, 1, 1]);
  assert.deepEqual(caught(/your neighbour, to its customer/), [0, 0, 1]);
});

test("a route that has gone still needs its ROA, and shows its link", async (t) => {
  const monitor = await runMonitor(
    t,
    { vrps: [["11.0.0.0/16", 24, 3]] },
    { neighborRole: roles, watch: ["AS3"], historyDays: 1 },
  );
  const router = await monitor.router();
  await router.send([
    peerUp(provider),
    endOfRib(provider),
    announce(provider, "11.0.0.0/16", [2, 3]),
    announce(provider, "11.0.7.0/24", [2, 8, 3]),
  ]);
  await router.send([withdraw(provider, "11.0.7.0/24")]);
  await until("it is in the route history", async () => {
    const { roas, neighbors } = await monitor.json("/api/v1/bgp/suggest?asn=3&roas=true");
    return roas.add.some(({ prefix }) => prefix === "11.0.7.0/24") && neighbors.length === 2;
  });
  const file = await monitor.get("/api/v1/bgp/suggest/file?asn=3&format=krill");
  assert.match(await file.text(), /^A: 11\.0\.7\.0\/24 => 3\n#.*\nR: 11\.0\.0\.0\/16-24 => 3$/m);
});

test("a report has a row for each failing prefix, in which a router's name stays text", async (t) => {
  const monitor = await runMonitor(t, { vrps: [["11.0.0.0/16", 16, 3]] });
  const router = await monitor.router('=cmd|"<script>,');
  await router.send([
    ...[provider, customer].flatMap((it) => [peerUp(it), endOfRib(it)]),
    announce(customer, "11.0.0.0/16", [3]),
    announce(customer, "11.0.7.0/24", [3]),
    announce(provider, "11.0.7.0/24", [2, 3]),
  ]);
  const routes = async (...flags) =>
    (await pathlet(["routes", "--cache", monitor.url, ...flags])).stdout;
  const [row, ...others] = parse(await routes("--by-prefix", "--format", "csv"), { columns: true });
  assert.deepEqual([row.prefix, row.originAs, row.routes, others], ["11.0.7.0/24", "3", "2", []]);
  assert.match(row.cause, /\/16/);
  assert.match(row.change, /adds a ROA for 11\.0\.7\.0\/24 and AS3/);
  const [first] = parse(await routes("--format", "csv"), { columns: true });
  assert.equal(first.router, `'=cmd|"<script>,`);
  const html = await routes("--format", "html");
  assert.match(html, /<td>=cmd\|&#34;&#60;script&#62;,<\/td>/);
  assert.doesNotMatch(html, /<script|href|src=/);
  assert.equal(asCsv([["-1", "@a", "b"]]), "'-1,'@a,b\n");
});

test("a what-if says when it has seen none of our own routes", async (t) => {
  const monitor = await runMonitor(t, { vrps: [["10.0.0.0/8", 8, 1]] });
  const router = await monitor.router();
  await router.send([peerUp(provider), announce(provider, "10.0.0.0/8", [2, 1])]);
  const tried = () => pathlet(["what-if", fileWith(slurmText()), "--cache", monitor.url]);
  assert.match((await tried()).stderr, /none of your own routes .* none starts in AS64511/);
  await router.send([announce(provider, "12.0.0.0/8", [2, LOCAL_AS])]);
  assert.doesNotMatch((await tried()).stderr, /your own routes/);
});
