// The life of a CA, with a kill -9 around each request that changes anything, as three validators see it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { currentTime } from "#pathlet/base/time";
import { requestFiles } from "#pathlet/issuer/ca/enrol";
import { findingsOf, refreshed } from "../support/cache.js";
import { assertNoNumberReused, enrolledCa, held } from "../support/child-ca.js";
import { launch } from "../support/cli.js";
import { useClock } from "../support/clock.js";
import { corpus } from "../support/corpus.js";
import { fileWith } from "../support/files.js";
import { runPeer } from "../support/peers.js";
import { runRpkiClient } from "../support/rpki-client.js";
import { scratch } from "../support/scratch.js";
import { fort, keysOf, succeed, vrpsOf, workspace } from "../support/validators.js";
import { writeMirror } from "../support/world.js";

const clock = useClock();
const DAY = 86_400;
const ahead = () => Math.round((Date.now() - performance.timeOrigin - performance.now()) / 1000);

/** The RELAX NG schema between two lines of an RFC, without its page breaks. */
function schemaOf(rfc, end) {
  const text = readFileSync(corpus("../specs", `${rfc}.txt`), "utf8");
  const from = text.indexOf("   default namespace =");
  const lines = text.slice(from, text.indexOf(`\n${end}`, from)).split("\n");
  return fileWith(lines.filter((line) => line.startsWith(" ")).join("\n"), `${rfc}.rnc`);
}

test("a CA that is killed at each step of its life", { timeout: 600_000 }, async (t) => {
  const ca = await enrolledCa(t, { clock });
  const { registry } = ca;
  const cache = await ca.openCache();

  /** Pathlet follows over RRDP. The peers have no earlier state to fall back on. */
  async function agreedTable() {
    const lines = (await refreshed(cache)) ?? [];
    const ours =
      cache.table &&
      JSON.parse([...(await cache.exports.write("json", cache.table.snapshot))].join(""));
    const [mirror, time] = [scratch(), currentTime()];
    writeMirror(mirror, registry.files);
    const [{ json }, second] = await Promise.all([
      runRpkiClient(t, { tal: registry.tal, mirror, time }),
      fort(workspace(registry.tal, registry.files), ahead()),
    ]);
    const expected = ours ?? { roas: [], bgpsec_keys: [], aspas: [] };
    const aspasOf = ({ aspas }) => aspas.map((it) => `${it.customer_asid} ${it.providers}`);
    for (const listOf of [vrpsOf, keysOf, aspasOf])
      assert.deepEqual(listOf(json), listOf(expected));
    assert.deepEqual(vrpsOf(second), vrpsOf(expected));
    return lines;
  }

  /** Runs the command until it gets through, and kills it once before and once after each kind of change. */
  async function step(first, { payloads, atLeast = payloads, kills }) {
    const killed = new Set();
    for (let args = first; ; args = first[0] === "roll" ? sync : first) {
      clock.pass(2);
      const preload = `--import=data:text/javascript,const{now}=Date;Date.now=()=>now()+${ahead() * 1000}`;
      const { child, ended } = launch(["ca", ...args, "--dir", ca.dir], {
        env: { NODE_OPTIONS: preload },
      });
      registry.tamper = async ({ type, apply }) => {
        const point = [`before ${type}`, `after ${type}`].find((it) => !killed.has(it));
        if (!point || type.startsWith("list")) return undefined;
        killed.add(point);
        if (point.startsWith("after")) await apply();
        child.kill("SIGKILL");
        return "hang up";
      };
      const { code, signal, stderr } = await ended;
      registry.tamper = undefined;
      const table = await agreedTable();
      assert.ok(table.length >= atLeast, `after a kill ${[...killed].at(-1)}: ${table}`);
      if (signal) continue;
      assert.deepEqual([code, table.length, killed.size], [0, payloads, kills], stderr);
      assert.deepEqual(await findingsOf(cache), []);
      return;
    }
  }
  const sync = ["sync", ca.file];

  await t.test("enrols and publishes", () => step(sync, { payloads: 5, atLeast: 0, kills: 4 }));

  await t.test("renews for a year", async () => {
    clock.pass(5 * DAY);
    await step(sync, { payloads: 5, kills: 2 });
    const renewed = new Set();
    for (let day = 0; day < 370; day += 6) {
      clock.pass(6 * DAY);
      for (const { uri } of (await ca.sync()).changes) renewed.add(uri);
      assert.equal((await agreedTable()).length, 5);
    }
    assert.equal(renewed.size, 6);
  });

  await t.test("rolls its key", async () => {
    const [old] = registry.keys();
    await step(["roll", "--staging", "3600"], { payloads: 5, kills: 4 });
    clock.pass(3600);
    await step(sync, { payloads: 5, kills: 2 });
    clock.pass(3600);
    await step(sync, { payloads: 5, kills: 4 });
    assert.deepEqual([registry.keys().length, registry.keys().includes(old)], [1, false]);
  });

  await t.test("shrinks to its AS number", async () => {
    await registry.setClasses({ main: ["AS64496"] });
    await step(sync, { payloads: 3, kills: 2 });
  });

  await t.test("grows, and gains a class", async () => {
    await registry.setClasses({ main: held.slice(0, 2), other: held.slice(2) });
    await step(sync, { payloads: 5, atLeast: 3, kills: 4 });
  });

  await t.test("leaves", async () => {
    await step(["leave", "--yes"], { payloads: 0, kills: 4 });
    assert.deepEqual([registry.keys(), registry.held.size], [[], 0]);
  });

  await t.test("has reused no number", () => assertNoNumberReused(registry));

  await t.test("has sent only what the RFCs' schemas allow, by jing", async () => {
    const sent = (...types) => registry.requests.filter(({ type }) => types.includes(type));
    const filesOf = (requests) =>
      [...new Set(requests.map(({ xml }) => xml))].map((xml) => fileWith(xml));
    for (const [schema, files] of [
      [schemaOf("rfc6492", "4.  Security"), filesOf(sent("list", "issue", "revoke"))],
      [schemaOf("rfc8181", "3.  Examples"), filesOf(sent("listing", "publish"))],
      [schemaOf("rfc8183", "Acknowledgements"), Object.values(requestFiles(ca.dir))],
    ]) {
      const { code, stdout } = await runPeer("jing", ["-c", schema, ...files]);
      assert.deepEqual([code, stdout], [0, ""]);
      const wrong = fileWith(
        readFileSync(files[0], "utf8").replace(/ version="\d"/, ' version="9"'),
      );
      assert.match(
        (await runPeer("jing", ["-c", schema, wrong])).stdout,
        /attribute "version" is invalid/,
      );
    }
  });

  await t.test("has signed what openssl verifies, CRL and all", async () => {
    const [, identity] = /bpki_ta>([^<]+)/.exec(readFileSync(requestFiles(ca.dir).child, "utf8"));
    const anchor = fileWith(
      `-----BEGIN CERTIFICATE-----\n${identity}\n-----END CERTIFICATE-----\n`,
    );
    const byType = new Map(registry.requests.map((it) => [it.type, it]));
    assert.equal(byType.size, 5);
    for (const { bytes, xml, time } of byType.values()) {
      const trust = ["-CAfile", anchor, "-crl_check", "-purpose", "any", "-attime", String(time)];
      const { stdout } = await succeed("openssl", [
        "cms",
        "-verify",
        "-inform",
        "DER",
        "-in",
        fileWith(bytes),
        ...trust,
      ]);
      assert.equal(stdout, xml);
    }
  });
});
