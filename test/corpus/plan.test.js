import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { readRoutes, snapshotFromPayloads, suggestDrafts, verifyRoute } from "pathlet";
import { parseSession } from "#pathlet/verify/request";
import { failsPath } from "#pathlet/verify/suggest/announcements";
import { viewpointOf } from "#pathlet/verify/viewpoint";
import { corpus } from "../support/corpus.js";
import { projectFile } from "../support/files.js";

const policy = { session: parseSession({}), roles: new Map() };
const asSeen = ({ peerAs, asPath }) => viewpointOf({ asn: peerAs }, policy)({ asPath }).route;
const krill = (name) => JSON.parse(readFileSync(corpus(`roa-analysis/expected_${name}.json`)));
const lengthOf = (roa) => roa.maxLength ?? roa.max_length ?? Number(roa.prefix.split("/")[1]);
const named = (roas = []) => roas.map((it) => `${it.prefix}-${lengthOf(it)} AS${it.asn}`).sort();

/** Krill plans for a CA, and we for an AS, so the plans of all its ASes are joined. */
function plansFor(roas, announcements) {
  const vrps = roas.map((it) => ({ asn: it.asn, prefix: it.prefix, maxLength: lengthOf(it) }));
  const snapshot = snapshotFromPayloads({ vrps });
  const routes = announcements.map(({ asn, prefix }) => ({ prefix, asPath: [9, asn], peerAs: 9 }));
  const asns = [...new Set([...roas, ...announcements].map(({ asn }) => asn))].filter(Boolean);
  const plans = [...suggestDrafts(routes, { snapshot, asns }).values()].map((it) => it.roas);
  const having = (action, reason) =>
    named(plans.flatMap((plan) => plan[action].filter((it) => it.reason === reason)));
  return { having, snapshot };
}

test("we class Krill's ROAs and announcements as it does, but for what the manual names", () => {
  const report = krill("full_report");
  const inState = (start) => report.filter(({ state }) => state.startsWith(start));
  const { having, snapshot } = plansFor(inState("roa_"), inState("announcement_"));
  assert.deepEqual(having("keep", "seen"), named(inState("roa_seen")));
  assert.deepEqual(having("remove", "too-permissive"), named(inState("roa_too_permissive")));
  assert.deepEqual(
    having("keep", "unseen"),
    named([...inState("roa_unseen"), ...inState("roa_not_held")]),
  );
  assert.deepEqual(having("add", "invalid-length"), named(inState("announcement_invalid_length")));
  assert.deepEqual(having("add", "not-found"), named(inState("announcement_not_found")));
  // Two ASes announce 192.168.0.0/24, and each plan also lists the other's route as one it would break.
  assert.deepEqual(
    having("add", "invalid-origin").filter((it) => !it.startsWith("192.168.0.0/24")),
    named(inState("announcement_invalid_asn")),
  );
  for (const { definition, state } of krill("announcement_report")) {
    if (state === "unseen") continue;
    const { origin } = verifyRoute(
      { prefix: definition.prefix, asPath: [definition.asn] },
      snapshot,
    );
    assert.equal(origin.state, state.replace("_found", "-found").replace(/_.*/, ""));
  }
});

test("we suggest what Krill suggests for a ROA that is too permissive or redundant", () => {
  const all = krill("suggestion_all_roas");
  const [{ current, new: minimal }] = all.too_permissive;
  const { having } = plansFor(
    [...all.stale, ...all.redundant, ...all.keep, ...all.as0_redundant, current],
    [...all.not_found, ...all.invalid_asn, ...all.invalid_length, ...minimal, all.keep[0]],
  );
  assert.deepEqual(having("remove", "redundant"), named(all.redundant));
  assert.deepEqual(having("add", "too-permissive"), named(minimal));
  assert.deepEqual(having("keep", "unseen"), named(all.stale));
});

test("drafts break none of the routes that they came from, and of later ones what the manual says", async () => {
  const all = [];
  for await (const route of readRoutes(readFileSync(corpus("mrt/updates.20260222.1530.bz2"))))
    if (route.asPath.every(Number.isInteger)) all.push(route);
  const [first, second] = [all.slice(0, all.length >> 1), all.slice(all.length >> 1)];
  function outcome(drafts, routes, withAspas = true) {
    const aspas = drafts.filter(({ providers }) => providers && withAspas);
    const snapshot = snapshotFromPayloads({ commitments: drafts, aspas });
    const crossing = routes
      .map(asSeen)
      .filter(({ ases }) => ases.some((it) => snapshot.commitments.has(it)));
    const broken = crossing.filter((route) => failsPath(route, snapshot));
    const counts = [drafts.length, crossing.length].map((it) => it.toLocaleString("en"));
    const row = `| ${counts.join(" | ")} | ${((100 * broken.length) / crossing.length).toFixed(1)}% |`;
    return { row, broken: broken.length };
  }
  const rows = [
    [first, second],
    [second, first],
  ].flatMap(([seen, judged]) => {
    const drafts = [...suggestDrafts(seen).values()];
    assert.equal(outcome(drafts, seen, false).broken, 0);
    const confident = drafts.filter(({ confidence }) => confidence === "high");
    return [outcome(drafts, judged).row, outcome(confident, judged).row];
  });
  assert.deepEqual(
    rows.filter((row) => !projectFile("docs/plan.md").includes(row)),
    [],
  );
});
