/** Notices to a program, as one line of JSON on its standard input. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Notice } from "../incident.js";
import type { Command } from "./channel.js";

const OUTPUT_KEPT = 10_000;

export async function runCommand(
  { words: [program, ...args] }: Command,
  notice: Notice,
  signal: AbortSignal,
): Promise<string> {
  const child = spawn(program!, args, { signal, killSignal: "SIGKILL" });
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding("utf8").on("data", (text: string) => {
      output = (output + text).slice(0, OUTPUT_KEPT);
    });
  // A program need not read its input.
  child.stdin.on("error", () => {}).end(`${JSON.stringify(notice)}\n`);
  const closed = new Promise((resolve) => child.on("close", resolve));
  const [code, ending] = await once(child, "exit");
  // What it has left running may keep its output open.
  await Promise.race([closed, new Promise((resolve) => setTimeout(resolve, 100))]);
  const said = `${code === null ? `ended by ${ending}` : `exit status ${code}`} ${output}`.trim();
  if (code === 0) return said;
  throw new Error(said);
}
