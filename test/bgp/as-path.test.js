import assert from "node:assert/strict";
import { test } from "node:test";
import { formatAsPath, parseAsPath } from "#pathlet/bgp/as-path";

test("a path is read as routers print it", () => {
  const cases = {
    "64500 64496": [64500, 64496],
    " AS64500,as64496\ti ": [64500, 64496],
    "1.10 64496 ?": [65546, 64496],
    "1 {2,3} { 4 5 }": [1, [2, 3], [4, 5]],
    "(65001 65002) 1": [{ confedSequence: [65001, 65002] }, 1],
    "[1,2] ({3}) ([4])": [{ confedSet: [1, 2] }, { confedSet: [3] }, { confedSet: [4] }],
    "": [],
  };
  for (const [text, path] of Object.entries(cases)) {
    assert.deepEqual(parseAsPath(text), path);
    assert.deepEqual(parseAsPath(formatAsPath(path)), path);
  }
});

test("a malformed path is refused with its cause", () => {
  const cases = [
    ["1 {2", /"\{2" is not an AS number/],
    ["1 two", /"two" is not an AS number/],
    ["1 4294967296", /"4294967296" is not an AS number/],
    ["1 ".repeat(1001), /limit of 1000 ASes/],
    ["1.65536", /is not an AS number/],
    ["[64500, 64496]", /write the path without brackets/],
    ["1 {}", /at least one AS/],
    [[1, [[2]]], /a path holds AS numbers/],
    [[{ set: [1] }], /confedSequence or confedSet/],
    [[1.5], /"1.5" is not an AS number/],
    [Array(1001).fill(1), /limit of 1000 ASes/],
  ];
  for (const [path, message] of cases)
    assert.throws(() => parseAsPath(path), { name: "InputError", message });
  assert.equal(parseAsPath(Array(1000).fill(1)).length, 1000);
});
