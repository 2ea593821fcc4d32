import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { exportFile, exportOf } from "../support/routes.js";
import { runService } from "../support/service.js";

test("a replica falls back, returns once the first has caught up, and says when it goes back in time", async (t) => {
  const start = Date.now();
  /** The VRP's AS tells whose table it is. */
  const table = (asn, minutesAgo) => ({
    vrps: [["10.0.0.0/8", 8, asn]],
    built: new Date(start - minutesAgo * 60_000),
  });
  const [first, second] = [exportFile(table(1, 200)), exportFile(table(2, 30))];
  const { cache, json } = await runService(t, { upstream: first, upstreamFallback: [second] });
  async function after(file, contents) {
    if (contents) writeFileSync(file, exportOf(contents));
    else if (file) rmSync(file);
    await cache.refresh();
    const { upstream, health } = await json("/api/v1/status");
    const [{ asn }] = (await json("/api/v1/vrps")).vrps;
    assert.equal(upstream, [first, second][asn - 1]);
    return [asn, ...health.reasons.map(({ code }) => code)];
  }
  assert.deepEqual(await after(), [2, "upstream-fallback"]);
  assert.deepEqual(await after(first, table(1, 40)), [2, "upstream-fallback"]);
  assert.deepEqual(await after(first, table(1, 20)), [1]);
  assert.deepEqual(await after(first), [2, "table-went-back", "upstream-fallback"]);
  assert.match(cache.health.reasons[1].message, /in place of \S+: cannot read/);
  assert.deepEqual(await after(), [2, "table-went-back", "upstream-fallback"]);
  assert.deepEqual(await after(second, table(2, 10)), [2, "upstream-fallback"]);
  assert.deepEqual(await after(second), [2, "upstream-fallback", "refresh-failed"]);
  assert.match(cache.status().lastRefresh.error, /no upstream can be used/);
  assert.deepEqual(await after(first, table(1, 5)), [1]);
  assert.deepEqual(await after(first, table(1, 6)), [1, "table-went-back"]);
});
