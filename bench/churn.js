// Whether a running cache's memory grows, over many refreshes that each bring a change.
import { currentTime } from "#pathlet/base/time";
import { fileWith } from "../test/support/files.js";
import { scratch } from "../test/support/scratch.js";
import { createWorld, serveRrdp } from "../test/support/world.js";
import { drivenServe } from "./driven-serve.js";
import { median, row } from "./report.js";
import { seesaw, serveTree } from "./tree-server.js";

export default async function ({ tree, churn: rounds }) {
  const { server, flags, advance, close } = await serveTree(tree);
  // The tree's keys are gone, so new signatures and payloads come from a second trust anchor.
  const livelyServer = await serveRrdp();
  const lively = await createWorld({ server: livelyServer, name: "lively", time: currentTime() });
  await lively.publish();
  const tal = fileWith(lively.tal, "lively.tal");
  const cache = await drivenServe([...flags, "--tal", tal], scratch());
  for (const serial of [1, 2]) {
    advance(serial);
    await cache.refresh();
  }
  const swing = await seesaw(tree, server);
  const resident = [];
  for (let round = 0; round < rounds; round++) {
    swing();
    for (let k = 0; k < 5; k++) await lively.ta.roa(`${k}.roa`, round + 1, `10.${k}.0.0/16`);
    await lively.publish();
    resident.push((await cache.refresh()).resident);
  }
  await Promise.all([cache.stop(), close(), livelyServer.close()]);

  const quarters = [0, 1, 2, 3].map((n) =>
    median(resident.slice((n * rounds) / 4, ((n + 1) * rounds) / 4)),
  );
  const work = `memory in the last quarter of ${rounds} refreshes with churn`;
  const note = `medians by quarter: ${quarters.map(Math.round).join(", ")} MB`;
  return [row(work, "the second quarter", "MB", [[quarters[3], quarters[1]]], note)];
}
