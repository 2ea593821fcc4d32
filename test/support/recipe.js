/** Runs the commands of a page of the manual as they are written, and checks what they print. */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { environment, main } from "./cli.js";
import { projectFile } from "./files.js";
import { scratch } from "./scratch.js";

const SEPARATOR = "-- next block --";

/**
 * A `text` block shows what the `sh` block before it prints, and "..." in it stands for any lines. `programs`
 * has further commands, as shell scripts by name. Gives the number of outputs that were checked.
 */
export async function runRecipe(t, page, { cwd = scratch(), programs = {} } = {}) {
  const steps = [
    ...projectFile(`docs/${page}`).matchAll(/```sh\n([^`]*)```(?:\s+```text\n([^`]*)```)?/g),
  ];
  const bin = scratch();
  const all = { pathlet: `exec "${process.execPath}" "${main}" "$@"`, ...programs };
  for (const [name, script] of Object.entries(all))
    writeFileSync(join(bin, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const script = steps.map(([, commands]) => commands).join(`echo "${SEPARATOR}"\n`);
  const env = environment({ PATH: `${bin}:${process.env.PATH}:/usr/sbin`, no_proxy: "*" });
  const shell = spawn("bash", ["-ec", `${script}wait`], { cwd, env, detached: true });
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
  for (const [expected, output] of shown) {
    const parts = expected.split("...\n").map((it) => it.replace(/[^\w\s]/g, "\\$&"));
    assert.match(output, new RegExp(`^${parts.join("(.*\n)*")}$`));
  }
  return shown.length;
}
