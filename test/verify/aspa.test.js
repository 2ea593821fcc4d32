import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { verifyRoute } from "#pathlet/verify/index";
import { tableOf } from "../support/routes.js";

/** aspa-verification-15 §5, §6.1 and §6.2.2, step by step and with the draft's own indexes. */
function byTheDraft(spas, asPath, downstream) {
  if (asPath.some(Array.isArray)) return "invalid";
  const AS = [undefined, ...asPath.filter((asn, i) => asn !== asPath[i - 1]).reverse()];
  const N = AS.length - 1;
  const hop = (i, j) =>
    !spas[i] ? "No Attestation" : spas[i].includes(j) ? "Provider+" : "Not Provider+";
  const range = (from, to) =>
    Array.from({ length: Math.max(0, to - from + 1) }, (_, k) => from + k);
  if (!downstream) {
    if (N === 1) return "valid";
    if (range(2, N).some((i) => hop(AS[i - 1], AS[i]) === "Not Provider+")) return "invalid";
    if (range(2, N).some((i) => hop(AS[i - 1], AS[i]) === "No Attestation")) return "unknown";
    return "valid";
  }
  if (N <= 2) return "valid";
  const uMin = range(2, N).find((u) => hop(AS[u - 1], AS[u]) === "Not Provider+") ?? N + 1;
  const vMax = range(1, N - 1).findLast((v) => hop(AS[v + 1], AS[v]) === "Not Provider+") ?? 0;
  if (uMin <= vMax) return "invalid";
  const K =
    range(2, N).findLast((k) => range(2, k).every((i) => hop(AS[i - 1], AS[i]) === "Provider+")) ??
    1;
  const L =
    range(1, N - 1).find((l) =>
      range(l, N - 1).every((j) => hop(AS[j + 1], AS[j]) === "Provider+"),
    ) ?? N;
  return L - K <= 1 ? "valid" : "unknown";
}

const roles = ["customer", "peer", "route-server", "rs-client", "provider", "mutual-transit"];

test("every role gives what a literal transcription of the draft gives, at ingress and egress", () => {
  const asn = fc.integer({ min: 1, max: 7 });
  const providers = fc.oneof(fc.constant([0]), fc.uniqueArray(asn, { minLength: 1, maxLength: 6 }));
  const element = fc.oneof({ arbitrary: asn, weight: 60 }, fc.tuple(asn));
  const seen = new Set();
  const property = fc.property(
    fc.dictionary(asn.map(String), providers, { maxKeys: 7, size: "max" }),
    fc.array(element, { minLength: 1, maxLength: 8 }),
    asn,
    (aspas, asPath, localAs) => {
      const table = tableOf({ aspas });
      for (const neighborRole of roles) {
        const { state, hops, algorithm } = verifyRoute({ asPath, neighborRole }, table).aspa;
        assert.equal(
          state,
          byTheDraft(aspas, asPath, ["provider", "mutual-transit"].includes(neighborRole)),
        );
        if (algorithm)
          assert.equal(
            hops.some((hop) => hop.decisive),
            state !== "valid",
          );
        seen.add(`${algorithm} ${state}`);
        const sent = verifyRoute(
          { asPath, neighborRole, localAs, direction: "egress" },
          table,
        ).aspa;
        assert.equal(
          sent.state,
          byTheDraft(
            aspas,
            [localAs, ...asPath],
            ["customer", "mutual-transit"].includes(neighborRole),
          ),
        );
      }
    },
  );
  fc.assert(property, { seed: 15, numRuns: 1500 });
  assert.equal(seen.size, 7, "both algorithms reached all three states, and an AS_SET was met");
});

const figure = tableOf({ aspas: { 1: [2], 2: [3], 5: [4], 3: [0], 4: [0] } });
const aspa = (asPath, neighborRole, more) =>
  verifyRoute({ asPath, neighborRole, ...more }, figure).aspa;
const decisive = ({ hops }) => hops.filter((hop) => hop.decisive).map(({ from, to }) => [from, to]);

test("Security Considerations: a provider's shortened and forged paths go undetected", () => {
  for (const path of ["5 4 3 2 1", "5 3 2 1", "5 2 1", "5 1"])
    assert.equal(aspa(path, "provider").state, "valid", path);
});

test("an invalid upstream path names the hop and the AS that leaked", () => {
  const verdict = aspa("9 3 2 1", "peer");
  assert.deepEqual(
    [verdict.state, verdict.algorithm, verdict.offender],
    ["invalid", "upstream", 9],
  );
  assert.deepEqual(verdict.hops[0], {
    from: 3,
    to: 9,
    up: "not-provider",
    down: "no-attestation",
    decisive: true,
  });
  assert.deepEqual(decisive(verdict), [[3, 9]]);
});

test("an invalid downstream path names both sides of the valley", () => {
  const verdict = aspa("5 4 9 3 2 1", "provider");
  assert.deepEqual([verdict.state, verdict.offender], ["invalid", 9]);
  assert.deepEqual(decisive(verdict), [
    [9, 4],
    [3, 9],
  ]);
  assert.match(verdict.reason, /AS9 is not a provider of AS3, and AS9 is not a provider of AS4/);
});

test("an unknown path names the ASes whose ASPAs would decide it", () => {
  assert.equal(aspa("1 8 9", "customer").reason, "there is no ASPA for AS9, AS8");
  const verdict = aspa("7 8 3 2 1", "provider");
  assert.deepEqual([verdict.state, verdict.reason], ["unknown", "there is no ASPA for AS7"]);
  assert.deepEqual(decisive(verdict), [[8, 7]]);
});

test("§6: the path must start with the neighbour, unless that is a transparent route server", () => {
  for (const role of roles.filter((it) => it !== "route-server")) {
    const verdict = aspa("2 1", role, { neighborAs: 9 });
    assert.deepEqual([verdict.state, verdict.offender], ["invalid", 9]);
    assert.match(verdict.reason, /not with the neighbour AS9/);
  }
  assert.equal(aspa("2 1", "route-server", { neighborAs: 9 }).state, "valid");
  assert.equal(aspa("9 2 1", "route-server", { neighborAs: 9 }).state, "invalid");
  assert.equal(aspa("2 1", "customer", { neighborAs: 9, localAs: 9 }).state, "valid");
});

test("§6: an empty path, an AS_SET and AS 0 as a provider are invalid", () => {
  assert.match(aspa([], "customer").reason, /the path is empty/);
  assert.deepEqual(
    [aspa("2 {1}").state, aspa("2 {1}").reason],
    ["invalid", "the path has an AS_SET"],
  );
  assert.equal(aspa("0 3", "customer").hops[0].up, "not-provider");
});

test("§7: it applies at a confederation's border and not inside", () => {
  const confederation = { id: 3, members: [65001, 65002] };
  assert.match(aspa("(65001) 9 1", "customer", { confederation }).reason, /inside a confederation/);
  assert.match(
    aspa("(65001) 2 1", "customer", { confederation, neighborAs: 9 }).reason,
    /AS9 is no member/,
  );
  assert.match(aspa("2 (65001) 1", "customer").reason, /has left its confederation/);
  const leaving = { confederation, direction: "egress", localAs: 65002, neighborAs: 4 };
  assert.equal(aspa("(65001) 2 1", "peer", leaving).state, "valid");
});

test("a confederation segment excuses a path only once the confederation is named", () => {
  const confederation = { id: 3, members: [65001, 65002] };
  assert.deepEqual(aspa("(65001) 9 1", "customer").missing, ["confederation"]);
  assert.equal(aspa("(65001) 9 1", "customer", { confederation }).missing, undefined);
});

test("§7: a confederation segment must start with the member that sent it", () => {
  const members = { id: 3, members: [65001, 65002] };
  for (const [confederation, neighborAs] of [
    [undefined, 9],
    [members, 65002],
  ]) {
    const { state, reason } = aspa("(65001) 9 1", "customer", { confederation, neighborAs });
    assert.equal(state, "invalid");
    assert.match(reason, /starts with AS65001, not with the neighbour/);
  }
});

test("§7.2: a transparent route server adds no AS at egress", () => {
  const egress = { direction: "egress", localAs: 9, neighborAs: 8 };
  assert.equal(aspa("2 1", "rs-client", egress).offender, 9);
  assert.equal(aspa("2 1", "rs-client", { ...egress, routeServers: [9] }).state, "valid");
});

test("without a role it does not guess", () => {
  const { state, missing, hops } = aspa("2 1");
  assert.deepEqual([state, missing, hops.length], ["unknown", ["neighborRole"], 1]);
});
