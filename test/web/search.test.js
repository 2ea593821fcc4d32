import assert from "node:assert/strict";
import { posix } from "node:path";
import { test } from "node:test";
import { readSearch, routeText } from "#pathlet/web/search";
import { runService, writeUpstream } from "../support/service.js";

test("the search box tells what it was given", () => {
  const route = (prefix, path) => ({ kind: "route", prefix, path, notes: [] });
  for (const [typed, expected] of [
    ["  ", { kind: "overview" }],
    ["64496", { kind: "as", asn: 64496 }],
    [" as 64496 ", { kind: "as", asn: 64496 }],
    ["192.0.2.0/24", { kind: "prefix", prefix: "192.0.2.0/24" }],
    ["192.0.2.7", { kind: "prefix", prefix: "192.0.2.7/32" }],
    ["2001:DB8::1", { kind: "prefix", prefix: "2001:DB8::1/128" }],
    ["64500 64496", route(undefined, "64500 64496")],
    ["192.0.2.0/24, AS64500 AS64496", route("192.0.2.0/24", "64500 64496")],
    ["64500 {1,2} 2001:db8::/32", route("2001:db8::/32", "64500 {1,2}")],
    ["192.0.2.0/24 64496", route("192.0.2.0/24", "64496")],
    ["rsync://192.0.2.1/a b.roa", { kind: "object", uri: "rsync://192.0.2.1/a b.roa" }],
    ["fc.as-not-held", { kind: "findings", code: "fc.as-not-held" }],
    ["192.0.2.0/24 Local", route("192.0.2.0/24", "i")],
    ["192.0.2.7 64500 64496 i", route("192.0.2.7/32", "64500 64496")],
    ["RPKI.example.net", { kind: "host", text: "rpki.example.net" }],
    ["cert.example", { kind: "host", text: "cert.example" }],
    ["Ab-3_x.roa", { kind: "file", text: "Ab-3_x.roa" }],
    [`${"0a:".repeat(19)}0a`, { kind: "ski", text: "0A".repeat(20) }],
    ["1".repeat(40), { kind: "ski", text: "1".repeat(40) }],
    ["hello", { kind: "unclear" }],
  ]) {
    assert.deepEqual(readSearch(typed), expected, typed);
  }
});

test("pasted routes are read as on the command line, and what is shown reads the same again", () => {
  assert.match(readSearch("[64511] 64500 ?").cause, /local AS or an AS_CONFED_SET/);
  assert.equal(readSearch("[64511] 64500 ?", "AS64511").path, "64500");
  const { routes } = readSearch("192.0.2.0/24 ([65001]) 64496\n2001:db8::/32 [64511] I");
  const again = routes.map((route) => readSearch(routeText(route)).path);
  assert.deepEqual(again, ["([65001]) 64496", "i"]);
});

test("the cache serves every module that the page imports", async (t) => {
  const { get } = await runService(t, { upstream: writeUpstream({}) });
  const paths = new Set(["/web/main.js"]);
  for (const path of paths) {
    const response = await get(path);
    assert.equal(response.status, 200, path);
    for (const [, target] of (await response.text()).matchAll(/^import .*"(.+)";$/gm)) {
      assert.match(target, /^\./, `${path} imports ${target}, which a browser lacks`);
      paths.add(posix.join(posix.dirname(path), target));
    }
  }
  assert.ok(paths.has("/bgp/pasted/reader.js"));
});
