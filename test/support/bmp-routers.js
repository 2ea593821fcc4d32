// FRR, GoBGP and BIRD as AS64511, reporting by BMP as docs/live-routes.md says. Each is started with
// `{ bgpPort, bmpPort, peers }`, and has `routes()`: its own list, as lines of "PEER PREFIX PATH".
// `printed()` gives its IPv4 table in each layout that it prints for people.

import { documented, fileWith } from "./files.js";
import { frrPrograms, startFrr } from "./frr.js";
import {
  freePort,
  newerPeer,
  newestPeer,
  newestSkip,
  runPeer,
  startBird,
  startPeer,
} from "./peers.js";

const manual = (heading, port) =>
  documented("live-routes.md", heading).replace("192.0.2.10", "127.0.0.1").replace("11019", port);

function frr(t, program, { bgpPort, bmpPort, peers }) {
  const each = (...lines) =>
    peers
      .flatMap((peer) =>
        lines.map((line) => ` neighbor ${peer.address} ${line.replace("%", peer.asn)}\n`),
      )
      .join("");
  const config = `router bgp 64511\n bgp router-id 192.0.2.1\n no bgp ebgp-requires-policy
${each("remote-as %", "passive", "soft-reconfiguration inbound")}
 address-family ipv6 unicast\n${each("activate", "soft-reconfiguration inbound")} exit-address-family
${manual("FRR", bmpPort).replace("60000", "1000")}`;
  const peer = startFrr(t, program, { module: "bmp", config, bgpPort });
  async function routes(family) {
    const table = JSON.parse(await peer.show(`bgp ${family} unicast json`));
    return Object.entries(table.routes ?? {}).flatMap(([prefix, paths]) =>
      paths.map((it) => `${it.peerId} ${prefix} ${it.path}`),
    );
  }
  return {
    ...peer,
    printed: () => Promise.all(["", "wide"].map((form) => peer.show(`bgp ipv4 unicast ${form}`))),
    routes: async () => [...(await routes("ipv4")), ...(await routes("ipv6"))],
  };
}

async function goBgp(t, program, { bgpPort, bmpPort, peers }) {
  const neighbors = peers.map(
    ({ asn, address }) => `[[neighbors]]
    config = { neighbor-address = "${address}", peer-as = ${asn} }
    transport.config.passive-mode = true
    timers.config.idle-hold-time-after-reset = 1
    add-paths.config.receive = true
    afi-safis = [{ config.afi-safi-name = "ipv4-unicast" }, { config.afi-safi-name = "ipv6-unicast" }]\n`,
  );
  const config = `[global.config]
    as = 64511
    router-id = "192.0.2.1"
    port = ${bgpPort}
    local-address-list = ["127.0.0.1"]
    ${neighbors.join("")}${manual("GoBGP", bmpPort)}`;
  const api = String(await freePort());
  const flags = ["--api-hosts", `127.0.0.1:${api}`, "--pprof-disable", "--metrics-path="];
  async function routes(family) {
    const { stdout } = await runPeer(program.slice(0, -1), [
      "-u",
      "127.0.0.1",
      "-p",
      api,
      "-j",
      "global",
      "rib",
      "-a",
      family,
    ]);
    const pathOf = ({ attrs }) =>
      attrs
        .find(({ type }) => type === 2)
        .as_paths.flatMap(({ asns }) => asns)
        .join(" ");
    return Object.entries(JSON.parse(stdout)).flatMap(([prefix, paths]) =>
      paths.map((it) => `${it["neighbor-ip"] ?? it["peer-address"]} ${prefix} ${pathOf(it)}`),
    );
  }
  return {
    ...startPeer(t, program, ["-t", "toml", "-f", fileWith(config), ...flags]),
    printed: async () => [
      (await runPeer(program.slice(0, -1), ["-u", "127.0.0.1", "-p", api, "global", "rib"])).stdout,
    ],
    routes: async () => [...(await routes("ipv4")), ...(await routes("ipv6"))],
  };
}

async function bird(t, program, { bgpPort, bmpPort, peers }) {
  const channel = "{ import all; import table on; export none; add paths rx; };";
  const sessions = peers.map(
    ({ asn, address }, i) => `protocol bgp p${i} {
      local 127.0.0.1 port ${bgpPort} as 64511; neighbor ${address} as ${asn};
      strict bind; multihop; passive; error wait time 1, 1; ipv4 ${channel} ipv6 ${channel} }`,
  );
  const config = `router id 192.0.2.1; protocol device {}\n${sessions.join("\n")}\n${manual("BIRD 3", bmpPort)}`;
  const peer = await startBird(t, config, program);
  async function routes() {
    const lines = [];
    let [prefix, address] = [];
    for (const line of (await peer.birdc("show route all")).split("\n")) {
      prefix = /^\S+\/\d+/.exec(line)?.[0] ?? prefix;
      address = peers[/\[p(\d+) /.exec(line)?.[1]]?.address ?? address;
      if (line.includes("bgp_path: "))
        lines.push(`${address} ${prefix} ${line.split(": ")[1].trim()}`);
    }
    return lines;
  }
  return {
    ...peer,
    routes,
    printed: async () => [await peer.birdc("show route table master4 all")],
  };
}

/** `skip` is for the test's options. */
function router(start, program, habits = {}) {
  const skip = !program && newestSkip;
  return { skip, habits, start: (t, options) => start(t, program, options) };
}

// The habits are those that the manual names.
const merging = { omitsPathIds: true };

export const bmpRouters = {
  "FRR 8.4": router(frr, frrPrograms["FRR 8.4"], merging),
  "GoBGP 3.36": router(goBgp, newerPeer("gobgpd"), { ...merging, skipsRepeats: true }),
  "BIRD 3.1": router(bird, newerPeer("bird3"), { sendsNoTable: true }),
  "the newest FRR": router(frr, frrPrograms["the newest FRR"], merging),
  "the newest GoBGP": router(goBgp, newestPeer("gobgpd"), { ...merging, skipsRepeats: true }),
  "the newest BIRD": router(bird, newestPeer("bird")),
};
