// Real routers as AS64511 of the demo's topology, with the configuration of docs/live-routes.md.
import assert from "node:assert/strict";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { currentTime } from "#pathlet/base/time";
import { startSpeaker } from "../support/bgp-speaker.js";
import {
  attribute,
  bytes,
  plainAttributes,
  SEQUENCE,
  segment,
  u16,
  update,
} from "../support/bgp-wire.js";
import { bmpRouters } from "../support/bmp-routers.js";
import { announcement, nlri } from "../support/bmp-wire.js";
import { createLab, demoTopology } from "../support/lab.js";
import { bmpListener, routeLine, statesOf, withFeeds } from "../support/monitor.js";
import { freePort } from "../support/peers.js";
import { runService } from "../support/service.js";
import { signedByLab } from "../support/signed-by-lab.js";

const peers = {
  signing: { asn: 64500, address: "127.0.0.2" },
  leaking: { asn: 64501, address: "127.0.0.3" },
  old: { asn: 64503, address: "127.0.0.4", twoOctetAs: true },
  paths: { asn: 64504, address: "127.0.0.5", addPath: true },
  internal: { asn: 64511, address: "127.0.0.6" },
};

for (const [name, { start, skip }] of Object.entries(bmpRouters)) {
  test(`${name} feeds the monitor, and the RPKI changes its routes' verdicts with no UPDATE`, {
    skip,
  }, async (t) => {
    const lab = createLab(demoTopology, currentTime() - 60);
    await lab.publish();
    const neighborRole = [64500, 64501].map((asn) => [asn, "customer"]);
    const service = await runService(t, {
      tal: [lab.tal],
      mirror: lab.mirror,
      neighborRole,
      ...bmpListener,
    });
    const monitor = withFeeds(t, service, service.bmp);
    const bgpPort = await freePort();
    const router = await start(t, { bgpPort, bmpPort: service.bmp, peers: Object.values(peers) });
    await router.until(
      "its BMP session",
      async () => (await monitor.overview()).routers.length > 0,
    );
    const speakers = {};
    for (const [key, peer] of Object.entries(peers))
      speakers[key] = await startSpeaker(t, bgpPort, peer);

    async function expect(query, wanted) {
      for (const rib of ["pre-policy", "post-policy"]) {
        const lines = async () =>
          (await monitor.routes(`rib=${rib}&${query}`)).map(
            (it) => `${routeLine({ ...it, pathId: null })}: ${statesOf(it)}`,
          );
        await router
          .until(`${rib} routes`, async () => isDeepStrictEqual(await lines(), wanted), 10)
          .catch(async (error) => {
            assert.deepEqual(
              await lines(),
              wanted,
              `${rib} ${query}: ${await lines()}\n${JSON.stringify((await monitor.overview()).routers)}\n${error.message}`,
            );
          });
      }
    }
    async function republish(from, to) {
      lab.edit(from, to);
      lab.time++;
      await lab.publish();
      await service.cache.refresh();
    }

    speakers.signing.write(
      announcement("192.0.2.0/24", [64500, 64496], signedByLab(lab, "192.0.2.0/24", 64511)),
    );
    speakers.signing.write(announcement("198.51.100.0/24", [64500, 64497]));
    speakers.leaking.write(announcement("198.51.100.128/25", [64501, 64499]));
    speakers.leaking.write(announcement("2001:db8:96::/48", [64501, 64497, 64500, 64496]));
    const signed = (fcbgp) => `192.0.2.0/24 64500 64496: valid valid valid ${fcbgp} unsigned`;
    const honest = (intents) =>
      `198.51.100.0/24 64500 64497: valid valid ${intents} unsigned unsigned`;
    await expect("peer=64500", [signed("valid"), honest("valid")]);
    await expect("peer=64501", [
      "198.51.100.128/25 64501 64499: invalid valid weakly-valid unsigned unsigned",
      "2001:db8:96::/48 64501 64497 64500 64496: valid invalid invalid unsigned unsigned",
    ]);

    await republish("nexthop = [64500, 64501] }]", "nexthop = [64501] }]");
    await expect("peer=64500", [signed("valid"), honest("invalid")]);
    await republish('routers = { edge = "generate" }', "");
    await expect("peer=64500", [signed("not-valid"), honest("invalid")]);

    const unknown = "not-found unknown unknown unsigned unsigned";
    const wide = attribute(17, segment(SEQUENCE, [64503, 70000]));
    speakers.old.write(
      update(bytes(plainAttributes([64503, 23456], u16), wide), nlri("10.1.0.0/16")),
    );
    await expect("peer=64503", [`10.1.0.0/16 64503 70000: ${unknown}`]);
    // With a path identifier in front of it, this prefix's last octet would read as a default route.
    speakers.paths.write(announcement("10.2.0.0/28#7", [64504, 70000]));
    await expect("peer=64504", [`10.2.0.0/28 64504 70000: ${unknown}`]);
    speakers.internal.write(
      announcement("203.0.113.0/25", [64501, 64498], attribute(5, "00000064")),
    );
    await expect("peer=127.0.0.6", [
      "203.0.113.0/25 64501 64498: valid valid valid unsigned unsigned",
    ]);
    if (name.includes("GoBGP")) {
      const own = await monitor.routes("rib=loc-rib&prefix=10.2.0.0/28");
      assert.deepEqual(
        own.map(({ prefix }) => prefix),
        ["10.2.0.0/28"],
      );
    }

    speakers.signing.write(update("", "", nlri("198.51.100.0/24")));
    await expect("peer=64500", [signed("not-valid")]);
    speakers.paths.write(update("", "", nlri("10.2.0.0/28#7")));
    await expect("peer=64504", []);
    speakers.leaking.destroy();
    await expect("peer=64501", []);
    const { peers: rows, routers } = await monitor.overview();
    assert.deepEqual(
      [routers.map(({ up }) => up), rows.filter(({ malformed }) => malformed > 0)],
      [[true], []],
    );
    await router.stop();
    await expect("", []);
  });
}
