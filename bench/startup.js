/** The commands that people wait for, against Node doing nothing. */
import { execFileSync } from "node:child_process";
import { environment, main } from "../test/support/cli.js";
import { scratch } from "../test/support/scratch.js";
import { median, row } from "./report.js";
import { tableFrom } from "./rtr-rig.js";
import { timed } from "./timed.js";

const STARTS_A_TURN = 5;

function wallOf(...args) {
  const [walls, env] = [[], environment()];
  for (let i = 0; i < STARTS_A_TURN; i++) {
    const began = performance.now();
    execFileSync(process.execPath, args, { env, stdio: "ignore" });
    walls.push((performance.now() - began) / 1000);
  }
  return median(walls);
}

export default async function ({ table: source, runs }) {
  // Node 20 loads these at every start, which would hide our own part.
  delete process.env.NODE_EXTRA_CA_CERTS;
  const table = await tableFrom(source);
  const dataDir = ["--data-dir", scratch()];
  await timed(process.execPath, [
    main,
    "validate",
    "--upstream",
    table.file,
    ...dataDir,
    "--output",
    "/dev/null",
  ]);
  const [version, verify] = [[], []];
  for (let turn = 0; turn < runs; turn++) {
    const bare = wallOf("-e", "0");
    version.push([wallOf(main, "--version"), bare]);
    verify.push([wallOf(main, "verify", "198.51.100.0/24", "64500", "64496", ...dataDir), bare]);
  }
  return [
    row("pathlet --version", "node -e 0", "s", version),
    row(`pathlet verify, from a stored table of ${table.name}`, "node -e 0", "s", verify),
  ];
}
