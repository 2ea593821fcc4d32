import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { environment, main } from "../support/cli.js";
import { projectFile } from "../support/files.js";
import { scratch } from "../support/scratch.js";

const SEPARATOR = "-- next block --";

/** Each `sh` block, with the `text` block that follows it, in which "..." stands for any lines. */
const steps = [
  ...projectFile("docs/tutorial.md").matchAll(/```sh\n([^`]*)```(?:\s+```text\n([^`]*)```)?/g),
];

test("the tutorial's commands run as written, and print what it shows", {
  timeout: 180_000,
}, async (t) => {
  const bin = scratch();
  writeFileSync(join(bin, "pathlet"), `#!/bin/sh\nexec "${process.execPath}" "${main}" "$@"\n`, {
    mode: 0o755,
  });
  const script = steps.map(([, commands]) => commands).join(`echo "${SEPARATOR}"\n`);
  const env = environment({ PATH: `${bin}:${process.env.PATH}:/usr/sbin` });
  const shell = spawn("bash", ["-ec", `${script}wait`], { cwd: scratch(), env, detached: true });
  const stopAll = () => {
    try {
      process.kill(-shell.pid, "SIGKILL");
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  };
  t.after(stopAll);
  const [stdout, stderr] = [text(shell.stdout), text(shell.stderr)];
  const [code] = await once(shell, "exit");
  stopAll();
  assert.equal(code, 0, await stderr);

  const outputs = (await stdout).split(`${SEPARATOR}\n`);
  const shown = steps.map(([, , expected], i) => [expected, outputs[i]]).filter(([it]) => it);
  assert.equal(shown.length, 6);
  for (const [expected, output] of shown) {
    const parts = expected.split("...\n").map((it) => it.replace(/[^\w\s]/g, "\\$&"));
    assert.match(output, new RegExp(`^${parts.join("(.*\n)*")}$`));
  }
});
