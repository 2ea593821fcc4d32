import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { InputError } from "#pathlet/base/errors";
import { formatAsPath } from "#pathlet/bgp/as-path";
import { readPaste } from "#pathlet/bgp/pasted/reader";
import { routerOutputs } from "../support/router-outputs.js";

const P = "192.0.2.0/24";
const read = (text, receiver = {}) =>
  readPaste(text, receiver).map((it) => `${it.prefix ?? "-"} ${formatAsPath(it.asPath)}`.trim());

test("a path is read with whatever a router prints around it", () => {
  for (const path of [
    "64500 64496",
    "AS64500, AS64496",
    "AS 64500 AS 64496",
    "64500\u00a064496 ?",
    "64500 64496i",
    "[64511] 64500 64496 I",
    "AS path: 64500 64496 I, validation-state: valid",
    "AS path: [64511] 64500 64496 I (Atomic)  Aggregator: 64496 192.0.2.1",
    "AS path: 64500 64496 I (Originator) Cluster list:  192.0.2.9",
    "64500 64496 I (Looped: 64511)",
    "64500 64496, (received & used)",
    "64500 64496, (aggregated by 64496 192.0.2.1), (received-only)",
    "AS-Path: 64500 64496 , path sourced external to AS",
    "AS-Path        : 64500 64496",
    "BGP.as_path: 64500 64496",
    "bgp_path: 64500 64496",
    "AS64500 (Example Transit) AS64496 (Example)",
    "0 64500 64496 i",
    "0    100      0 64500 64496 i",
    "0 100 0 64500 64496 i",
  ]) {
    assert.deepEqual(read(`${P} ${path}`), [`${P} 64500 64496`], path);
    assert.deepEqual(read(`${P}\n${path}`), [`${P} 64500 64496`], path);
    assert.deepEqual(read(path), ["- 64500 64496"], path);
  }
});

test("sets, confederation segments, dotted numbers and empty paths keep their meaning", () => {
  for (const [text, path] of [
    ["(65001 65002) 64500 1.10 {64496,64497} i", "(65001 65002) 64500 65546 {64496,64497}"],
    ["(AS65001) [65002,65003] 64500", "(65001) [65002,65003] 64500"],
    ["([65002 65003]) 64500 { 64496 64497 } I", "[65002,65003] 64500 {64496,64497}"],
    ["64500 0 64496", "64500 0 64496"],
    ["[64511] I", ""],
    ["Local", ""],
    ["AS-Path: NONE, path locally originated", ""],
  ]) {
    assert.deepEqual(read(`${P} ${text}`), [`${P} ${path}`.trim()], text);
  }
});

test("a leading [N] is the local AS, an AS_CONFED_SET or refused, by what is known", () => {
  const confederation = { id: 64999 };
  assert.deepEqual(read("[64511] 64496 E", { confederation }), ["- 64496"]);
  assert.deepEqual(read("[64511] 64496 ?", { localAs: 64511, confederation }), ["- 64496"]);
  assert.deepEqual(read("[65002] 64496 i", { localAs: 64511, confederation }), ["- [65002] 64496"]);
  for (const code of ["", " i", " ?"]) {
    assert.throws(() => read(`[65002] 64496${code}`, { localAs: 64511 }), /local AS or an AS_CONF/);
  }
  const line = `TABLE_DUMP2|1|B|192.0.2.1|64511|${P}|[64511] 64496|IGP|192.0.2.1|0|0||NAG||`;
  assert.deepEqual(read(line, { localAs: 64511 }), [`${P} [64511] 64496`]);
});

test("a row of a table is read alone, without its header", () => {
  for (const row of [
    `*> ${P}     203.0.113.1              0    100      0 64500 64496 i`,
    `*>i${P}     203.0.113.1                   100    200 64500 64496 ?`,
    `V*>  192.0.2.0        203.0.113.1                          150 64500 64496 i`,
    `*>e${P}       203.0.113.1              0                   200 64500 64496 i`,
    `*> ${P} 203.0.113.1 0 100 0 64500 64496 i`,
    `* ${P}            203.0.113.1          10      100        64500 64496 I`,
    `* ${P}            203.0.113.1          10      100        64500 64496 ?`,
    ` * >Ec  V ${P}   203.0.113.1    0    -     100     5    64500 64496 i Or-ID: 192.0.2.9`,
    ` * >   ${P}       203.0.113.1      0       100     5       64500 64496 i`,
    `*>    V-? ${P}         203.0.113.1       100 12345 64500 64496 i`,
    `*>   ${P}       203.0.113.1     10                    0      64500 64496i`,
    `*> ${P}   203.0.113.1   64500 64496   00:00:07   [{Origin: i} {Med: 5}]`,
    `${P} *> ${P}     203.0.113.1              0    100      0 64500 64496 i`,
    `64500 64496 ${P}`,
    `${P} *[BGP/170] 1d, localpref 100 AS path: 64500 64496 I, validation-state: valid > to ::1`,
  ]) {
    assert.deepEqual(read(row), [`${P} 64500 64496`], row);
  }
});

for (const [router, { text, routes }] of Object.entries(routerOutputs)) {
  test(`the output of ${router} is read whole`, () => {
    assert.deepEqual(read(text), routes);
    assert.deepEqual(read(text.replaceAll("\n", "\r\n").trim()), routes);
  });
}

test("Cisco's details are read without their heading too", () => {
  const from = "    203.0.113.1 from 203.0.113.1 (203.0.113.1)\n      Origin IGP, metric 0\n";
  const paths = `  64500 64496\n${from}  64501 64496\n${from}`;
  assert.deepEqual(read(`${P} ${paths}`), [`${P} 64500 64496`, `${P} 64501 64496`]);
  for (const lead of ["", "  Advertised to update-groups:\n     1\n"]) {
    assert.deepEqual(read(lead + paths), ["- 64500 64496", "- 64501 64496"]);
  }
});

test("what is unclear is refused, with the cause", () => {
  for (const [text, cause] of [
    [`*> ${P} 203.0.113.1 0 200 64500 64496 i`, /cannot tell the metric/],
    [`* ${P} 203.0.113.1 10 64500 64496 I`, /cannot tell the metric/],
    [`${P}  203.0.113.1  64500 64496 i`, /cannot tell the metric/],
    [`${P} 100    200 64500 64496 i`, /cannot tell the metric/],
    [`${P} 32768 i`, /cannot tell the metric/],
    [`*> ${P}     203.0.113.1              0    100      0 64500 644`, /cut short/],
    [`*> ${P}     203.0.113.1`, /ends before its AS path/],
    [`u*>i  ${P}            100         50`, /no AS path follows 192.0.2.0\/24/],
    [`${P}  unicast [peer1 10:00:00] * (100) [AS64496i]`, /show route all/],
    [`${P} 64511 [64511] 64500 I`, /a route that it advertises/],
    [`${P} 64496 -> 64500`, /which end is the origin/],
    [`${P} bgp_path: 64500 64501 ...`, /cut short/],
    [`${P} 64500 (x 64501) 64496`, /"x" is not an AS number/],
    [`${P} 64500 198.51.100.0/24 64496`, /more than one prefix/],
    [`${P} 64500\n64496`, /^line 2: this path has no prefix/],
    [`${P}\nAS path: 64500 644\n96 I`, /^line 3: the path is broken across lines/],
    [`${P} (1 entry)\n AS path: 1 I\n64511:1:${P} (1 entry)\n AS path: 2 I`, /^line 3: /],
    [`u*>i ${P} 100`, /status codes, but no next hop/],
    [`${P}   100   0   64500 64496`, /cannot tell the metric/],
    [`*> ${P}  203.0.113.1  0  100  0  64500  64496  i`, /cannot tell the metric/],
    [`${P} 64496 (via AS64500)`, /"via" is not an AS number/],
    [`${P} *[BGP/170] AS path: 1 I [BGP/170] AS path: 2 I`, /more than one AS path/],
    [`deny ${P} 64496`, /neither a prefix and a path/],
  ]) {
    assert.throws(() => read(text), { name: "InputError", message: cause }, text);
  }
});

test("a route says what was left out of it", () => {
  const notes = (text) => readPaste(text, {})[0].notes.join("; ");
  assert.equal(notes(`${P} 64500 64496 i`), "");
  assert.match(notes("[64511] 64496 I (Atomic)"), /\[64511\] is Junos's local AS.*; the remarks/);
  assert.match(notes("0 64500 64496 i"), /the router's own columns/);
});

test("whatever the values in a row, its path is read rightly or not at all", () => {
  const value = fc.option(fc.oneof(fc.constantFrom(0, 100), fc.nat(999_999)), { nil: "" });
  const weight = fc.oneof(fc.constantFrom(0, 32768), fc.nat(65535));
  const path = fc.array(fc.oneof(fc.integer({ min: 1, max: 65535 }), fc.constant(4200000001)));
  const [left, right] = ["padEnd", "padStart"].map((pad) => (it, n) => String(it)[pad](n));
  const layouts = [
    (med, pref, w) => `${left("203.0.113.1", 16)}${right(med, 10)}${right(pref, 7)}${right(w, 7)} `,
    (med, pref) => `${left("203.0.113.1", 21)}${left(med, 8)}${left(pref, 11)}`,
    (med, pref, w) =>
      `${left("203.0.113.1", 22)}${left(med || "-", 8)}${left("-", 11)}${left(pref || "-", 8)}${left(w, 8)}`,
  ];
  const rows = fc.tuple(fc.nat(2), value, value, weight, path, fc.boolean());
  const property = fc.property(rows, ([layout, med, pref, w, asns, incomplete]) => {
    const code = incomplete ? "?" : layout === 1 ? "I" : "i";
    const row = `* ${P}     ${layouts[layout](med, pref, w)}${[...asns, code].join(" ")}`;
    assert.deepEqual(readPaste(row, {})[0].asPath, asns, row);
    try {
      assert.deepEqual(readPaste(row.replace(/ +/g, " "), {})[0].asPath, asns, row);
    } catch (error) {
      assert.match(error.message, /^cannot tell the metric/);
    }
  });
  fc.assert(property, { numRuns: 2000 });
});

test("damaged output gives routes or an InputError, and long lines take no long time", () => {
  const texts = fc.constantFrom(...Object.values(routerOutputs).map((it) => it.text));
  const damaged = fc
    .tuple(texts, fc.nat(600), fc.nat(40), fc.string({ maxLength: 3 }))
    .map(([text, at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut));
  const survives = (text) => {
    try {
      return Array.isArray(readPaste(text, {}));
    } catch (error) {
      return error instanceof InputError;
    }
  };
  fc.assert(fc.property(damaged, survives), { numRuns: 1000 });
  const started = performance.now();
  for (const unit of [" ", "1", "1.", ":", "(a", "[", ", ", `${P} `]) {
    for (const lead of ["", `${P} `, `*> ${P}  192.0.2.1  1`]) {
      assert.ok(survives(`${lead}${unit.repeat(60_000 / unit.length)}x i`));
    }
  }
  assert.ok(performance.now() - started < 5000);
});
