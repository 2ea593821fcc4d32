/** The ROA plan of the AS with the most VRPs, from a running cache that has a route for each real VRP. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { serve } from "../test/support/cli.js";
import { corpus } from "../test/support/corpus.js";
import { fileWith } from "../test/support/files.js";
import { scratch } from "../test/support/scratch.js";
import { until } from "../test/support/until.js";
import { row } from "./report.js";

const LARGEST = 16_509;

export default async function ({ runs }) {
  const packed = readFileSync(corpus("exports/rpkiclient_summary_20250720T093135Z.json.bz2"));
  const text = execFileSync("bzip2", ["-d"], { input: packed, maxBuffer: 2 ** 28 });
  const { roas, metadata } = JSON.parse(text);
  const routes = roas
    .filter(({ asn }) => asn !== 0)
    .map(({ prefix, asn }) => `${prefix} 64500 ${65_000 + (asn % 500)} ${asn}\n`);
  const ends = [];
  const cache = await serve({ after: (end) => ends.push(end) }, [
    ...["--upstream", fileWith(text), "--time", metadata.buildtime, "--data-dir", scratch()],
    ...["--routes", fileWith(routes.join(""))],
  ]);
  const ask = () => cache.json(`/api/v1/bgp/suggest?asn=${LARGEST}&roas=true`);
  const isWhole = ({ roas: plan, incomplete }) => plan && incomplete === 0;
  await until("the routes are judged", async () => isWhole(await ask()), 300);
  const vrps = roas.filter(({ asn }) => asn === LARGEST).length;
  const turns = [];
  for (let turn = 0; turn < runs; turn++) {
    const start = performance.now();
    const { keep, remove } = (await ask()).roas;
    turns.push([(performance.now() - start) / 1000]);
    assert.equal(keep.length + remove.length, vrps);
  }
  for (const end of ends) await end();
  return [row(`the plan for ${vrps} VRPs, among ${routes.length} routes`, undefined, "s", turns)];
}
