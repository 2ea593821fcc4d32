import { once } from "node:events";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { fileWith } from "./files.js";
import { newestPeer, startPeer } from "./peers.js";
import { scratch } from "./scratch.js";

export const frrPrograms = {
  "FRR 8.4": "/usr/lib/frr/bgpd",
  "the newest FRR": newestPeer("frr-bgpd"),
};

/** One command, as vtysh sends it. The answer ends in three zeros and a status. */
async function vty(path, command) {
  const socket = connect(path);
  await once(socket, "connect");
  socket.write(`enable\0${command}\0`);
  let text = "";
  for await (const chunk of socket) {
    text += chunk;
    if (text.slice(4).includes("\0\0\0")) break;
  }
  return text.slice(4).split("\0")[0];
}

/** The newest FRR is not installed, and needs its own modules and YANG files. */
function withOwnFiles(program) {
  const usr = join(dirname(program), "../x/usr");
  const script = `mount --bind "${usr}/share/yang" /usr/share/yang && exec "$@"`;
  const modules = ["--moduledir", `${usr}/lib/x86_64-linux-gnu/frr/modules`];
  return ["unshare", "-m", "sh", "-c", script, "sh", program, ...modules, "--v6-with-v4-nexthops"];
}

/** bgpd alone, with one module: a peer with `show(what)`. With port 0 it does not listen for BGP. */
export function startFrr(t, program, { module, config, bgpPort = 0 }) {
  const dir = scratch();
  const [command, ...first] = program.endsWith("frr-bgpd") ? withOwnFiles(program) : [program];
  // No zebra, no change of user, and no console port.
  const alone = [
    "-Z",
    "-S",
    "-l",
    "127.0.0.1",
    "-p",
    String(bgpPort),
    "-P",
    "0",
    "--vty_socket",
    dir,
  ];
  const files = ["-f", fileWith(config), "--log", "stdout", "-i", join(dir, "pid")];
  return {
    ...startPeer(t, command, [...first, "-M", module, ...files, ...alone]),
    show: (what) => vty(join(dir, "bgpd.vty"), `show ${what}`).catch(() => ""),
  };
}

export async function frrVrps({ show }) {
  const rows = (await show("rpki prefix-table")).matchAll(/^(\S+) +(\d+) - +(\d+) +(-?\d+) *$/gm);
  return Array.from(rows, (it) => `${it[1]}/${it[2]}-${it[3]} AS${it[4] >>> 0}`);
}
