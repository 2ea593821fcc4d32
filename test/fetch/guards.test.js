import assert from "node:assert/strict";
import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openDirectory } from "#pathlet/fetch/disk";
import { isPublicAddress, resolveHost } from "#pathlet/fetch/http/hosts";
import { scratch } from "../support/scratch.js";

test("only public unicast addresses count as public, however another is written", () => {
  const inward = `0.0.0.0 127.0.0.1 127.9.9.9 10.0.0.1 172.16.0.1 172.31.255.255 192.168.0.1 169.254.0.1 100.64.0.1
    192.0.2.1 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fc00::1 fd00::1 fec0::1 ff02::1 2001:db8::1
    ::ffff:127.0.0.1 ::ffff:a00:1 ::10.0.0.1 64:ff9b::a00:1 64:ff9b:1::1 2002:7f00:1:: 2001::1`;
  assert.deepEqual(inward.split(/\s+/).filter(isPublicAddress), []);
  const outward = ["193.0.0.1", "172.32.0.1", "2a00::1", "::ffff:193.0.0.1", "64:ff9b::c100:1"];
  assert.deepEqual(outward.filter(isPublicAddress), outward);
});

test("a host is judged by what it resolves to", async () => {
  for (const host of ["localhost", "[::1]", "2130706433", "127.1"]) {
    await assert.rejects(resolveHost(host, false), /loopback, private or reserved address/);
  }
  assert.deepEqual(await resolveHost("[::1]", true), [{ address: "::1", family: 6 }]);
});

test("no URI, name or link leads outside a mirror", () => {
  const outside = realpathSync(scratch());
  const root = join(outside, "mirror");
  mkdirSync(join(root, "h/m/sub.roa"), { recursive: true });
  for (const dir of [outside, join(root, "h/m")]) writeFileSync(join(dir, "a.roa"), dir);
  symlinkSync(outside, join(root, "h/out"));
  symlinkSync(join(root, "h/m"), join(root, "h/in"));
  symlinkSync(join(outside, "a.roa"), join(root, "h/m/link.roa"));
  const read = (directory, name) =>
    openDirectory(root, `rsync://${directory}/`)(name)?.read().toString();
  assert.deepEqual([read("h/m", "a.roa"), read("h/in", "a.roa")], Array(2).fill(join(root, "h/m")));
  for (const place of [
    ["h/../..", "a.roa"],
    ["..", "a.roa"],
    ["h/m", "../../../a.roa"],
    ["h/out", "a.roa"],
    ["h/m", "link.roa"],
    ["h/m", "sub.roa"],
  ]) {
    assert.equal(read(...place), undefined, String(place));
  }
});

test("a large file that changes between being hashed and being read is not passed off as the same", () => {
  const root = realpathSync(scratch());
  mkdirSync(join(root, "h/m"), { recursive: true });
  writeFileSync(join(root, "h/m/a.crl"), Buffer.alloc(2 ** 21, 1));
  const file = openDirectory(root, "rsync://h/m/")("a.crl");
  assert.equal(file.read().length, 2 ** 21);
  writeFileSync(join(root, "h/m/a.crl"), Buffer.alloc(2 ** 21, 2));
  assert.equal(file.read(), undefined);
});
