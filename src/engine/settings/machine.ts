/** How many threads, and how much heap, fit the machine or the container that we run in. */
import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { posix } from "node:path";

export interface Machine {
  cores: number;
  memoryBytes: number;
}

export interface Sizes {
  workers: number;
  engineHeapMegabytes: number;
  workerHeapMegabytes: number;
}

const MOST_WORKERS = 8;
/** The memory that must be there for each validation thread. */
const MEGABYTES_PER_WORKER = 256;

const clamp = (value: number, least: number, most: number): number =>
  Math.max(least, Math.min(Math.floor(value), most));

export function sizesFor({ cores, memoryBytes }: Machine): Sizes {
  const megabytes = memoryBytes / 2 ** 20;
  return {
    workers: clamp(Math.min(Math.ceil(cores), megabytes / MEGABYTES_PER_WORKER), 1, MOST_WORKERS),
    // From 2048 MB up, V8 lets a heap grow to four times what is live between collections; below, to twice.
    engineHeapMegabytes: clamp(megabytes / 2, 128, 1900),
    workerHeapMegabytes: clamp(megabytes / 4, 64, 1024),
  };
}

/** The numbers in a file, with NaN for "max". None if it is not there. */
function numbersIn(path: string): number[] {
  try {
    return readFileSync(path, "latin1").trim().split(" ").map(Number);
  } catch {
    return [];
  }
}

/** The folders of our control group, and of each one above it, whose limits hold for us too. */
function groupFolders(root: string, controller: string): string[] {
  let lines: string[] = [];
  try {
    lines = readFileSync(`${root}/proc/self/cgroup`, "latin1").split("\n");
  } catch {
    // This is not Linux.
  }
  const folders: string[] = [];
  for (const line of lines) {
    const [, controllers = "", path] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    // Version 2 has one tree, with no controller named. Version 1 has one for each.
    if (!path || (controllers !== "" && !controllers.split(",").includes(controller))) continue;
    const tree = `${root}/sys/fs/cgroup${controllers === "" ? "" : `/${controller}`}`;
    for (let group = path; group !== "/"; group = posix.dirname(group)) folders.push(tree + group);
    folders.push(tree);
  }
  return folders;
}

/** Nothing where there is no /proc, as in a chroot. */
export function residentBytes(): number | undefined {
  try {
    return process.memoryUsage.rss();
  } catch {
    return undefined;
  }
}

/** `root` is where /proc and /sys are. */
export function readMachine(root = ""): Machine {
  const quotas = groupFolders(root, "cpu").map((folder) => {
    const version1 = [
      ...numbersIn(`${folder}/cpu.cfs_quota_us`),
      ...numbersIn(`${folder}/cpu.cfs_period_us`),
    ];
    const [quota = Number.NaN, period = Number.NaN] = [
      ...numbersIn(`${folder}/cpu.max`),
      ...version1,
    ];
    return quota / period;
  });
  const memoryLimits = groupFolders(root, "memory").flatMap((folder) => [
    ...numbersIn(`${folder}/memory.max`),
    ...numbersIn(`${folder}/memory.limit_in_bytes`),
  ]);
  const isLimit = (value: number): boolean => value > 0;
  return {
    cores: Math.min(availableParallelism(), ...quotas.filter(isLimit)),
    memoryBytes: Math.min(totalmem(), ...memoryLimits.filter(isLimit)),
  };
}
