import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { readExport } from "#pathlet/payloads/import";
import { launch } from "../support/cli.js";
import { documented } from "../support/files.js";
import {
  accepts,
  freePort,
  newerPeer,
  newestPeer,
  newestSkip,
  startPeer,
} from "../support/peers.js";
import { connectRouter, pdu } from "../support/router.js";
import { rtrdump, startRtrclient } from "../support/rtr-peers.js";
import { linesOf, visible } from "../support/tables.js";
import { until } from "../support/until.js";

test("the demo", async (t) => {
  const listeners = ["--rtr", "--rtr-fc", "--http"].flatMap((flag) => [flag, "127.0.0.1:0"]);
  const { child, output, ended } = launch(["demo", ...listeners]);
  t.after(() => child.kill() && ended);
  await until(
    "the demo is up",
    () => output.stdout.includes("Ctrl-C") || assert.equal(child.exitCode, null, output.stderr),
  );
  const [url, port, fcPort, file] = [
    /http:\S+/,
    /(?<=RTR +\S+:)\d+/,
    /(?<=intents +\S+:)\d+/,
    /\S+demo.toml/,
  ].map((it) => it.exec(output.stdout)[0]);
  const exported = Buffer.from(await (await fetch(`${url}/rpki.json`)).arrayBuffer());
  const table = visible(linesOf(readExport(exported, "rpki.json").payloads), 1, false);
  assert.ok(
    table.includes("192.0.2.0/24-24 AS64496") && table.some((it) => it.startsWith("key AS64496")),
  );

  await t.test("gives rtrclient and rtrdump its prefixes and router keys", async (t) => {
    await startRtrclient(t, "tcp", port).gets(table.map((line) => `+${line}`));
    assert.deepEqual(await rtrdump(port, ["-rtr.version", "1"]), table);
  });

  for (const [release, program] of [
    ["0.5", "stayrtr"],
    ["0.6", newerPeer("stayrtr")],
    ["at its newest", newestPeer("stayrtr")],
  ]) {
    await t.test(
      `is relayed by StayRTR ${release} from /rpki.json, keys included`,
      { skip: !program && newestSkip },
      async (t) => {
        const relayPort = await freePort();
        const [, ...flags] = documented("routers.md", "StayRTR").trim().split(" ");
        const local = (flag) =>
          flag
            .replace("http://127.0.0.1:8323", url)
            .replace(":8282", `:${relayPort}`)
            .replace('""', "");
        const stayrtr = startPeer(t, program, flags.map(local));
        await stayrtr.until("StayRTR listens", () => accepts(relayPort));
        assert.deepEqual(await rtrdump(relayPort, ["-rtr.version", "1"]), table);
      },
    );
  }

  await t.test(
    "answers the removal of an FC object with a Serial Notify, then one withdrawal",
    async (t) => {
      const [router, stock] = [
        await connectRouter(t, Number(fcPort)),
        await connectRouter(t, Number(port)),
      ];
      const [before, stockBefore] = [await router.reset(1), await stock.reset(1)];
      writeFileSync(file, readFileSync(file, "utf8").replace(/^intents = \[\{.*\n/m, ""));
      assert.deepEqual(await router.next(), pdu(1, 0, before.sessionId, before.serial + 1));
      assert.deepEqual((await router.since(before)).payload, [pdu(1, 200, 0, 64497)]);
      await stock.next();
      assert.deepEqual((await stock.since(stockBefore)).payload, []);
    },
  );
});
