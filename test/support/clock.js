import { createRequire } from "node:module";
import { setEnvironmentData } from "node:worker_threads";

const require = createRequire(import.meta.url);
const shared = new Float64Array(new SharedArrayBuffer(24));
const [STEPPED, PASSED, STOPPED_AT] = [0, 1, 2];

/** Gives this process, and the threads that it starts from now on, a clock that can be moved. */
export function useClock() {
  const preload = require.resolve("./clock.cjs");
  setEnvironmentData("clock", shared);
  process.env.NODE_OPTIONS = `--require ${JSON.stringify(preload)}`;
  require(preload);
  return {
    /** Sets the clock wrong, or right again. The machine's uptime stays. */
    step(seconds) {
      shared[STEPPED] += seconds * 1000;
    },
    /** Lets time go by. */
    pass(seconds) {
      shared[PASSED] += seconds * 1000;
    },
    /** From now on the clock shows this time, and moves only when it is told to. */
    stopAt(seconds) {
      shared.set([0, 0]);
      shared[STOPPED_AT] = seconds * 1000;
    },
    reset() {
      shared.fill(0);
    },
  };
}
