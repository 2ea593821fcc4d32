import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { environment, main, startDemo } from "../support/cli.js";
import { projectFile } from "../support/files.js";
import { runPeer } from "../support/peers.js";
import { until } from "../support/until.js";

const DEFAULT_URL = "http://127.0.0.1:8323";

/** Each member of the sample is in the answer, with a value of the same type. */
function assertShape(sample, answer, place) {
  if (sample === null || answer === null) return;
  assert.equal(typeof answer, typeof sample, place);
  if (typeof sample !== "object") return;
  assert.equal(Array.isArray(answer), Array.isArray(sample), place);
  for (const [name, value] of Object.entries(sample))
    assertShape(value, answer[name], `${place} ${name}`);
}

const { url, file } = await startDemo({ after });
writeFileSync(file, readFileSync(file, "utf8").replace(/^.*2001:db8:99::\/48.*\n/m, ""));
await until("the change", async () => (await (await fetch(`${url}/api/v1/history`)).json()).total);

test("each command of docs/api.md gets an answer from the demo, like its sample", async () => {
  const examples = [
    ...projectFile("docs/api.md").matchAll(/^(curl (?:.*\\\n)*.*)\n```\n\n(?:```json\n([^`]*))?/gm),
  ];
  assert.ok(examples.filter(([, , sample]) => sample).length >= 10);
  for (const [, command, sample] of examples) {
    const local = `${command.replace(DEFAULT_URL, url)} --fail --noproxy '*'`;
    const { code, stdout } = await runPeer("sh", ["-c", local]);
    assert.equal(code, 0, command);
    if (sample) assertShape(JSON.parse(sample), JSON.parse(stdout), command);
    else assert.match(stdout, /6449\d/, command);
  }
});

test("the README's loop runs on the demo: a link fails, an incident opens, and an intent resolves it", async (t) => {
  const demo = await startDemo(t);
  const [verify, incidents, publish, resolved] = /```sh\n(npx pathlet verify[^`]*)/
    .exec(projectFile("README.md"))[1]
    .split("\n");
  async function run(command) {
    const local = command
      .replace(DEFAULT_URL, demo.url)
      .replace("npx pathlet", `"${process.execPath}" "${main}"`)
      .replace("PATH/demo.toml", demo.file);
    const { code, stdout, stderr } = await runPeer("sh", ["-c", local], { env: environment() });
    assert.ok(code <= 1, stderr);
    return stdout;
  }
  assert.match(await run(verify), /intents +INVALID .* lacks next hop AS64501/);
  assert.match(await run(incidents), /forged-path/);
  await run(publish);
  assert.match(await run(resolved), /forged-path/);
  assert.doesNotMatch(await run(verify), /INVALID/);
});
