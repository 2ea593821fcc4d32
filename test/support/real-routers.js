// BIRD, OpenBGPD and GoBGP as AS64511, each with its configuration from docs/routers.md and one
// eBGP customer, AS64500. Every router has the same members:
//   version     the RTR version that it speaks
//   accepted()  the prefixes that it has taken from the customer
//   table()     what it holds, as lines in the form of tables.js (but for OpenBGPD, which cannot say)
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { documented, fileWith } from "./files.js";
import {
  freePort,
  newerPeer,
  newestPeer,
  newestSkip,
  runPeer,
  startBird,
  startPeer,
} from "./peers.js";
import { scratch } from "./scratch.js";

export const CUSTOMER = 64500;

const manual = (heading, rtrPort) => documented("routers.md", heading).replace("3323", rtrPort);
const prefixesIn = (text) => (text.match(/^[\d.]+\/\d+/gm) ?? []).sort();

/** BIRD takes no neighbour at its own address, so the two ends differ. */
function birdSession({ local, neighbor, options = "", channel }) {
  return `protocol device {}
    protocol bgp { local ${local}; neighbor ${neighbor}; strict bind; multihop; ${options}
      connect delay time 1; connect retry time 1; error wait time 1, 1; ipv4 { ${channel} }; }`;
}

/** A BIRD that announces `routes`, which maps each prefix to the ASes behind it on the path. */
export async function startNeighbour(t, routerPort, routes, asn = CUSTOMER) {
  const statics = Object.entries(routes).map(([prefix, path]) => {
    const prepends = path.toReversed().map((it) => `bgp_path.prepend(${it});`);
    return `route ${prefix} blackhole { ${prepends.join(" ")} };`;
  });
  const session = birdSession({
    local: `127.0.0.2 port ${await freePort()} as ${asn}`,
    neighbor: `127.0.0.1 port ${routerPort} as 64511`,
    channel: "import none; export all; next hop address 203.0.113.1;",
  });
  const config = `router id 192.0.2.2; protocol static { ipv4; ${statics.join("\n")} } ${session}`;
  return startBird(t, config);
}

export async function birdTable({ birdc }, withAspas) {
  const text = (await birdc("show route table ROAS4")) + (await birdc("show route table ROAS6"));
  const vrps = text.match(/^\S+-\d+ AS\d+/gm) ?? [];
  if (!withAspas) return vrps.sort();
  const records = (await birdc("show route table ASPAS all")).matchAll(
    /^(?:AS)?(\d+) .*?aspa_providers: ([\d ,]+)/gms,
  );
  const aspas = Array.from(records, ([, asn, list]) => `aspa AS${asn} ${list.match(/\d+/g)}`);
  return [...vrps, ...aspas].sort();
}

async function bird(t, program, version, { rtrPort, bgpPort, neighbourAs = CUSTOMER }) {
  const withAspas = version === 2;
  let config = manual("BIRD 2", rtrPort);
  if (withAspas) {
    const protocol = "protocol rpki pathlet {";
    config = config.replace(protocol, `aspa table ASPAS;\n${protocol} aspa { table ASPAS; };`);
    config += manual("BIRD with ASPA");
  }
  const filter = withAspas && neighbourAs === CUSTOMER ? "from_customer_or_peer" : "reject_invalid";
  const session = birdSession({
    local: `127.0.0.1 port ${bgpPort} as 64511`,
    neighbor: `127.0.0.2 as ${neighbourAs}`,
    options: "passive;",
    channel: `import filter ${filter}; import table on; export none;`,
  });
  const peer = await startBird(t, `router id 192.0.2.1;\n${config}${session}`, program);
  return {
    ...peer,
    version,
    table: () => birdTable(peer, withAspas),
    accepted: async () => prefixesIn(await peer.birdc("show route table master4")),
  };
}

/** It wants root, and a user of its own: that one exists only in a mount namespace. */
async function openBgpd(
  t,
  { rtrPort, bgpPort, extra = manual("OpenBGPD", rtrPort) },
  pathOf = newerPeer,
) {
  const dir = scratch();
  const [passwd, home, file, socket] = ["passwd", "home", "conf", "s"].map((it) => join(dir, it));
  mkdirSync(home);
  const user = `_openbgpd:x:64990:64990::${home}:/usr/sbin/nologin\n`;
  writeFileSync(passwd, user + readFileSync("/etc/passwd"));
  writeFileSync(
    file,
    `AS 64511\nrouter-id 192.0.2.1\nfib-update no\nsocket "${socket}"
    listen on 127.0.0.1 port ${bgpPort}
    neighbor 127.0.0.2 {\n remote-as ${CUSTOMER}\n passive\n role provider\n}
    allow from ebgp\n${extra}`,
  );
  chmodSync(file, 0o600);
  // It starts itself again, so the newest needs its own libraries in their usual place.
  const usr = join(pathOf("bgpd"), "../../x/usr");
  const libraries = `mount --bind ${usr}/lib/x86_64-linux-gnu /usr/lib/x86_64-linux-gnu &&`;
  const [prepare, program] =
    pathOf === newestPeer ? [libraries, `${usr}/sbin/bgpd`] : ["", pathOf("bgpd")];
  const script = `mount --bind "$0" /etc/passwd && ${prepare} exec "$1" -dv -f "$2"`;
  const peer = startPeer(t, "unshare", ["-m", "sh", "-c", script, passwd, program, file]);
  async function show(...what) {
    const { code, stdout } = await runPeer(pathOf("bgpctl"), ["-j", "-s", socket, "show", ...what]);
    return code === 0 ? JSON.parse(stdout) : undefined;
  }
  await peer.until("OpenBGPD is up", () => show("sets"));
  return {
    ...peer,
    version: 2,
    show,
    accepted: async () => ((await show("rib")).rib ?? []).map((it) => it.prefix).sort(),
  };
}

async function goBgp(t, { rtrPort, bgpPort }, pathOf = newerPeer) {
  const api = await freePort();
  const config = `[global.config]
    as = 64511
    router-id = "192.0.2.1"
    port = ${bgpPort}
    local-address-list = ["127.0.0.1"]
    [[neighbors]]
    config = { neighbor-address = "127.0.0.2", peer-as = ${CUSTOMER} }
    transport.config.passive-mode = true
    ${manual("GoBGP", rtrPort)}`;
  const flags = ["--api-hosts", `127.0.0.1:${api}`, "--pprof-disable", "--metrics-path="];
  const peer = startPeer(t, pathOf("gobgpd"), ["-t", "toml", "-f", fileWith(config), ...flags]);
  const gobgp = async (command) => {
    const args = ["-u", "127.0.0.1", "-p", String(api), ...command.split(" ")];
    return (await runPeer(pathOf("gobgp"), args)).stdout;
  };
  await peer.until("GoBGP is up", async () => /127\.0\.0\.2/.test(await gobgp("neighbor")));
  return {
    ...peer,
    version: 0,
    gobgp,
    /** GoBGP never polls, and a Serial Notify comes only once a minute. */
    sendSerialQuery: () => gobgp("rpki server 127.0.0.1 enable"),
    async table() {
      const text = (await gobgp("rpki table -a ipv4")) + (await gobgp("rpki table -a ipv6"));
      const rows = text.matchAll(/^(\S+\/\d+) +(\d+) +(\d+)/gm);
      return Array.from(rows, ([, prefix, max, asn]) => `${prefix}-${max} AS${asn}`).sort();
    },
    accepted: async () => Object.keys(JSON.parse(await gobgp("-j global rib"))).sort(),
  };
}

/** Each starts a router that listens for BGP on `bgpPort`, and asks the cache on `rtrPort`. */
export const realRouters = {
  "BIRD 2.0": (t, ports) => bird(t, "bird", 1, ports),
  "BIRD 2.17": (t, ports) => bird(t, newerPeer("bird2"), 2, ports),
  "BIRD 3.1": (t, ports) => bird(t, newerPeer("bird3"), 2, ports),
  OpenBGPD: openBgpd,
  GoBGP: goBgp,
  ...(!newestSkip && {
    "the newest BIRD": (t, ports) => bird(t, newestPeer("bird"), 2, ports),
    "the newest OpenBGPD": (t, ports) => openBgpd(t, ports, newestPeer),
    "the newest GoBGP": (t, ports) => goBgp(t, ports, newestPeer),
  }),
};
