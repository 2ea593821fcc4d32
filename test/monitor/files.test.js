import assert from "node:assert/strict";
import { renameSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import {
  attribute,
  bgp4mp,
  bytes,
  NLRI4,
  NLRI6,
  peerTable,
  plainAttributes,
  reach6,
  rib,
  u16,
  update,
} from "../support/bgp-wire.js";
import { bmpSample } from "../support/bmp-sample.js";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { routeLine, runMonitor } from "../support/monitor.js";
import { exportFile, PREFIX } from "../support/routes.js";
import { until } from "../support/until.js";

const table = { vrps: [[PREFIX, 24, 1]], aspas: { 1: [2] }, keys: [1, 2] };
const path = plainAttributes([2, 1]);

test("files of routes", async (t) => {
  const files = {
    "rib.gz": gzipSync(
      bytes(peerTable([2]), rib(2, NLRI4, [[0, path]]), rib(10, NLRI6, [[0, path]])),
    ),
    "updates.mrt": bytes(
      bgp4mp(4, 3, update(path, "080b")),
      bgp4mp(0, 3, "00060001"),
      bgp4mp(9, 2, update(path, "00000001080a00000002080a")),
      bgp4mp(4, 2, update(bytes(path, reach6(NLRI6)), "")),
      bgp4mp(9, 2, update("", "", "00000001080a")),
      bgp4mp(4, 2, update(attribute(15, u16(2), 1, NLRI6), "")),
    ),
    "updates.txt": [
      "A|192.0.2.1|2|10.0.0.0/8|2 1|IGP",
      "A|192.0.2.1|2|11.0.0.0/8|2 1|IGP",
      "A|192.0.2.3|3|12.0.0.0/8|3|IGP",
      "W|192.0.2.1|2|10.0.0.0/8",
      "STATE|192.0.2.3|3|6|1",
    ]
      .map((line) => `BGP4MP|1|${line}\n`)
      .join(""),
    "stream.bmp": bmpSample,
    "list.txt": `${PREFIX} 3 1\n`,
  };
  const paths = Object.entries(files).map(([name, content]) => fileWith(content, name));
  const list = paths.at(-1);
  const monitor = await runMonitor(t, table, {
    routes: paths,
    bmp: [],
    localAs: 64511,
    neighborRole: [[3, "customer"]],
  });
  const lines = async (name) => (await monitor.routes(`router=${name}`)).map(routeLine);
  const report = async () =>
    (await monitor.overview()).routers.find(({ router }) => router === "list.txt");
  await until("the files are read", async () =>
    (await monitor.overview()).routers.every(({ up }) => up),
  );

  await t.test("a dump of updates leaves the routes that stood at its end", async () => {
    assert.deepEqual(await lines("rib.gz"), [`${PREFIX} 2 1`, "2001:db8::/32#7 2 1"]);
    assert.deepEqual(await lines("updates.mrt"), ["10.0.0.0/8#2 2 1"]);
    assert.deepEqual(await lines("updates.txt"), ["11.0.0.0/8 2 1"]);
  });

  await t.test("a BMP stream keeps its RIBs, and its signatures are verified", async () => {
    await monitor.settled();
    assert.deepEqual(
      (await monitor.routes("router=stream.bmp")).map(
        (it) => `${routeLine(it)} ${it.rib} ${it.fcbgp} ${it.bgpsec}`,
      ),
      [
        "10.0.0.0/8#2 4 pre-policy unsigned unsigned",
        "10.1.0.0/16 loc-rib unsigned unsigned",
        `${PREFIX} 2 1 pre-policy valid unsigned`,
        `${PREFIX} 2 1 post-policy unsigned valid`,
        "2001:db8::/32 64511 {7,8} out-post-policy unsigned unsigned",
      ],
    );
  });

  await t.test("a list is judged with the role of each path's first AS", async () => {
    assert.deepEqual(
      (await monitor.routes("router=list.txt")).map(({ aspa }) => aspa),
      ["invalid"],
    );
  });

  await t.test(
    "a reload reads a changed file, and keeps the old routes if it is cut short",
    async () => {
      writeFileSync(list, "10.0.0.0/8 3\n11.0.0.0/8 3 x y\n");
      await monitor.reload({});
      await until("the new list", async () => (await report()).error);
      assert.match((await report()).error, /^1 entry could not be read; line 2/);
      writeFileSync(list, gzipSync("11.0.0.0/8 3\n".repeat(50)).subarray(0, -9));
      await monitor.reload({});
      await until("the fault", async () => /cut short/.test((await report()).error));
      assert.deepEqual(await lines("list.txt"), ["10.0.0.0/8 3"]);
      assert.match(
        await (await monitor.get("/metrics")).text(),
        /^pathlet_route_file_ok\{router="list.txt"\} 0$/m,
      );
      await monitor.reload({ routes: paths.slice(0, 1) });
      assert.deepEqual([await report(), (await monitor.page()).total], [undefined, 2]);
    },
  );
});

test("serve refuses a file that is missing or is no dump, and wrong settings", async () => {
  const start = [
    "serve",
    "--upstream",
    exportFile(table),
    "--rtr",
    "none",
    "--rtr-fc",
    "none",
    "--http",
    "none",
  ];
  const cases = [
    [["--routes", "/no/such.mrt"], /cannot read \/no\/such\.mrt: no such file/],
    [
      ["--routes", fileWith("hello\n", "notes.txt")],
      /notes\.txt: (it is neither an MRT file|no route in it)/,
    ],
    [
      ["--neighbor-role", "64500=upstream"],
      /--neighbor-role: "upstream" is not one of customer, peer/,
    ],
    [["--neighbor-role", "1=peer", "--neighbor-role", "AS1=customer"], /gives AS1 two roles/],
    [["--confederation", "1"], /needs both the settings confederation and member/],
  ];
  await Promise.all(
    cases.map(async ([flags, message]) => {
      const { code, stderr } = await pathlet([...start, ...flags]);
      assert.match(stderr, message);
      assert.equal(code, 2);
    }),
  );
});

test("audit judges a BMP stream as its router received each route", async () => {
  const audit = (...flags) =>
    pathlet([
      "audit",
      fileWith(bmpSample),
      "--upstream",
      exportFile(table),
      "--format",
      "jsonl",
      ...flags,
    ]);
  const [all, one] = await Promise.all([audit(), audit("--rib", "post-policy")]);
  const summary = ({ stdout }) =>
    stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line))
      .map((it) => `${it.rib} ${it.aspa} ${it.fcbgp} ${it.bgpsec}`);
  assert.deepEqual(summary(all).slice(0, 3), [
    "pre-policy valid valid unsigned",
    "post-policy valid unsigned valid",
    "out-post-policy invalid unsigned unsigned",
  ]);
  assert.deepEqual([summary(all).length, summary(one)], [7, ["post-policy valid unsigned valid"]]);
});

test("each line of a list is a route, and a file that is back has no fault", async (t) => {
  const list = fileWith(`${PREFIX} 2 9\n${PREFIX} 2 1\n`);
  const monitor = await runMonitor(t, table, { routes: [list] });
  const file = async () => (await monitor.overview()).routers[0];
  await until("it is loaded", async () => (await file()).up);
  assert.deepEqual((await monitor.routes()).map(routeLine).sort(), [
    `${PREFIX} 2 9`,
    `${PREFIX}#1 2 1`,
  ]);
  renameSync(list, `${list}.away`);
  await monitor.reload();
  await until("it is missed", async () => /no such file/.test((await file()).error));
  renameSync(`${list}.away`, list);
  await monitor.reload();
  await until("it is found", async () => (await file()).error === null);
});
