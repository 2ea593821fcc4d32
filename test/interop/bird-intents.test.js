// A real BIRD, fed over a real BGP session, against our verifier.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { NEVER } from "#pathlet/base/time";
import { writeUpdate } from "#pathlet/bgp/update";
import { formats } from "#pathlet/payloads/formats/index";
import { noPayloads } from "#pathlet/payloads/payloads";
import { buildSnapshot } from "#pathlet/payloads/snapshot";
import { parseAddress, parsePrefix } from "#pathlet/resources/prefix";
import { verifyRoute } from "#pathlet/verify/index";
import { accepts, freePort, startBird } from "../support/peers.js";
import { scratch } from "../support/scratch.js";

const LOCAL_AS = 64511;
const MEMBER_AS = 65535;

/** From `[asn, intents]` pairs. */
function snapshotOf(entries) {
  const commitments = entries.map(([asn, intents]) => ({
    asn,
    intents,
    expires: NEVER,
    sources: [],
  }));
  return buildSnapshot({ ...noPayloads, commitments }, 0);
}

function bgpMessage(type, hex) {
  const body = Buffer.from(hex.replaceAll(" ", ""), "hex");
  return Buffer.concat([Buffer.alloc(16, 0xff), Buffer.of(0, 19 + body.length, type), body]);
}

/** Whether BIRD calls each path invalid. iBGP in a confederation lets every kind of path in. */
async function askBird(t, snapshot, paths, call = `fc_intents_invalid(${LOCAL_AS})`) {
  const [port, filter] = [await freePort(), join(scratch(), "intents.conf")];
  writeFileSync(filter, [...formats["bird-intents"].write(snapshot)].join(""));
  const bird = await startBird(
    t,
    `router id 192.0.2.1;
    include "${filter}";
    protocol static { ipv4; route 203.0.113.0/24 blackhole; }
    protocol bgp feed {
      local 127.0.0.1 port ${port} as ${MEMBER_AS}; strict bind; passive;
      neighbor 127.0.0.2 as ${MEMBER_AS}; confederation ${LOCAL_AS}; allow local as;
      enable extended messages;
      ipv4 { import all; export none; };
    }`,
  );
  await bird.until("BIRD listens", () => accepts(port));
  const socket = connect({ host: "127.0.0.1", port, localAddress: "127.0.0.2" });
  t.after(() => socket.destroy());
  socket.on("error", () => {});
  // No hold time; capabilities for IPv4 unicast, extended messages and four-octet AS numbers.
  socket.write(bgpMessage(1, "04 ffff 0000 c0000202 10 020e 010400010001 0600 41040000ffff"));
  await once(socket, "data");
  socket.resume().write(bgpMessage(4, ""));
  const prefixes = paths.map((_, i) => `10.${i >> 8}.${i & 255}.0/24`);
  for (const [i, asPath] of paths.entries()) {
    const route = { prefix: parsePrefix(prefixes[i]), nextHop: parseAddress("192.0.2.2") };
    socket.write(writeUpdate({ ...route, asPath, internal: true }, 65_535));
  }
  await bird.until("BIRD has every route", async () => {
    return (await bird.birdc("show route protocol feed count")).includes(`\n${paths.length} of `);
  });
  // Both ways round, since a filter that fails at run time matches neither.
  const [invalid, others] = await Promise.all(
    ["", "!"].map(async (not) => {
      const routes = await bird.birdc(`show route where ${not}${call}`);
      return new Set(routes.match(/^[\d.]+\/24/gm));
    }),
  );
  assert.equal(invalid.size + others.size, paths.length + 1);
  assert.ok(others.has("203.0.113.0/24"), "a route with no path is not invalid");
  await bird.stop();
  return prefixes.map((prefix) => invalid.has(prefix));
}

const asMember = {
  session: { localAs: MEMBER_AS, confederation: { id: LOCAL_AS, members: [MEMBER_AS] } },
};
const asRouteServer = {
  session: { ...asMember.session, routeServers: [LOCAL_AS] },
  call: "fc_intents_invalid_at_route_server()",
};

/** Gives the verifier's states. */
async function assertAgreement(t, snapshot, paths, { session, call } = asMember) {
  const states = paths.map((asPath) => verifyRoute({ asPath, ...session }, snapshot).intents.state);
  const answers = await askBird(t, snapshot, paths, call);
  assert.deepEqual(
    paths.filter((_, i) => answers[i] !== (states[i] === "invalid")),
    [],
  );
  return states;
}

/** A case over five ASes of its own, so that a thousand of them fit in one filter. */
const randomCase = (() => {
  const [member, listed] = [fc.integer({ min: 1, max: 5 }), fc.integer({ min: -1, max: 5 })];
  const hops = fc.oneof(
    fc.array(listed, { minLength: 1 }),
    fc.shuffledSubarray([-1, 0, 1, 2, 3, 4, 5], { minLength: 5 }),
  );
  const origins = fc.oneof(fc.constant([]), fc.array(listed, { maxLength: 4 }));
  const intents = fc.array(fc.tuple(hops, hops, origins), { minLength: 1, maxLength: 3 });
  const set = fc.array(member, { minLength: 1, maxLength: 2 });
  const element = fc.oneof({ weight: 30, arbitrary: member }, set);
  return fc.record({
    objects: fc.array(fc.tuple(member, intents), { maxLength: 7 }),
    members: fc.oneof({ weight: 5, arbitrary: fc.constant(undefined) }, set),
    paths: fc.array(fc.array(element, { maxLength: 6 }), { minLength: 3, maxLength: 3 }),
  });
})();

test("on a thousand random intent sets, BIRD agrees with the verifier on every path", async (t) => {
  const [entries, paths] = [[], []];
  for (const [i, it] of fc.sample(fc.noBias(randomCase), { seed: 4271, numRuns: 1000 }).entries()) {
    // Every other case lies above 2^31. In a list, -1 is the local AS and 0 is AS 0.
    const base = i % 2 ? 0xffff_ffff - 5 * i : 5 * i;
    const named = (n) => (Array.isArray(n) ? n.map(named) : n > 0 ? base + n : n && LOCAL_AS);
    for (const [asn, intents] of named(it.objects)) {
      const record = ([previousASes, nexthopASes, originASes]) => ({
        previousASes,
        nexthopASes,
        originASes,
      });
      entries.push([asn, intents.map(record)]);
    }
    const inside = it.members ? [{ confedSequence: named(it.members) }] : [];
    paths.push(...named(it.paths).map((path) => [...inside, ...path]));
  }
  const snapshot = snapshotOf(entries);
  const states = await assertAgreement(t, snapshot, paths);
  for (const state of ["valid", "weakly-valid", "unknown", "invalid"]) {
    assert.ok(states.filter((it) => it === state).length > 200, `few paths are ${state}`);
  }

  const atServer = await assertAgreement(t, snapshot, paths, asRouteServer);
  const spared = states.filter((state, i) => state === "invalid" && atServer[i] !== "invalid");
  assert.ok(spared.length > 20, "few paths fail only for the neighbour's next hop");
  assert.ok(atServer.filter((state) => state === "invalid").length > 200);
});

test("with no intents at all, only a set makes a path invalid, wherever it hides", async (t) => {
  const long = Array.from({ length: 999 }, (_, i) => i + 1);
  const clean = [[], [1], [1, 1], [...long, 1000]];
  const sets = [
    [[1]],
    [1, [1], 1],
    [1, [2], 1],
    [[1], [2]],
    [{ confedSet: [5] }, 1],
    [...long, [1]],
    [[1], ...long],
  ];
  const states = await assertAgreement(t, snapshotOf([]), [...clean, ...sets]);
  assert.deepEqual(states, [...clean.map(() => "unknown"), ...sets.map(() => "invalid")]);
});

test("a path too long for the verifier is invalid", async (t) => {
  assert.deepEqual(await askBird(t, snapshotOf([]), [new Array(1001).fill(1)]), [true]);
});

test("the filter for 10,000 ASes loads and works, with two ASes near the size limit", async (t) => {
  const intent = (previousASes, nexthopASes) => ({ previousASes, nexthopASes, originASes: [] });
  const ases = Array.from({ length: 10_000 }, (_, i) => 100_000 + i);
  const wide = Array.from({ length: 120_000 }, (_, i) => 100_000 + 2 * i);
  const snapshot = snapshotOf([
    ...ases.map((asn) => [asn, [intent([0], [1, 2]), intent([asn + 1], [LOCAL_AS, asn - 1])]]),
    [1, [intent(wide, [LOCAL_AS, ...wide])]],
    [2, wide.map((asn) => intent([asn], [LOCAL_AS]))],
  ]);
  assert.equal(snapshot.commitments.size, 10_002);
  const paths = [
    [109_998, 109_999],
    [109_997, 109_999],
    [1, 100_002],
    [1, 100_003],
    [2, 339_998],
    [2, 339_999],
  ];
  const states = await assertAgreement(t, snapshot, paths);
  assert.deepEqual(states, ["valid", "invalid", "valid", "invalid", "weakly-valid", "invalid"]);
});
