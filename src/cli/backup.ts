/** A backup is a compressed tar file of the databases that cannot be fetched again, and the exceptions file. */
import {
  constants,
  copyFileSync,
  createReadStream,
  existsSync,
  mkdtempSync,
  readdirSync,
  rmSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import type { Command } from "commander";
import { create, extract, type ReadEntry } from "tar";
import { InputError, messageOf } from "../base/errors.js";
import { statInputFile } from "../base/text.js";
import { loadSlurm } from "../payloads/slurm/index.js";
import { checkCopies, copiedFiles, copyDatabases, installCopies } from "../store/copies.js";
import { describeFailure } from "../store/database.js";
import { lockDirectory } from "../store/lock.js";
import { warn } from "./messages.js";
import { openOutput } from "./output.js";
import { addConfigFlag, addSettingFlags, loadSettings } from "./setting-flags.js";

const EXCEPTIONS = "exceptions.slurm";

/** `failure` starts the message of any fault. */
async function inScratchFolder(
  parent: string,
  failure: string,
  work: (folder: string) => Promise<void>,
): Promise<void> {
  let folder: string | undefined;
  try {
    folder = mkdtempSync(join(parent, ".pathlet-"));
    await work(folder);
  } catch (error) {
    throw new InputError(`${failure}: ${describeFailure(error, parent)}`);
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}

async function backup(file: string, _flags: unknown, command: Command): Promise<void> {
  const { dataDir, exceptionsFile } = (await loadSettings(command)).settings;
  if (file === "-") throw new InputError("give a file, beside which there is room for the copies");
  const output = await openOutput(file);
  await inScratchFolder(dirname(file), "no backup was made", async (folder) => {
    copyDatabases(dataDir, folder);
    if (readdirSync(folder).length === 0)
      throw new InputError(`${dataDir} has no history and no incidents`);
    if (exceptionsFile && existsSync(exceptionsFile))
      copyFileSync(exceptionsFile, join(folder, EXCEPTIONS));
    checkCopies(folder);
    const names = readdirSync(folder);
    await output(create({ cwd: folder, gzip: true, portable: true }, names));
    console.log(`Saved ${names.join(", ")}`);
  });
}

/** The checksum of gzip covers every byte. */
async function unpack(file: string, folder: string): Promise<string[]> {
  let stranger: string | undefined;
  function filter(path: string, entry: unknown): boolean {
    const isOurs =
      [...copiedFiles, EXCEPTIONS].includes(path) && (entry as ReadEntry).type === "File";
    if (!isOurs) stranger ??= path;
    return isOurs;
  }
  const files = extract({ cwd: folder, strict: true, preserveOwner: false, sync: true, filter });
  await pipeline(createReadStream(file), createGunzip(), async (chunks: AsyncIterable<Buffer>) => {
    for await (const chunk of chunks) files.write(chunk);
    files.end();
  }).catch((error: unknown) => {
    throw new InputError(`${file} is damaged, or is no backup: ${messageOf(error)}`);
  });
  const names = readdirSync(folder);
  if (stranger !== undefined || names.length === 0)
    throw new InputError(
      `${file} is not a backup that this release knows: it holds ${stranger ?? "nothing"}`,
    );
  checkCopies(folder);
  if (names.includes(EXCEPTIONS)) loadSlurm([join(folder, EXCEPTIONS)]);
  return names;
}

async function restore(file: string, _flags: unknown, command: Command): Promise<void> {
  const { dataDir, exceptionsFile } = (await loadSettings(command)).settings;
  statInputFile(file);
  const unlock = lockDirectory(dataDir);
  await inScratchFolder(dataDir, "the restore has stopped", async (folder) => {
    const names = await unpack(file, folder);
    const restored = names.filter((it) => it !== EXCEPTIONS);
    if (names.includes(EXCEPTIONS) && exceptionsFile && !existsSync(exceptionsFile)) {
      copyFileSync(join(folder, EXCEPTIONS), exceptionsFile, constants.COPYFILE_EXCL);
      restored.push(exceptionsFile);
    } else if (names.includes(EXCEPTIONS))
      warn(
        `its ${EXCEPTIONS} is left out, since ${exceptionsFile ? `${exceptionsFile} is there` : "no exceptions-file is set"}`,
      );
    const replaced = installCopies(folder, dataDir);
    console.log(
      [`Restored ${restored.join(", ")}`, ...replaced.map((it) => `Kept ${it}`)].join("\n"),
    );
  }).finally(unlock);
}

function addCommand(program: Command, name: string): Command {
  const command = program.command(name).argument("<FILE>", "the backup, a compressed tar file");
  addConfigFlag(command);
  addSettingFlags(command, ["dataDir", "exceptionsFile"]);
  return command;
}

export function registerBackup(program: Command): void {
  addCommand(program, "backup")
    .summary("save all that cannot be fetched again")
    .description(
      "Save the history, the incidents, the route history and the exceptions file. The cache may be running.",
    )
    .action(backup);
}

export function registerRestore(program: Command): void {
  addCommand(program, "restore")
    .summary("put a backup into a data directory")
    .description(
      "Check a backup, and put it into a data directory that is not in use. What it replaces is kept.",
    )
    .action(restore);
}
