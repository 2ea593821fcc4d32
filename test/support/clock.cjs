// Loaded into every thread by `useClock`. All threads share the numbers, which are milliseconds.
const os = require("node:os");
const { syncBuiltinESMExports } = require("node:module");
const { getEnvironmentData } = require("node:worker_threads");

const shared = getEnvironmentData("clock");
const [realNow, realUptime] = [Date.now, os.uptime];
if (shared) {
  const [STEPPED, PASSED, STOPPED_AT] = [0, 1, 2];
  Date.now = () => (shared[STOPPED_AT] || realNow()) + shared[STEPPED] + shared[PASSED];
  os.uptime = () => (shared[STOPPED_AT] ? 0 : realUptime()) + shared[PASSED] / 1000;
  syncBuiltinESMExports();
}
