/** `pathlet serve` in a process of its own, which refreshes when it is asked to. */
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { environment, main } from "../test/support/cli.js";

export async function drivenServe(flags, dataDir) {
  const listeners = ["--rtr", "--rtr-fc", "--http"].flatMap((flag) => [flag, "127.0.0.1:0"]);
  const args = ["serve", ...flags, ...listeners, "--data-dir", dataDir, "--log-level", "error"];
  const execArgv = ["--import", import.meta.resolve("./serve-hook.js")];
  const child = fork(main, args, { execArgv, env: environment() });
  const exited = once(child, "exit");
  const answer = () =>
    Promise.race([once(child, "message"), exited.then(() => assert.fail("serve has ended"))]);
  await answer();
  return {
    async refresh() {
      child.send("refresh");
      const [report] = await answer();
      assert.deepEqual([report.error, report.failing], [null, []]);
      return report;
    },
    async stop() {
      child.disconnect();
      child.kill();
      await exited;
    },
  };
}
