import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { formatAsPath } from "#pathlet/bgp/as-path";
import { readDump } from "#pathlet/bgp/read-dump";
import { formatAddress, formatPrefix } from "#pathlet/resources/prefix";
import { otherFamily } from "../support/bmp-wire.js";
import { corpus } from "../support/corpus.js";
import { openFeed, routeLine, runMonitor } from "../support/monitor.js";
import { until } from "../support/until.js";

const ribNames = {
  "Adj-Rib-In Pre-Policy": "pre-policy",
  "Adj-Rib-In Post-Policy": "post-policy",
  "Loc-Rib": "loc-rib",
};
/** FRR's own AS, which pmacct leaves on the paths. */
const prepended = { "6wind-frr-peer-down": /^4226809914 / };

/** Each unicast announcement in pmacct's log, and the routes that stand at its end. */
function pmacctRoutes(name) {
  const log = gunzipSync(readFileSync(corpus("bmp", `${name}.pmacct.jsonl.gz`)))
    .toString()
    .trim()
    .split("\n");
  const [announced, standing] = [[], new Map()];
  for (const entry of log.map((line) => JSON.parse(line))) {
    if (entry.bmp_msg_type !== "route_monitor" || entry.safi !== 1 || !entry.ip_prefix) continue;
    const key = [
      entry.rd?.replace(/^\d:/, "") ?? null,
      entry.peer_ip,
      ribNames[entry.bmp_rib_type],
      entry.ip_prefix,
    ].join("|");
    const path = [entry.as_path ?? []]
      .flat()
      .join(" ")
      .replace(prepended[name] ?? /^/, "");
    standing.delete(key);
    if (entry.log_type !== "update") continue;
    announced.push(`${key}|${path}`);
    standing.set(key, announced.at(-1));
  }
  return { announced, standing: [...standing.values()] };
}

async function announcedIn(bytes) {
  const lines = [];
  for await (const { routes, faults, warnings } of readDump([bytes], 64)) {
    assert.deepEqual([faults, warnings], [[], []]);
    for (const { peer, prefix, asPath } of routes)
      lines.push(
        [
          peer.bmp.distinguisher,
          formatAddress(peer.address),
          peer.bmp.rib,
          formatPrefix(prefix),
          formatAsPath(asPath),
        ].join("|"),
      );
  }
  return lines;
}

test("the recorded BMP streams", async (t) => {
  const monitor = await runMonitor(
    t,
    { vrps: [["198.51.100.0/24", 28, 64502]], aspas: { 64502: [64501] } },
    { neighborRole: [[64501, "customer"]] },
  );
  const names = readdirSync(corpus("bmp")).flatMap((file) => /^(.*)\.bmp$/.exec(file)?.[1] ?? []);
  assert.equal(names.length, 8);
  for (const name of names) {
    await t.test(name, async (t) => {
      const bytes = readFileSync(corpus("bmp", `${name}.bmp`));
      const { socket, closed } = await openFeed(t, monitor.port);
      t.after(() => socket.end() && closed);
      socket.write(Buffer.concat([bytes, otherFamily({ asn: 65535 })]));
      if (name === "version-4") {
        await closed;
        assert.match(
          (await monitor.overview()).routers.at(-1).error,
          /BMP version 4 is not supported/,
        );
        await assert.rejects(announcedIn(bytes), /BMP version 4 is not supported/);
        return;
      }
      await until(
        "its end",
        async () => (await monitor.peers()).some(({ asn }) => asn === 65535),
        10,
      );
      await monitor.settled();
      const [routes, announced] = [await monitor.routes(), await announcedIn(bytes)];
      assert.deepEqual(
        (await monitor.peers()).filter(({ malformed }) => malformed > 0),
        [],
      );
      if (existsSync(`${corpus("bmp")}/${name}.pmacct.jsonl.gz`)) {
        const theirs = pmacctRoutes(name);
        assert.ok(theirs.standing.length > 0);
        assert.deepEqual(announced.sort(), theirs.announced.sort());
        const line = (it) =>
          [it.distinguisher, it.peer, it.rib, it.prefix, formatAsPath(it.asPath)].join("|");
        assert.deepEqual(routes.map(line).sort(), theirs.standing.sort());
      } else if (name === "mixed-capabilities") {
        assert.equal(routes.length, announced.length);
        assert.ok(
          (await monitor.peers()).some(({ passedOver, asn }) => passedOver > 0 && asn !== 65535),
        );
      } else {
        const five = [16, 32, 48, 64, 80].map(
          (last) => `198.51.100.${last}/28 64501 64502 valid valid`,
        );
        for (const rib of [
          "pre-policy",
          "post-policy",
          ...(name.startsWith("gobgp") ? ["loc-rib"] : []),
        ])
          assert.deepEqual(
            routes
              .filter((it) => it.rib === rib)
              .map((it) => `${routeLine(it)} ${it.origin} ${it.aspa}`),
            five,
          );
      }
    });
  }
});
