/** V8's defaults suit a browser's tab. These hold for the whole process, so only a command may set them. */
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { collectingSoon } from "../base/garbage.js";
import type { Cache } from "../cache/cache.js";

/** After a registry's long manifest, V8 would put every CA's passing data in the old generation. */
const NO_PRETENURING = "--no-allocation-site-pretenuring";
/** While the cores are busy already, threads that wait for each other cost more than they save. */
const ONE_SCAVENGER = "--no-parallel-scavenge";

/** Only a first run has enough signatures to check to keep the cores busy. */
export function tuneForOneRun(isFirstRun: boolean): void {
  setFlagsFromString(NO_PRETENURING);
  if (isFirstRun) setFlagsFromString(ONE_SCAVENGER);
  // In a run of seconds, the optimiser takes a fifth of the CPU. Less inlining wins some of that back.
  setFlagsFromString("--max-inlined-bytecode-size-cumulative=200");
}

export function tuneForServing(): void {
  setFlagsFromString(NO_PRETENURING);
  setFlagsFromString(ONE_SCAVENGER);
  // By default, a heap grows to twice what is live before it is collected.
  setFlagsFromString("--heap-growing-percent=15");
  // Each thread that starts from now on gets `gc`. The history's uses it.
  setFlagsFromString("--expose-gc");
}

/** Gives a function that collects this thread's garbage at once. */
export function garbageCollector(): () => void {
  setFlagsFromString("--expose-gc");
  return runInNewContext("gc") as () => void;
}

/** V8 would let five copies of the global table pile up first. */
export function freeEarlierTables(cache: Cache): void {
  cache.on("table", collectingSoon(garbageCollector()));
}
