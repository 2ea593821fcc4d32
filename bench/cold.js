// A cold validation of a mirror, against rpki-client and FORT with their fetching turned off.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { currentTime } from "#pathlet/base/time";
import { loadTals } from "#pathlet/engine/settings/tals";
import { formatPrefix, parsePrefix } from "#pathlet/resources/prefix";
import { newerPeer } from "../test/support/peers.js";
import { scratch } from "../test/support/scratch.js";
import { row } from "./report.js";
import { coldValidate, isInstalled, timed } from "./timed.js";

async function smallTree() {
  const { createWorld } = await import("../test/support/world.js");
  console.error("Issuing a small tree; at this size, start-up is most of Pathlet's time.");
  const world = await createWorld({ time: currentTime() });
  for (let i = 0; i < 200; i++) {
    const ca = await world.ta.child(`ca${i}`, { resources: [`10.${i}.0.0/16`] });
    for (let k = 0; k < 6; k++) await ca.roa(`${k}.roa`, 64496, `10.${i}.${k}.0/24`);
  }
  return world.write();
}

/** The peers tidy the directory that they are given, so each gets a copy. */
function copyOf(mirror) {
  const dir = scratch();
  execFileSync("cp", ["-R", `${mirror}/.`, join(dir, "cache")]);
  execFileSync("chmod", ["-R", "u+w", dir]);
  return dir;
}

/** Each turn starts alike: its files in memory, and nothing of the last turn's left to be written. */
function settle(dir) {
  execFileSync("find", [`${dir}/`, "-type", "f", "-exec", "cat", "{}", "+"], { stdio: "ignore" });
  execFileSync("sync");
}

const preparations = {
  rpkiClient(tal, mirror) {
    const dir = copyOf(mirror);
    const [cache, out] = [join(dir, "cache"), join(dir, "out")];
    mkdirSync(out);
    const flags = loadTals([tal]).flatMap(({ name, uris }) => {
      const uri = uris.find((it) => it.startsWith("rsync:"));
      cpSync(join(mirror, uri.slice(8)), join(cache, "ta", name, basename(uri)));
      const file = statSync(tal).isDirectory() ? join(tal, `${name}.tal`) : tal;
      writeFileSync(join(dir, `${name}.tal`), readFileSync(file));
      return ["-t", join(dir, `${name}.tal`)];
    });
    // Started as root, it gives that up for a user of its own.
    if (process.getuid() === 0) {
      chmodSync(dirname(dir), 0o755);
      execFileSync("chown", ["-R", "_rpki-client", dir]);
    }
    return { dir, args: ["-n", "-c", ...flags, "-d", cache, out], csv: join(out, "csv") };
  },
  fort(tal, mirror) {
    const dir = copyOf(mirror);
    const csv = join(dir, "vrps.csv");
    const offline = [
      "--mode=standalone",
      "--work-offline",
      `--local-repository=${join(dir, "cache")}`,
    ];
    return { dir, args: [...offline, `--tal=${tal}`, `--output.roa=${csv}`], csv };
  },
};

const peers = [
  {
    name: "rpki-client 9.7",
    command: newerPeerIfAny("rpki-client"),
    prepare: preparations.rpkiClient,
    more: ["-p", "2"],
  },
  { name: "Debian's rpki-client", command: "rpki-client", prepare: preparations.rpkiClient },
  { name: "Debian's FORT", command: "fort", prepare: preparations.fort },
];

function newerPeerIfAny(name) {
  try {
    return newerPeer(name);
  } catch {
    return undefined;
  }
}

/** Those that are installed, and whose names hold this text. */
export function preparePeers(tal, mirror, wanted = "") {
  return peers
    .filter(
      ({ name, command }) =>
        name.includes(wanted) && command && (command.includes("/") || isInstalled(command)),
    )
    .map(({ name, command, prepare, more = [] }) => {
      const { dir, args, csv } = prepare(tal, mirror);
      function run() {
        settle(dir);
        return timed(command, [...more, ...args]);
      }
      return { name, run, csv, turns: [] };
    });
}

function vrpsIn(csv) {
  const lines = readFileSync(csv, "utf8").trim().split("\n").slice(1);
  const vrps = lines.map((line) => {
    const [asn, prefix, maxLength] = line.split(",");
    return `${asn} ${formatPrefix(parsePrefix(prefix))} ${maxLength}`;
  });
  return new Set(vrps);
}

export default async function cold({ runs, tree, peer, ...given }) {
  const named = tree ? { tal: join(tree, "ta.tal"), mirror: join(tree, "mirror") } : given;
  const { tal, mirror } = named.tal ? named : await smallTree();
  const prepared = preparePeers(tal, mirror, peer);
  const ours = [];
  let vrps;
  for (let run = 0; run < runs; run++) {
    settle(mirror);
    ours.push(await coldValidate(tal, mirror));
    vrps = vrpsIn(ours[run].csv);
    for (const { name, run: runPeer, csv, turns } of prepared) {
      turns.push(await runPeer());
      const theirs = vrpsIn(csv);
      const odd = [...vrps, ...theirs].filter((it) => !vrps.has(it) || !theirs.has(it));
      assert.equal(
        odd.length,
        0,
        `Pathlet and ${name} differ, as on ${odd.slice(0, 5).join(", ")}`,
      );
    }
  }
  const note = `${vrps.size.toLocaleString("en")} VRPs`;
  const measures = [
    ["wall", "wall", "s"],
    ["cpu", "CPU", "s"],
    ["memory", "peak memory", "MB"],
  ];
  return (prepared.length > 0 ? prepared : [{ turns: ours }]).flatMap(({ name, turns }) =>
    measures.map(([key, label, unit]) => {
      const pairs = turns.map((theirs, run) => [ours[run][key], theirs[key]]);
      return row(`cold validate, ${label}`, name, unit, pairs, note);
    }),
  );
}
