/** The commands that people wait for, against Node doing nothing. */
import { main } from "../test/support/cli.js";
import { scratch } from "../test/support/scratch.js";
import { median, row } from "./report.js";
import { tableFrom } from "./rtr-rig.js";
import { timed } from "./timed.js";

const STARTS_A_TURN = 5;

async function wallOf(...args) {
  const walls = [];
  for (let i = 0; i < STARTS_A_TURN; i++) walls.push((await timed(process.execPath, args)).wall);
  return median(walls);
}

export default async function ({ table: source, runs }) {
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
    const bare = await wallOf("-e", "0");
    version.push([await wallOf(main, "--version"), bare]);
    verify.push([
      await wallOf(main, "verify", "198.51.100.0/24", "64500", "64496", ...dataDir),
      bare,
    ]);
  }
  return [
    row("pathlet --version", "node -e 0", "s", version),
    row(`pathlet verify, from a stored table of ${table.name}`, "node -e 0", "s", verify),
  ];
}
