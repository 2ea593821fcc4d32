import assert from "node:assert/strict";
import { test } from "node:test";
import { nearest, parseToml, suggestion } from "#pathlet/base/toml";

const parse = (text) => parseToml(text, "f.toml");

test("every way to write a table gives the same values", () => {
  const expected = { a: { b: [{ c: 1 }, { c: 2, d: { e: "x" } }] } };
  for (const text of [
    'a = { b = [{ c = 1 }, { c = 2, d = { e = "x" } }] }',
    'a.b = [{ c = 1 }, { c = 2, d.e = "x" }]',
    "[[a.b]]\nc = 1\n[[a.b]]\nc = 2\n[a.b.d]\n\"e\" = 'x'",
  ]) {
    assert.deepEqual(parse(text).plain(), expected);
  }
});

test("each item of a list knows its own line", () => {
  const { list } = parse("\n[t]\nlist = [\n  1,\n\n  2,\n]").table(["t"]).t.table(["list"]);
  assert.deepEqual([list.line, ...list.list().map((item) => item.line)], [3, 4, 6]);
});

test("a key named __proto__ is a key like any other", () => {
  assert.deepEqual(Object.keys(parse("[__proto__]\nx = 1").plain()), ["__proto__"]);
  assert.throws(() => parse("__proto__.x = 1").table(["x"]), /line 1: unknown key "__proto__"/);
});

test("a syntax error has a place, and a hint where there is a likely cause", () => {
  for (const [text, message] of [
    [
      "a = 1\nb = 192.0.2.0/24",
      /^f\.toml line 2, column \d+: .*did you mean "192\.0\.2\.0\/24", in/,
    ],
    ["a = [\n  1,\n  AS2,\n]", /^f\.toml line 3, column 3: .*did you mean "AS2", in quotes\?$/],
    ["a = “x”", /line 1, column 5: .*straight quotes/],
    ["a\u00a0= 1", /line 1, column 2: .*the invisible U\+00A0/],
    ["```toml\na = 1", /line 1, column 1: .*which is Markdown/],
    ["a = 1\na = 2", /line 2, column 1: defining a key multiple times is invalid$/],
    ["a = [1 2]", /line 1, column \d+: expected comma \(,\) token$/],
    [`a = ${"[".repeat(20_000)}${"]".repeat(20_000)}`, /^f\.toml is nested too deeply$/],
  ]) {
    assert.throws(() => parse(text), { name: "InputError", message });
  }
});

test("a slip is matched to its key, and a stranger to none", () => {
  const keys = ["prefixes", "providers", "peers", "derive-intents"];
  const slips = ["prefix", "Providers", "provders", "peer", "derive_intents", "colour", ""];
  assert.deepEqual(
    slips.map((word) => nearest(word, keys)),
    ["prefixes", "providers", "providers", "peers", "derive-intents", undefined, undefined],
  );
  assert.equal(suggestion("colour", ["a", "b"]), "choose from a, b");
});
