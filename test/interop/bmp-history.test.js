// Real routers go through a seeded history. After every step, our routes must be the router's own list.
// PATHLET_ROUTER_SEED chooses another history.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { readPaste } from "#pathlet/bgp/pasted/reader";
import { startSpeaker } from "../support/bgp-speaker.js";
import { bmpRouters } from "../support/bmp-routers.js";
import { announcement, withdrawal } from "../support/bmp-wire.js";
import { runMonitor } from "../support/monitor.js";
import { freePort } from "../support/peers.js";
import { seededRandom } from "../support/random.js";

const peers = [
  { asn: 64500, address: "127.0.0.2" },
  { asn: 64504, address: "127.0.0.5", addPath: true },
];
// Read with or without a path identifier, some of these give other prefixes and no error.
const ipv4 = ["0.0.0.0/0", "10.0.0.0/8", "10.2.0.0/28", "10.3.0.0/32", "192.0.2.0/24"];
const ipv6 = ["2001:db8::/32", "2001:db8:1000::/48"];

describe("after each step of a random history, our routes are the router's", {
  concurrency: 3,
}, () => {
  for (const [name, { start, skip, habits }] of Object.entries(bmpRouters)) {
    test(name, { skip }, async (t) => {
      const random = seededRandom(process.env.PATHLET_ROUTER_SEED ?? 1);
      const ports = { bgpPort: await freePort(), bmpPort: await freePort() };
      const startMonitor = () =>
        runMonitor(t, {}, { bmp: [{ host: "127.0.0.1", port: ports.bmpPort }] });
      let [monitor, router] = [await startMonitor()];
      /** By peer: its socket, and the paths that it has announced, by "PREFIX#ID". */
      const sessions = new Map();
      /** The prefixes that have had several paths from one peer, since that last came up. */
      const shared = new Set();
      let lastOrigin = 70000;

      async function connect(peer) {
        sessions.set(peer, { socket: await startSpeaker(t, ports.bgpPort, peer), sent: new Map() });
        if (peer.addPath) shared.clear();
      }
      function flap(peer) {
        sessions.get(peer).socket.destroy();
        return connect(peer);
      }
      async function startRouter() {
        router = await start(t, { ...ports, peers });
        await router.until("its BMP session", async () =>
          (await monitor.overview()).routers.some(({ up }) => up),
        );
        await Promise.all(peers.map(connect));
      }
      function updates() {
        for (let i = 0; i < 12; i++) {
          const peer = random.pick(peers);
          const { socket, sent } = sessions.get(peer);
          const prefix = random.pick(peer.addPath ? ipv4 : [...ipv4, ...ipv6]);
          const ids = ipv4.indexOf(prefix) % 2 ? [1, 2] : [7];
          const key = peer.addPath ? `${prefix}#${random.pick(ids)}` : prefix;
          if (sent.has(key) && random.chance(0.5)) {
            sent.delete(key);
            socket.write(withdrawal(key));
          } else {
            sent.set(key, [
              peer.asn,
              habits.skipsRepeats ? ++lastOrigin : random.pick([65001, 65002, 70000]),
            ]);
            socket.write(announcement(key, sent.get(key)));
          }
          if (sent.has(`${prefix}#1`) && sent.has(`${prefix}#2`))
            shared.add(`${peer.address} ${prefix} `);
        }
      }
      const steps = {
        updates,
        "a flap": () => flap(random.pick(peers)),
        async "a restart of ours"() {
          await monitor.close();
          updates();
          monitor = await startMonitor();
          await router.until(
            "its BMP session",
            async () => (await monitor.overview()).routers.length > 0,
          );
          if (habits.sendsNoTable) await Promise.all(peers.map(flap));
        },
        async "a restart of the router"() {
          await router.stop();
          await startRouter();
        },
      };

      async function compare(step) {
        const sent = [...sessions]
          .flatMap(([{ address }, it]) =>
            Array.from(
              it.sent,
              ([key, path]) => `${address} ${key.split("#")[0]} ${path.join(" ")}`,
            ),
          )
          .sort();
        let theirs;
        await router.until(
          `the router has all after ${step}: ${sent}`,
          async () => {
            theirs = (await router.routes()).sort();
            return isDeepStrictEqual(theirs, sent);
          },
          30,
        );
        for (const rib of ["pre-policy", "post-policy"]) {
          const mayLack = (line) =>
            habits.omitsPathIds && [...shared].some((it) => line.startsWith(it));
          let difference;
          const agrees = async () => {
            const ours = (await monitor.routes(`rib=${rib}`)).map(
              (it) => `${it.peer} ${it.prefix} ${it.asPath.join(" ")}`,
            );
            difference = {
              extra: ours.filter((it) => !theirs.includes(it)),
              missing: theirs.filter((it) => !ours.includes(it) && !mayLack(it)),
            };
            return difference.extra.length + difference.missing.length === 0;
          };
          await router
            .until("agreement", agrees, 10)
            .catch(() => assert.fail(`${rib} after ${step}: ${JSON.stringify(difference)}`));
        }
        assert.deepEqual(
          (await monitor.peers()).filter(({ malformed }) => malformed > 0),
          [],
        );
      }

      await startRouter();
      const upsets = Object.keys(steps).slice(1);
      for (const step of random
        .shuffled([...upsets, "a flap"])
        .flatMap((it) => ["updates", it, "updates"])) {
        await steps[step]();
        await compare(step);
      }

      const listed = (await router.routes()).map((line) => line.replace(/^\S+ /, ""));
      for (const text of await router.printed()) {
        const pasted = readPaste(text, {}).map(
          ({ prefix, asPath }) => `${prefix} ${asPath.join(" ")}`,
        );
        assert.deepEqual(pasted.sort(), listed.filter((line) => !line.includes(":")).sort(), text);
      }
    });
  }
});
