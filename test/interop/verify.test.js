import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { propagateRoute } from "#pathlet/verify/sign";
import { bytes, message, u16, u32 } from "../support/bgp-wire.js";
import { pathlet } from "../support/cli.js";
import { commonRecords, fileOf, readAll, routesInText, routesOf } from "../support/dumps.js";
import { freePort, runPeer, startBird } from "../support/peers.js";
import { exportFile, router, scratchFile, send } from "../support/routes.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";

test("bgpdump reads the same routes from each kind of record", async () => {
  const { stdout } = await runPeer("bgpdump", ["-q", "-m", scratchFile(fileOf(commonRecords))]);
  assert.deepEqual(routesInText(stdout), routesOf(commonRecords));
  assert.deepEqual((await readAll(Buffer.from(stdout))).routes, routesOf(commonRecords));
});

test("what bzip2 packs is read, in one stream or several, and a cut keeps the whole blocks", async () => {
  const copies = 300;
  const plain = Buffer.concat(Array(copies).fill(fileOf(commonRecords)));
  const packed = execFileSync("bzip2", ["-1"], { input: plain });
  const routes = Array(copies).fill(routesOf(commonRecords)).flat();
  assert.deepEqual(await readAll(packed, 100), { routes, faults: [], error: undefined });
  assert.deepEqual((await readAll(bytes(packed, packed))).routes, [...routes, ...routes]);
  const cut = await readAll(packed.subarray(0, -100));
  assert.equal(cut.error, "its bzip2 stream is cut short or damaged");
  assert.ok(cut.routes.length > routes.length / 2 && cut.routes.length < routes.length);
  assert.deepEqual(cut.routes, routes.slice(0, cut.routes.length));
});

/** Opens a BGP session from 127.0.0.2 as `asn`, for IPv4 and IPv6 with four-octet AS numbers. */
function speak(t, port, asn, updates) {
  const capabilities = bytes("010400010001", "010400020001", "4104", u32(asn));
  const open = message(
    1,
    4,
    u16(asn),
    u16(240),
    u32(2),
    capabilities.length + 2,
    2,
    capabilities.length,
    capabilities,
  );
  const socket = connect({ host: "127.0.0.1", port, localAddress: "127.0.0.2" });
  t.after(() => socket.destroy());
  socket
    .on("error", () => {})
    .resume()
    .write(bytes(open, message(4), updates));
}

test("signed UPDATEs pass through BIRD, which does not know the attribute, and verify from its dumps", async (t) => {
  const [SENDER, FIRST, SECOND] = [64500, 64510, 64511];
  const [dir, firstPort, secondPort] = [scratch(), await freePort(), await freePort()];
  const channels = (exported) => `
    ipv4 { import all; export ${exported}; next hop keep; };
    ipv6 { import all; export ${exported}; next hop keep; };`;
  const session = (name, local, port, localAs, remote, neighborAs, options) => `
    protocol bgp ${name} {
      local ${local} port ${port} as ${localAs}; strict bind; multihop;
      neighbor ${remote} as ${neighborAs}; ${options}
    }`;
  const common = (id) => `
    router id 192.0.2.${id}; mrtdump "${join(dir, `updates${id}`)}"; mrtdump protocols { messages };
    protocol device {}
    protocol static { ipv4; route 198.51.100.0/24 via "lo"; }
    protocol static { ipv6; route 2001:db8:ffff::/48 via "lo"; }`;
  const second = await startBird(
    t,
    common(2) +
      session(
        "uplink",
        "127.0.0.4",
        secondPort,
        SECOND,
        "127.0.0.3",
        FIRST,
        `passive; ${channels("none")}`,
      ),
  );
  await second.until("it listens", async () =>
    /Passive/.test(await second.birdc("show protocols uplink")),
  );
  const first = await startBird(
    t,
    common(1) +
      session(
        "sender",
        "127.0.0.1",
        firstPort,
        FIRST,
        "127.0.0.2",
        SENDER,
        `passive; ${channels("none")}`,
      ) +
      session(
        "downlink",
        "127.0.0.3",
        firstPort,
        FIRST,
        `127.0.0.4 port ${secondPort}`,
        SECOND,
        `connect delay time 1; ${channels("where source = RTS_BGP")}`,
      ),
  );
  await first.until("it listens", async () =>
    /Passive/.test(await first.birdc("show protocols sender")),
  );

  // One attribute is short enough for BIRD to clear Extended Length. The last is signed by a stranger.
  const announcements = [
    ["192.0.2.0/24", [], SENDER, "198.51.100.1"],
    ["2001:db8::/48", [64496, 64497, 64498], SENDER, "2001:db8:ffff::1"],
    ["203.0.113.0/24", [64496], 64666, "198.51.100.1"],
  ];
  const updates = announcements.map(([prefix, hops, signer, nextHop]) => {
    const request = {
      ...send(hops, SENDER, { prefix }),
      localAs: SENDER,
      neighborAs: FIRST,
      nextHop,
    };
    return propagateRoute(request, router(signer).privateKey).update;
  });
  speak(t, firstPort, SENDER, updates);
  await second.until(
    "the routes arrive",
    async () =>
      (await second.birdc("show route protocol uplink")).match(/\[AS\d+i\]/g)?.length === 3,
  );

  const upstream = exportFile({ keys: [64496, 64497, 64498, SENDER] });
  async function audited(file, ...args) {
    const { stdout } = await pathlet([
      "audit",
      file,
      "--upstream",
      upstream,
      "--format",
      "jsonl",
      ...args,
    ]);
    const signed = stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line))
      .filter((it) => it.peerAs !== 0 && it.peerAs !== Number(args[1]));
    return Object.fromEntries(signed.map(({ prefix, fcbgp }) => [prefix, fcbgp]));
  }
  const expected = {
    "192.0.2.0/24": "valid",
    "2001:db8::/48": "valid",
    "203.0.113.0/24": "not-valid",
  };
  for (const [id, bird, localAs] of [
    [1, first, FIRST],
    [2, second, SECOND],
  ]) {
    const table = join(dir, `table${id}`);
    await bird.birdc(`mrt dump table "master*" to "${table}"`);
    await until(
      "the dump",
      async () => existsSync(table) && (await readAll(readFileSync(table))).routes.length === 5,
    );
    for (const file of [table, join(dir, `updates${id}`)]) {
      assert.deepEqual(
        await audited(file, "--local-as", `${localAs}`, "--role", "customer"),
        expected,
        file,
      );
    }
    assert.deepEqual(await audited(table), expected, "as a collector's dump");
  }
});
