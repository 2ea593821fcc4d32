// A cold validation of a mirror, and one more of the same files, against peers with their fetching turned off.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import {
  chmodSync,
  cpSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { currentTime } from "#pathlet/base/time";
import { loadTals } from "#pathlet/engine/settings/tals";
import { formatPrefix, parsePrefix } from "#pathlet/resources/prefix";
import { fileWith } from "../test/support/files.js";
import { newerPeer, newestPeer } from "../test/support/peers.js";
import { scratch } from "../test/support/scratch.js";
import { signatureFloor } from "./floor.js";
import { row } from "./report.js";
import { isInstalled, timed, validate } from "./timed.js";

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

/** Each turn starts alike: its files in memory or evicted from it, and nothing left to be written. */
function settle(dir, evict) {
  if (!isInstalled("vmtouch"))
    throw new Error("the benchmark needs vmtouch: apt-get install vmtouch");
  execFileSync("sync");
  execFileSync("vmtouch", ["-q", evict ? "-e" : "-t", `${dir}/`]);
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
  /** Since 1.6 it has a folder for each TAL, and empties a cache that it has not made itself. */
  newerFort(tal, mirror, command) {
    const prepared = preparations.fort(tal, mirror);
    const [cache, files] = ["cache", "files"].map((it) => join(prepared.dir, it));
    renameSync(cache, files);
    spawnSync(command, prepared.args);
    for (const { name } of loadTals([tal])) {
      mkdirSync(join(cache, `${name}.tal`), { recursive: true });
      execFileSync("cp", ["-al", files, join(cache, `${name}.tal`, "rsync")]);
    }
    // This run removes the links that it does not need.
    spawnSync(command, prepared.args);
    return prepared;
  },
  /** It reads the files as if rsync had brought them, and `true` stands for rsync. */
  routinator(tal, mirror) {
    const dir = copyOf(mirror);
    const [csv, tals, store] = ["vrps.csv", "tals", "store"].map((it) => join(dir, it));
    for (const folder of [tals, store]) mkdirSync(folder);
    renameSync(join(dir, "cache"), join(store, "rsync"));
    cpSync(tal, statSync(tal).isDirectory() ? tals : join(tals, basename(tal)), {
      recursive: true,
    });
    const offline = [
      "--no-rir-tals",
      "--disable-rrdp",
      "--rsync-command=true",
      "--allow-dubious-hosts",
      "--dirty-repository",
    ];
    const places = ["--extra-tals-dir", tals, "--repository-dir", store];
    const config = fileWith(`repository-dir = ${JSON.stringify(store)}\n`);
    const empty = () => rmSync(join(store, "stored"), { recursive: true, force: true });
    return {
      dir,
      args: ["--config", config, ...offline, ...places, "vrps", "--output", csv],
      csv,
      empty,
    };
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
  {
    name: "rpki-client 9.9",
    command: newestPeer("rpki-client"),
    prepare: preparations.rpkiClient,
    more: ["-p", "2"],
  },
  { name: "FORT 1.7", command: newestPeer("fort"), prepare: preparations.newerFort },
  { name: "Debian's FORT", command: "fort", prepare: preparations.fort },
];

function newerPeerIfAny(name) {
  try {
    return newerPeer(name);
  } catch {
    return undefined;
  }
}

/** Those that are installed, and whose names match `wanted`. */
export function preparePeers(tal, mirror, wanted = "", routinator = undefined) {
  return [...peers, { name: "Routinator", command: routinator, prepare: preparations.routinator }]
    .filter(
      ({ name, command }) =>
        new RegExp(wanted).test(name) && command && (command.includes("/") || isInstalled(command)),
    )
    .map(({ name, command, prepare, more = [] }) => {
      const { dir, args, csv, empty } = prepare(tal, mirror, command);
      function run({ evict = false, cold = false } = {}) {
        if (cold) empty?.();
        settle(dir, evict);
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

async function ourTurn(tal, mirror, evict) {
  const dataDir = scratch();
  settle(mirror, evict);
  const first = await validate(tal, mirror, dataDir);
  const database = statSync(join(dataDir, "pathlet.sqlite")).size / 1e6;
  for (const dir of [mirror, dataDir]) settle(dir, evict);
  const again = await validate(tal, mirror, dataDir);
  assert.deepEqual(readFileSync(again.csv), readFileSync(first.csv));
  rmSync(dataDir, { recursive: true });
  return { ...first, again: again.wall, database, floor: signatureFloor(mirror) };
}

export default async function cold({ runs, tree, peer, routinator, evict, ...given }) {
  const named = tree ? { tal: join(tree, "tals"), mirror: join(tree, "mirror") } : given;
  const { tal, mirror } = named.tal ? named : await smallTree();
  const prepared = preparePeers(tal, mirror, peer, routinator);
  const ours = [];
  let vrps;
  for (let run = 0; run < runs; run++) {
    ours.push(await ourTurn(tal, mirror, evict));
    vrps = vrpsIn(ours[run].csv);
    for (const { name, run: runPeer, csv, turns } of prepared) {
      turns.push(await runPeer({ evict, cold: true }));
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
  const rows = (prepared.length > 0 ? prepared : [{ turns: ours }]).flatMap(({ name, turns }) =>
    measures.map(([key, label, unit]) => {
      const pairs = turns.map((theirs, run) => [ours[run][key], theirs[key]]);
      return row(`cold validate, ${label}`, name, unit, pairs, note);
    }),
  );
  const pairs = (a, b) => ours.map((turn) => [turn[a], turn[b]]);
  return [
    ...rows,
    row("cold validate, CPU", "its RSA checks alone", "s", pairs("cpu", "floor")),
    row("the same files again, wall", "its cold run", "s", pairs("again", "wall")),
    row("the database", undefined, "MB", pairs("database")),
  ];
}
