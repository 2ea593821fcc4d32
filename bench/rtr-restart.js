// From starting a process on a filled data directory until a router has the whole table, against
// the time that StayRTR takes only to load that table.
import assert from "node:assert/strict";
import { scratch } from "../test/support/scratch.js";
import { row } from "./report.js";
import {
  assertSamePayloads,
  hasStayRtr,
  pull,
  tableFrom,
  withPathlet,
  withStayRtr,
} from "./rtr-rig.js";

export default async function restart({ table: source, runs = 3 } = {}) {
  if (!hasStayRtr()) return [];
  const [table, dataDir] = [await tableFrom(source), scratch()];
  const answer = await withPathlet(table, dataDir, async ({ loaded, port }) => {
    await loaded();
    return pull(port, true);
  });
  const pairs = [];
  for (let run = 0; run < runs; run++) {
    const ours = await withPathlet(table, dataDir, async ({ port, secondsUntil }) => {
      let served;
      const seconds = await secondsUntil(async () => {
        served = await pull(port, true);
        return served;
      });
      assert.ok(served.equals(answer), "the answer changed with the restart");
      return seconds;
    });
    const theirs = await withStayRtr(table, async ({ loaded, port }) => {
      const seconds = await loaded();
      if (run === 0) assertSamePayloads(answer, await pull(port, true));
      return seconds;
    });
    pairs.push([ours, theirs]);
  }
  const work = `restart to the first full RTR answer, ${table.name}`;
  return [row(work, "StayRTR", "s", pairs, "StayRTR's figure is its load time alone")];
}
