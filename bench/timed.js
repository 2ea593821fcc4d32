import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { environment, main } from "../test/support/cli.js";
import { scratch } from "../test/support/scratch.js";

export const PATH = `${process.env.PATH}:/usr/sbin`;

export function isInstalled(command) {
  return PATH.split(":").some((dir) => existsSync(join(dir, command)));
}

/** Runs a command under GNU time: `{ wall, cpu }` in seconds, and the largest process's `memory` in MB. */
export async function timed(command, args) {
  if (!isInstalled("time")) throw new Error("the benchmark needs GNU time: apt-get install time");
  const figures = join(scratch(), "time");
  const options = { env: environment({ PATH }), stdio: ["ignore", "ignore", "pipe"] };
  const child = spawn("time", ["-o", figures, "-f", "%e %U %S %M", command, ...args], options);
  let complaints = "";
  child.stderr.on("data", (text) => {
    complaints = (complaints + text).slice(-4000);
  });
  const [code] = await once(child, "close");
  if (code !== 0) throw new Error(`${command} ended with status ${code}:\n${complaints}`);
  const [wall, user, system, kilobytes] = readFileSync(figures, "utf8").split(" ").map(Number);
  return { wall, cpu: user + system, memory: (kilobytes * 1024) / 1e6 };
}

/** `pathlet validate` of a mirror. Also gives the file of CSV that it wrote. */
export async function validate(tal, mirror, dataDir) {
  const csv = join(scratch(), "vrps.csv");
  const source = ["--tal", tal, "--mirror", mirror, "--data-dir", dataDir];
  const figures = await timed(process.execPath, [
    main,
    "validate",
    ...source,
    "--format",
    "csv",
    "--output",
    csv,
  ]);
  return { ...figures, csv };
}

export async function coldValidate(tal, mirror) {
  const dataDir = scratch();
  return validate(tal, mirror, dataDir).finally(() => rmSync(dataDir, { recursive: true }));
}
