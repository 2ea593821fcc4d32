// Loaded into `pathlet serve`, where it takes the schedule's place: each message asks for one refresh.
import { readFileSync, writeFileSync } from "node:fs";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { Cache } from "#pathlet/cache/cache";
import { countPayloads } from "#pathlet/payloads/snapshot";

function megabytes(field) {
  const status = readFileSync("/proc/self/status", "utf8");
  return (new RegExp(`${field}:\\s*(\\d+)`).exec(status)[1] * 1024) / 1e6;
}

let isFirst = true;

async function refresh(cache) {
  // The first refresh's peak of memory includes the start. Each later one's is its own.
  if (!isFirst) writeFileSync("/proc/self/clear_refs", "5");
  isFirst = false;
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const before = process.cpuUsage();
  const report = await cache.refresh();
  delay.disable();
  // The history takes in a serial after the refresh has ended, and that counts too.
  await cache.history.search({ limit: 1 });
  const { user, system } = process.cpuUsage(before);
  return {
    ...report,
    cpu: (user + system) / 1e6,
    serial: cache.table?.serial,
    vrps: cache.table && countPayloads(cache.table.snapshot).vrps,
    failing: cache.status().repositories.filter(({ error }) => error),
    delay: { p99: delay.percentile(99) / 1e6, max: delay.max / 1e6 },
    peak: megabytes("VmHWM"),
    resident: megabytes("VmRSS"),
  };
}

Cache.prototype.start = function () {
  process.on("message", async () => process.send(await refresh(this)));
  process.send("ready");
};
