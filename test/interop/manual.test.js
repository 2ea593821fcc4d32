import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { startDemo } from "../support/cli.js";
import { runPeer } from "../support/peers.js";

test("each command of docs/api.md gets something from the demo", async (t) => {
  const { url } = await startDemo(t);
  const manual = readFileSync(join(import.meta.dirname, "../../docs/api.md"), "utf8");
  const commands = manual.match(/^curl (.*\\\n)*.*/gm);
  assert.ok(commands.length > 0);
  for (const command of commands) {
    const local = `${command.replace("http://127.0.0.1:8323", url)} --fail --noproxy '*'`;
    const { code, stdout } = await runPeer("sh", ["-c", local]);
    assert.equal(code, 0, command);
    assert.match(stdout, /6449\d/, command);
  }
});
