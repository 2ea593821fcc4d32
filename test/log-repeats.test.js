import assert from "node:assert/strict";
import { test } from "node:test";
import { limitRepeats } from "#pathlet/base/log-repeats";

function limited(t) {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const lines = { debug: [], info: [], warn: [], error: [] };
  const method = (level) => [level, (fields, message) => lines[level].push({ ...fields, message })];
  const logger = limitRepeats(Object.fromEntries(Object.keys(lines).map(method)), ["warn"]);
  return { lines, logger };
}

test("a repeated warning is logged five times a minute, hides no other, and is counted", (t) => {
  const { lines, logger } = limited(t);
  for (let failures = 0; failures < 50; failures++) logger.warn({ uri: "a", failures }, "failed");
  logger.warn({ uri: "b" }, "failed");
  assert.deepEqual([lines.warn.map((it) => it.uri).join(""), lines.debug.length], ["aaaaab", 45]);
  t.mock.timers.tick(60_000);
  logger.warn({ uri: "a" }, "failed");
  assert.deepEqual(lines.warn.slice(6), [
    { repeats: 45, message: "repeated in the last minute: failed" },
    { uri: "a", message: "failed" },
  ]);
});

test("one message is logged a hundred times a minute, whatever its fields, and other levels always", (t) => {
  const { lines, logger } = limited(t);
  for (let i = 0; i < 300; i++) {
    logger.warn({ reason: `text ${i} of a router's choice` }, "router disconnected");
    logger.info({}, "serving a new table");
  }
  assert.deepEqual([lines.warn.length, lines.debug.length, lines.info.length], [100, 200, 300]);
});
