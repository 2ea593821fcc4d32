import assert from "node:assert/strict";
import { test } from "node:test";
import { currentTime } from "#pathlet/base/time";
import { limits } from "#pathlet/limits";
import { announce, endOfRib, LOCAL_AS, peerUp } from "../support/bmp-wire.js";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { createLab, demoTopology } from "../support/lab.js";
import { bmpListener, routeLine, runMonitor, statesOf, withFeeds } from "../support/monitor.js";
import { PREFIX } from "../support/routes.js";
import { runService } from "../support/service.js";
import { signedByLab } from "../support/signed-by-lab.js";
import { respellings, slurmText } from "../support/slurm.js";

const peer = { asn: 64500 };

test("live routes follow a real RPKI", async (t) => {
  const lab = createLab(demoTopology, currentTime() - 60);
  await lab.publish();
  const service = await runService(t, { tal: [lab.tal], mirror: lab.mirror, ...bmpListener });
  const monitor = withFeeds(t, service, service.bmp);
  const router = await monitor.router();
  await router.send([
    peerUp(peer, { sent: { role: "provider" } }),
    announce(peer, PREFIX, [64500, 64496], signedByLab(lab, PREFIX, LOCAL_AS)),
    announce(peer, "198.51.100.0/24", [64500, 64497]),
    announce(peer, "203.0.113.0/25", [64500, 64497]),
    announce(peer, "10.0.0.0/8", [64500]),
  ]);
  const next = await monitor.events();
  async function republish(from, to) {
    lab.edit(from, to);
    lab.time++;
    await lab.publish();
    await service.cache.refresh();
  }
  const causesOf = ({ causes }) =>
    causes.map(
      ({ type, change, payload, cause, uri }) =>
        `${type} ${change} AS${payload.asn} ${cause} ${uri.split("/").at(-1)}`,
    );
  const plan = slurmText({
    prefixAssertions: [
      { asn: 1, prefix: "10.0.0.0/8" },
      { asn: 64497, prefix: "203.0.113.0/25" },
    ],
  });
  const tried = async (body) =>
    (await monitor.get("/api/v1/bgp/what-if", { method: "POST", body })).json();

  await t.test("a SLURM file is tried on them, in any encoding, and nothing changes", async () => {
    const before = await monitor.routes();
    for (const body of [plan, ...Object.values(respellings(plan))]) {
      const { broken, mended, routes } = await tried(body);
      assert.deepEqual(
        [
          broken,
          mended,
          ...routes.map((it) => `${it.change} ${it.prefix} ${it.before.origin} ${it.origin}`),
        ],
        [1, 1, "broken 10.0.0.0/8 not-found invalid", "mended 203.0.113.0/25 invalid valid"],
      );
    }
    assert.deepEqual(await monitor.routes(), before);
    assert.match(
      (await tried('{\n"slurmVersion": 3 }')).error.message,
      /the SLURM file line 2: slurmVersion must be/,
    );
    assert.match((await tried()).error.message, /it is empty/);
  });

  await t.test("so is the expiry of a publication point, with all below it", async () => {
    const expired = (uri, status) =>
      monitor.json(`/api/v1/bgp/what-if?expired=rsync://localhost/${uri}`, status);
    const fc = await expired("rpki/fc");
    assert.deepEqual(
      [fc.points, fc.changed, fc.broken, new Set(fc.routes.map((it) => it.intents))],
      [1, 4, 0, new Set(["unknown"])],
    );
    const all = await expired("rpki/ta/");
    assert.deepEqual([all.points, all.broken, all.mended], [3, 1, 1]);
    assert.equal(statesOf(all.routes[0]), "not-found unknown unknown not-valid unsigned");
    assert.match((await expired("rpki/f", 404)).error.message, /no publication point is known/);
  });

  await t.test("the commands ask the running cache", async () => {
    const run = (...args) => pathlet([...args, "--cache", service.url]);
    const [failing, peers, json, whatIf, expiry, wrong] = await Promise.all([
      run("routes", "--failing"),
      run("routes", "--peers"),
      run("routes", "192.0.2.1", "--json"),
      run("what-if", fileWith(plan)),
      run("what-if", "--expired", "rsync://localhost/rpki/fc/"),
      run("what-if", fileWith("{}", "plan.slurm")),
    ]);
    assert.match(
      failing.stdout,
      /^203\.0\.113\.0\/25 .* INVALID .*64500 64497\n {4}origin: no VRP .*\n\n1 route\.$/m,
    );
    assert.match(
      peers.stdout,
      /edge1 \(127\.0\.0\.1\) +198\.51\.100\.1 +AS64500 .* customer \(capability\) +4 +1 +0/,
    );
    assert.deepEqual(JSON.parse(json.stdout), await monitor.page(`prefix=${PREFIX}`));
    assert.match(
      whatIf.stdout,
      /10\.0\.0\.0\/8 .* not-found > INVALID .*Of 4 routes, 1 would break and 1 would be mended\./s,
    );
    assert.match(
      expiry.stdout,
      /0 would break and 0 would be mended; 4 more would only change state/,
    );
    assert.match(wrong.stderr, /plan\.slurm line 1: the member "slurmVersion" is missing/);
    assert.deepEqual([failing.code, whatIf.code, expiry.code, wrong.code], [0, 1, 0, 2]);
  });

  await t.test("a route that a new FC object breaks is an event, with that object", async () => {
    await republish("nexthop = [64500, 64501] }]", "nexthop = [64501] }]");
    const { trigger, serial, broken, each } = await next();
    assert.deepEqual([trigger, serial, broken], ["rpki", service.cache.table.serial, 2]);
    assert.deepEqual(
      [each[0].before.intents, each[0].intents, ...causesOf(each[0])],
      ["valid", "invalid", "fc changed AS64497 published AS64497.for"],
    );
  });

  await t.test("so is one whose router certificate is revoked", async () => {
    await republish('routers = { edge = "generate" }', "");
    const { each } = await next();
    assert.deepEqual(
      each.map(({ prefix, before, fcbgp }) => [prefix, before.fcbgp, fcbgp]),
      [[PREFIX, "valid", "not-valid"]],
    );
    assert.match(String(causesOf(each[0])), /^router_key withdrawn AS64496 revoked \S+\.cer$/);
    assert.match(each[0].failures[0].reason, /AS64496 has no router key/);
  });

  await t.test("and one whose ROA is replaced", async () => {
    await republish('prefixes = ["198.51.100.0/24"]', 'prefixes = ["198.51.100.0/23"]');
    const { each } = await next();
    assert.deepEqual(each.map(routeLine), ["198.51.100.0/24 64500 64497"]);
    assert.deepEqual(
      each[0].causes.map(({ change, payload }) => [change, payload.prefix]),
      [
        ["withdrawn", "198.51.100.0/24"],
        ["announced", "198.51.100.0/23"],
      ],
    );
  });

  await t.test("a new route that fails is an event only after End-of-RIB", async () => {
    await router.send([
      announce(peer, "192.0.2.0/26", [64500]),
      endOfRib(peer),
      announce(peer, "192.0.2.0/25", [64500]),
      announce(peer, "11.0.0.0/8", [64500]),
    ]);
    const { trigger, serial, each } = await next();
    assert.deepEqual(
      [trigger, serial, each.map(({ prefix, before, change }) => [prefix, before, change])],
      ["update", null, [["192.0.2.0/25", null, "broken"]]],
    );
  });

  await t.test("a role that is reloaded judges its routes again", async () => {
    await router.send([announce(peer, "12.0.0.0/8", [64500, 64511, 64501])]);
    await next();
    await service.reload({ neighborRole: [[64500, "provider"]] });
    const { trigger, each } = await next();
    assert.deepEqual(
      [trigger, each.map(({ prefix, before, aspa }) => [prefix, before.aspa, aspa])],
      ["settings", [["12.0.0.0/8", "invalid", "valid"]]],
    );
  });
});

test("a mass change is counted whole, and its broken routes are listed first", async (t) => {
  const other = ["192.0.2.0/24", 24, 1];
  const monitor = await runMonitor(t, { vrps: [other] });
  const prefixes = Array.from({ length: 800 }, (_, i) => `10.${i >> 8}.${i & 255}.0/24`);
  await (await monitor.router()).send([
    announce(peer, prefixes, [64500]),
    announce(peer, "10.255.0.0/24", [64500, 7]),
  ]);
  const next = await monitor.events();
  await monitor.setTable({ vrps: [other, ["10.0.0.0/8", 24, 64500]] });
  const { changed, broken, each } = await next();
  assert.deepEqual(
    [changed, broken, each.length, each[0].prefix],
    [801, 1, limits.routeEvents, "10.255.0.0/24"],
  );
  assert.deepEqual(each[0].causes, [
    {
      type: "vrp",
      change: "announced",
      payload: { asn: 64500, prefix: "10.0.0.0/8", maxLength: 24 },
      cause: null,
      uri: null,
      detail: null,
    },
  ]);
});

test("when the cache goes down its routes are pending, until it has a table again", async (t) => {
  const vrps = [[PREFIX, 24, 64500]];
  const monitor = await runMonitor(t, { vrps });
  await (await monitor.router()).send([announce(peer, PREFIX, [64500])]);
  const origins = async () => (await monitor.routes()).map(({ origin }) => origin);
  await monitor.setTable({ vrps: [[PREFIX, 24, 64500, currentTime() - 10]] });
  assert.deepEqual([monitor.cache.health.state, await origins()], ["down", ["pending"]]);
  await monitor.setTable({ vrps: [[PREFIX, 24, 7]] });
  assert.deepEqual(await origins(), ["invalid"]);
});
