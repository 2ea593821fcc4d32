import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { verifyRoute } from "pathlet";
import { readTopology } from "#pathlet/issuer/topology/topology";
import { parseRoute } from "#pathlet/verify/request";
import { writeSuggestion } from "#pathlet/verify/suggest/formats";
import { suggest } from "#pathlet/verify/suggest/index";
import { announce, LOCAL_AS, peerUp } from "../support/bmp-wire.js";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { runMonitor } from "../support/monitor.js";
import { exportFile, PREFIX, tableOf } from "../support/routes.js";

/** The receiver first. */
const requestOf = ([localAs, ...asPath]) => ({ localAs, asPath });
const seen = (paths) =>
  paths.map((path) => ({ route: parseRoute(requestOf(path)), routes: 1, failing: 0 }));
const kinds = ({ neighbors }) =>
  Object.fromEntries(neighbors.map((it) => [it.asn, it.relationship]));
const asTable = ({ asn, intents }) =>
  tableOf({ intents: { [asn]: intents.map((it) => [it.previousASes, it.nexthopASes]) } });

// AS1 is at the top, with many customers. AS5 buys from AS2 and sells to AS6; AS3 is a larger neighbour.
const around = Array.from({ length: 9 }, (_, i) => [9, 1, 100 + i]);
const wide = Array.from({ length: 6 }, (_, i) => [9, 1, 3, 200 + i]);
const paths = [...around, ...wide, [9, 1, 2, 5, 6], [200, 3, 5, 6], [9, 1, 2, 5]];

test("the draft lets customers' routes go anywhere, and a provider's only to customers", () => {
  const draft = suggest(5, seen(paths));
  assert.deepEqual(kinds(draft), { 2: "provider", 3: "provider-or-peer", 6: "customer" });
  assert.deepEqual([draft.providers, draft.routes, draft.exceptions], [[2, 3], 3, []]);
  const state = (path) => verifyRoute(requestOf(path), asTable(draft)).intents.state;
  assert.deepEqual(
    [
      [6, 5, 2, 1],
      [3, 5, 2, 1],
      [7, 5],
    ].map(state),
    ["weakly-valid", "invalid", "invalid"],
  );
});

test("transit that breaks those rules is allowed, and named", () => {
  const leak = [200, 3, 5, 2, 1, 100];
  const published = tableOf({ aspas: { 5: [2, 3, 4] } });
  const draft = suggest(5, seen([...paths, leak]), { published });
  assert.deepEqual(draft.exceptions, [{ previous: 2, nexthop: 3, routes: 1 }]);
  assert.deepEqual(draft.providers, [2, 3, 4]);
  const text = writeSuggestion(draft, "toml");
  assert.match(text, /^# from AS2 to AS3: 1 route$/m);
  assert.match(text, /^# AS4: provider, by a published ASPA; on no route$/m);
  assert.match(text, /An idle backup link is not/);
  const [network] = readTopology(fileWith(text)).networks;
  assert.deepEqual([network.providers, network.intents], [draft.providers, draft.intents]);
});

test("an AS with no provider in sight gets no ASPA, and one on no route is refused", () => {
  assert.deepEqual(
    suggest(
      3,
      seen([
        [7, 3, 8],
        [8, 3, 7],
        [6, 3, 7],
      ]),
    ).providers,
    null,
  );
  assert.throws(() => suggest(77, seen(paths)), /no route shows a neighbour of AS77/);
});

test("whatever the paths, a draft breaks none of them, and can be published", () => {
  const path = fc
    .array(fc.integer({ min: 1, max: 8 }), { minLength: 2, maxLength: 6 })
    .filter(([a, b]) => a !== b);
  const property = fc.property(fc.array(path, { minLength: 1, maxLength: 12 }), (all) => {
    const draft = suggest(all[0][1], seen(all));
    const table = asTable(draft);
    for (const it of all)
      assert.notEqual(verifyRoute(requestOf(it), table).intents.state, "invalid");
    assert.deepEqual(
      readTopology(fileWith(writeSuggestion(draft, "toml"))).networks[0].intents,
      draft.intents,
    );
  });
  fc.assert(property, { seed: 9234, numRuns: 100 });
});

test("from a dump, its SLURM replaces what is published and breaks no route of it", async () => {
  const dump = fileWith(paths.map((path) => `${PREFIX} ${path.join(" ")}\n`).join(""));
  const [draft, cut] = await Promise.all([
    pathlet(["suggest", "AS5", dump, "--format", "slurm"]),
    pathlet(["suggest", "AS5", fileWith(`${PREFIX} 1 5\n${PREFIX} 1 x y\n`, "bad.txt")]),
  ]);
  assert.match(draft.stderr, /idle backup link/);
  const upstream = exportFile({ intents: { 5: [[[0], [77]]] } });
  const { stdout } = await pathlet([
    "audit",
    dump,
    "--upstream",
    upstream,
    "--slurm",
    fileWith(draft.stdout),
    "--format",
    "json",
  ]);
  const { changes, failing } = JSON.parse(stdout);
  assert.deepEqual([changes.broken, changes.mended, failing], [0, 3, 0]);
  assert.deepEqual([cut.code, cut.stdout], [2, ""]);
  assert.match(cut.stderr, /bad\.txt: line 2/);
});

test("from our own routers, roles decide, and a larger neighbour without one is allowed everything", async (t) => {
  const monitor = await runMonitor(
    t,
    { vrps: [[PREFIX, 24, 7]] },
    {
      neighborRole: [
        [2, "provider"],
        [8, "route-server"],
      ],
    },
  );
  const [provider, customer, server, unknown] = [2, 3, 8, 4].map((asn) => ({
    asn,
    address: `198.51.100.${asn}`,
  }));
  await (await monitor.router()).send([
    ...[provider, server, unknown].map((it) => peerUp(it)),
    peerUp(customer, { sent: { role: "provider" } }),
    announce(provider, "10.0.0.0/8", [2, 1]),
    announce(customer, PREFIX, [3]),
    announce(server, "11.0.0.0/8", [5]),
    ...Array.from({ length: 9 }, (_, i) => announce(unknown, `12.${i}.0.0/16`, [4, 100 + i])),
  ]);
  const draft = await monitor.json(`/api/v1/bgp/suggest?asn=${LOCAL_AS}`);
  // The feed's marker is a session too.
  assert.deepEqual(kinds(draft), {
    2: "provider",
    3: "customer",
    4: "unknown",
    5: "peer",
    65535: "unknown",
  });
  assert.deepEqual(draft.providers, [2, 4, 65535]);
  const { stdout } = await pathlet(["suggest", String(LOCAL_AS), "--cache", monitor.url]);
  assert.equal(stdout, writeSuggestion(draft, "toml"));
  assert.match(
    stdout,
    /AS3: customer, by its role; 1 route from it and 0 to it, such as 64511 3; all of them fail now/,
  );
});
