import assert from "node:assert/strict";
import { test } from "node:test";
import { requestOfFile } from "#pathlet/cli/verify/route-file";
import { requestOfWords } from "#pathlet/cli/verify/route-input";
import { pathlet } from "../support/cli.js";
import { exportFile, PREFIX, scratchFile } from "../support/routes.js";

const upstream = ["--upstream", exportFile({ vrps: [[PREFIX, 24, 64496]] })];

test("verify judges a pasted route, and says on standard error how it was read", async () => {
  const route = [PREFIX, "[64511] 64500 64496 ?", "--local-as", "64511"];
  const { code, stdout, stderr } = await pathlet(["verify", ...route, "--json", ...upstream]);
  assert.deepEqual([code, JSON.parse(stdout).asPath], [0, [64500, 64496]]);
  assert.match(stderr, /^pathlet: note: \[64511\] is Junos's local AS/);
});

test("verify and audit give the same states for a list", async () => {
  const input = `${PREFIX} AS64496\n${PREFIX} 64500 64497\n10.0.0.0/8,64500\n`;
  const [verified, audited] = await Promise.all([
    pathlet(["verify", "--file", "-", "--json", ...upstream], { input }),
    pathlet(["audit", "-", "--format", "jsonl", ...upstream], { input }),
  ]);
  const states = ["valid", "invalid", "not-found"];
  assert.deepEqual([verified.code, audited.code], [1, 1]);
  assert.deepEqual(
    JSON.parse(verified.stdout).routes.map((it) => it.origin.state),
    states,
  );
  assert.deepEqual(
    audited.stdout
      .trim()
      .split("\n")
      .map((it) => JSON.parse(it).origin),
    states,
  );
});

test("an empty argument is an empty path, and a prefix alone is none", () => {
  assert.deepEqual(requestOfWords([PREFIX, ""], {}), { prefix: PREFIX, asPath: [] });
  assert.deepEqual(requestOfWords([PREFIX], { direction: "egress" }).asPath, []);
  assert.throws(() => requestOfWords([PREFIX], {}), /give the AS path after/);
  assert.throws(() => requestOfWords(["hello"], {}), /there is no route in "hello"/);
  assert.throws(() => requestOfWords(["1 2\n3 4"], { fcAttribute: "00" }), /belongs to one route/);
});

test("one bad line refuses a whole list, and a JSON file's asPath keeps its meaning", async () => {
  const read = (text) => requestOfFile(scratchFile(text), {});
  await assert.rejects(read(`${PREFIX} 1\n\n192.0.2.1/24 1\n`), /file line 3: .*host bits set/);
  await assert.rejects(read("nothing here\n"), /holds no route/);
  await assert.rejects(read(Buffer.from("1f8b0800", "hex")), /pathlet audit reads those/);
  assert.equal((await read('{"asPath":"[64511] 64500 I"}')).asPath, "[64511] 64500 I");
});
