// Whose route a dump's entry is taken to be. test/cli/audit.test.js has the command.
import assert from "node:assert/strict";
import { test } from "node:test";
import { readDump } from "#pathlet/bgp/read-dump";
import { detailFormats } from "#pathlet/verify/audit/detail";
import { auditor } from "#pathlet/verify/audit/index";
import { Tally } from "#pathlet/verify/audit/tally";
import { parseSession } from "#pathlet/verify/request";
import {
  attribute,
  bgp4mp,
  bytes,
  NLRI4,
  plainAttributes,
  SEQUENCE,
  segment,
  tableDump,
  u16,
  update,
} from "../support/bgp-wire.js";
import { bgpsecAttribute, bgpsecUpdate, secured } from "../support/bgpsec.js";
import { layout, send, tableOf, tampered } from "../support/routes.js";

/** The AS whose router wrote a BGP4MP record. */
const US = 64511;
const [TRANS, WIDE] = [23456, 4_200_000_001];

async function audit(dump, contents, request = {}) {
  const [tally, lines] = [new Tally(), []];
  const options = {
    snapshot: tableOf(contents),
    policy: { session: parseSession(request), roles: new Map() },
  };
  const judge = auditor({ ...options, detail: detailFormats.jsonl }, tally);
  for await (const batch of readDump([dump], 64)) {
    assert.deepEqual(batch.faults, []);
    lines.push(...judge(batch).split("\n").filter(Boolean));
  }
  return { lines: lines.map((line) => JSON.parse(line)), summary: tally.summary(false) };
}

test("RFC 6793: a peer that is recorded as AS_TRANS is the four-octet AS that starts the path", async () => {
  const path = bytes(plainAttributes([TRANS, 1], u16), attribute(17, segment(SEQUENCE, [WIDE, 1])));
  const contents = { aspas: { 1: [WIDE] }, intents: { 1: [[[0], [WIDE]]], [WIDE]: [[[1], [US]]] } };
  for (const request of [{}, { localAs: US, neighborRole: "customer" }]) {
    const [line] = (await audit(bgp4mp(1, TRANS, update(path)), contents, request)).lines;
    assert.deepEqual([line.peerAs, line.aspa, line.intents], [WIDE, "valid", "valid"]);
  }
});

test("an AS_TRANS peer that is not on the path is our route server, our own AS, or unknown", async () => {
  const dump = bgp4mp(1, TRANS, update(plainAttributes([1], u16)));
  for (const [request, peerAs] of [
    [{ localAs: US, routeServers: [WIDE] }, WIDE],
    [{ localAs: WIDE }, WIDE],
    [{ localAs: US }, TRANS],
    [{}, TRANS],
  ]) {
    const [line] = (await audit(dump, { intents: { 1: [[[0], [US, WIDE]]] } }, request)).lines;
    assert.deepEqual([line.peerAs, line.failures], [peerAs, []]);
  }
});

test("in a route server's own dump, its peers are its clients and it is nobody's next hop", async () => {
  const contents = { aspas: { 1: [2], 3: [0] }, intents: { 2: [[[1], [5]]] }, keys: [1, 2, US] };
  const server = { localAs: US, transparent: true, neighborRole: "rs-client" };
  const carrying = ({ asPath, fcAttribute }) => update(bytes(plainAttributes(asPath), fcAttribute));
  const dump = bytes(
    bgp4mp(4, 2, carrying(send([1, 2], US))),
    bgp4mp(7, 5, carrying(send([1, 2, server], 5))),
    bgp4mp(4, 2, update(plainAttributes([2, 3]))),
    bgp4mp(4, US, update(plainAttributes([2, 3]))),
  );
  const { lines } = await audit(dump, contents, { localAs: US, routeServers: [US] });
  assert.deepEqual(
    lines.map((line) => [line.aspa, line.intents, line.fcbgp].join(" ")),
    [
      "valid unknown valid",
      "valid unknown valid",
      "invalid invalid unsigned",
      "invalid invalid unsigned",
    ],
  );
  assert.match(lines[2].failures[1].reason, /lacks previous hop AS3$/);
});

test("revision 06 §8.2.2: Unsupported is counted apart from unsigned", async () => {
  const revision = "06";
  const edit = ([newest]) => newest.writeUInt8(9, layout[revision].algorithm);
  const { fcAttribute } = tampered(send([1], US, { revision }), edit, revision);
  const dump = tableDump([fcAttribute, ""].map((fc) => [NLRI4, 1, [1], fc]));
  const { lines, summary } = await audit(dump, { keys: [1] }, { localAs: US, revision });
  assert.deepEqual(
    lines.map((line) => line.fcbgp),
    ["unsupported", "unsigned"],
  );
  assert.deepEqual([summary.states.fcbgp.unsupported, summary.failing], [1, 0]);
});

test("BGPsec is verified in messages and in tables, where an AS_PATH may stand beside it", async () => {
  const contents = { keys: [1, 2] };
  const [honest, forged] = [1, { asn: 1, target: 3 }].map((origin) =>
    bgpsecAttribute(secured([origin, 2], US)),
  );
  const dump = bytes(
    ...[honest, forged].map((it) => bgp4mp(4, 2, bgpsecUpdate(it))),
    tableDump([[NLRI4, 2, [2, 1], honest]]),
    bgp4mp(4, 2, update(bytes(plainAttributes([2, 1]), honest))),
  );
  for (const request of [{ localAs: US }, {}]) {
    const { lines, summary } = await audit(dump, contents, request);
    assert.deepEqual(
      lines.map((line) => line.bgpsec),
      ["valid", "not-valid", "valid", "malformed"],
    );
    assert.match(lines[1].failures[0].reason, /signature of AS1 does not hold/);
    assert.deepEqual([summary.failing, summary.offenders[0].bgpsec], [2, 1]);
  }
  const own = bgp4mp(4, 1, bgpsecUpdate(bgpsecAttribute(secured([1], US))));
  assert.equal((await audit(own, contents)).lines[0].bgpsec, "not-checked");
});
