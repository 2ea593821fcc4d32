import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import {
  bgp4mp,
  bytes,
  NLRI4,
  plainAttributes,
  rib,
  tableDump,
  update,
} from "../support/bgp-wire.js";
import { pathlet } from "../support/cli.js";
import { dumpText } from "../support/dumps.js";
import { exportFile, PREFIX, scratchFile, send } from "../support/routes.js";

const upstream = exportFile({
  vrps: [[PREFIX, 24, 1]],
  aspas: { 1: [2], 2: [0], 9: [0] },
  intents: { 1: [[[0], [2]]], 9: [[[2], [7]]] },
  keys: [1, 2, 9],
});
const audit = (dump, ...args) =>
  pathlet(["audit", scratchFile(dump, "dump"), "--upstream", upstream, ...args]);
const linesOf = ({ stdout }) =>
  stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
const statesOf = (line) => [line.origin, line.aspa, line.intents, line.fcbgp].join(" ");

/** A collector's view, through its peer AS9. */
const dump = tableDump([
  [NLRI4, 9, [9, 9, 2, 1], send([1, 2], 9).fcAttribute],
  [NLRI4, 9, [9, 3, 1]],
  [NLRI4, 9, [9, 4]],
  ["18c63364", 9, [9]],
]);

test("the summary counts states and offending ASes", async () => {
  const { code, stdout } = await audit(gzipSync(dump));
  assert.equal(code, 1);
  assert.equal(
    stdout.replace(/Judged by .*\n/, ""),
    `4 routes, 2 failing

origin   2 valid         1 invalid   1 not-found
aspa     2 valid         1 invalid   1 unknown
intents  1 weakly-valid  2 unknown   1 invalid
fcbgp    1 valid         3 unsigned
bgpsec   4 unsigned

Failing at  routes  origin  aspa  intents  fcbgp  bgpsec
AS1              1       0     0        1      0       0
AS3              1       0     1        0      0       0
AS4              1       1     0        0      0       0

Without --local-as, a route whose receiver is not named is judged as its first AS received it.
`,
  );
});

test("in a collector's dump the peer is the receiver, and its own segment is checked too", async () => {
  const signed = send([1, 2, 9], 6447).fcAttribute;
  const forged = send([1, 2, { localAs: 9, key: 2 }], 6447).fcAttribute;
  const lines = linesOf(
    await audit(
      tableDump([signed, forged].map((fc) => [NLRI4, 9, [9, 2, 1], fc])),
      "--format",
      "jsonl",
    ),
  );
  // The intents of AS9 do not list the collector, and are not held against it.
  assert.deepEqual(lines.map(statesOf), [
    "valid valid weakly-valid valid",
    "valid valid weakly-valid not-valid",
  ]);
  assert.deepEqual([lines[1].failures[0].check, lines[1].failures[0].offender], ["fcbgp", 9]);
});

test("with --local-as it is a router's dump, and --role or --route-server says what its peers are", async () => {
  const own = tableDump([
    [NLRI4, 3, [3, 1]],
    [NLRI4, 8, [2, 1]],
    [NLRI4, 0, []],
  ]);
  const aspa = async (...args) =>
    linesOf(await audit(own, "--format", "jsonl", "--local-as", "7", ...args)).map((it) => it.aspa);
  assert.deepEqual(await aspa(), ["unknown", "invalid", "unknown"]);
  assert.deepEqual(await aspa("--role", "customer", "--route-server", "8"), [
    "invalid",
    "valid",
    "unknown",
  ]);
});

test("CSV has a line for each route, or for the failing ones, and the summary moves to standard error", async () => {
  const output = scratchFile("");
  const { stdout, stderr } = await audit(
    dump,
    "--format",
    "csv",
    "--only",
    "failing",
    "--output",
    output,
  );
  assert.deepEqual([stdout, stderr.split("\n")[0]], ["", "4 routes, 2 failing"]);
  const [header, leak, hijack, end] = readFileSync(output, "utf8").split("\n");
  assert.equal(
    header,
    "time,peerAddress,peerAs,prefix,asPath,origin,aspa,intents,fcbgp,change,offenders,reasons,bgpsec",
  );
  assert.match(
    leak,
    /,9 3 1,valid,invalid,invalid,unsigned,,3 1,"aspa: .*; intents: .*",unsigned$/,
  );
  assert.equal(
    hijack,
    "1700000000,198.51.100.1,9,192.0.2.0/24,9 4,invalid,valid,unknown,unsigned,,4,origin: no VRP that covers the prefix allows AS4,unsigned",
  );
  assert.equal(end, "");
});

test("--slurm says what a planned FC object would break, and what an exception would mend", async () => {
  const slurm = (nexthopASes) =>
    scratchFile(
      JSON.stringify({
        slurmVersion: 2,
        validationOutputFilters: { prefixFilters: [], bgpsecFilters: [], aspaFilters: [] },
        locallyAddedAssertions: {
          prefixAssertions: [{ asn: 4, prefix: PREFIX }],
          bgpsecAssertions: [],
          aspaAssertions: [],
          fcAssertions: [{ asn: 2, intents: [{ previousASes: [1], nexthopASes }] }],
        },
      }),
    );
  const harmful = await audit(
    dump,
    "--slurm",
    slurm([5]),
    "--format",
    "jsonl",
    "--only",
    "changed",
  );
  assert.equal(harmful.code, 1, harmful.stderr);
  assert.deepEqual(
    linesOf(harmful).map((it) => [it.asPath, it.change]),
    [
      [[9, 9, 2, 1], "broken"],
      [[9, 4], "mended"],
    ],
  );
  assert.match(
    harmful.stderr,
    /break 1 route and mend 1\n\nNewly failing at .*\nAS2 +1 +0 +0 +1 +0 +0\n/,
  );
  const harmless = await audit(dump, "--slurm", slurm([5, 9]), "--format", "json");
  assert.deepEqual(
    [harmless.code, JSON.parse(harmless.stdout).changes],
    [0, { broken: 0, mended: 1, offenders: [] }],
  );
});

test("a truncated file gives the routes before the cut, a clear error and exit code 2", async () => {
  const result = await audit(dump.subarray(0, -3), "--format", "jsonl");
  assert.deepEqual([result.code, linesOf(result).length], [2, 3]);
  assert.match(
    result.stderr,
    /dump: it is cut short, in the record at byte \d+; the audit covers only the 3 routes/,
  );
  assert.equal(
    JSON.parse((await audit(dump.subarray(0, -3), "--format", "json")).stdout).complete,
    false,
  );
});

test("an unreadable entry is not passed over in silence", async () => {
  const { code, stderr } = await audit(bytes(dump, rib(2, NLRI4, [[7, plainAttributes([1])]])));
  assert.equal(code, 2);
  assert.match(
    stderr,
    /warning: .*peer 7 is not in a PEER_INDEX_TABLE\n.*1 of its entries could not be read/,
  );
});

test("multicast routes, and the FC attributes that text leaves out, count as not checked", async () => {
  const multicast = await audit(
    bytes(dump, rib(3, NLRI4, [[0, plainAttributes([9, 4])]])),
    "--format",
    "jsonl",
  );
  assert.equal(statesOf(linesOf(multicast)[4]), "not-checked not-checked not-checked not-checked");
  const text = await pathlet(["audit", "-", "--upstream", upstream, "--format", "json"], {
    input: dumpText,
  });
  assert.equal(JSON.parse(text.stdout).states.fcbgp["not-checked"], 2);
});

test("a file that is no dump is refused, and an earlier output stays", async () => {
  const output = scratchFile("earlier");
  const { code, stderr } = await audit("<html>\n", "--format", "csv", "--output", output);
  assert.deepEqual([code, readFileSync(output, "utf8")], [2, "earlier"]);
  assert.match(stderr, /^pathlet: \S+dump: it is neither an MRT file/);
  assert.match(
    (await pathlet(["audit", "missing.mrt", "--upstream", upstream])).stderr,
    /cannot read missing.mrt: no such file/,
  );
});

test("a message that the router sent is judged as the router had received the route", async () => {
  const sent = bgp4mp(
    7,
    5,
    update(bytes(plainAttributes([64511, 2, 1]), send([1, 2], 64511).fcAttribute)),
  );
  const [line] = linesOf(
    await audit(sent, "--local-as", "64511", "--role", "customer", "--format", "jsonl"),
  );
  assert.equal(statesOf(line), "valid valid weakly-valid valid");
});
