/** Collecting the serving thread's garbage sooner than V8 would. */
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { Cache } from "../cache/cache.js";

/** Routers that ask at once for a new table have their answer by then. */
const COLLECT_AFTER_MILLISECONDS = 1000;

/** Gives a function that collects this thread's garbage at once. */
export function garbageCollector(): () => void {
  setFlagsFromString("--expose-gc");
  return runInNewContext("gc") as () => void;
}

/** V8 would let five copies of the global table pile up first. This thread's heap is small, so it takes little time. */
export function freeEarlierTables(cache: Cache): void {
  const collect = garbageCollector();
  let isDue = false;
  cache.on("table", () => {
    if (isDue) return;
    isDue = true;
    setTimeout(() => {
      isDue = false;
      collect();
    }, COLLECT_AFTER_MILLISECONDS).unref();
  });
}
