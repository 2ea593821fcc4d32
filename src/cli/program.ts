/** Parses the command line, runs the command, and turns its failure into an exit code. */
import { Command, CommanderError } from "commander";
import { InputError } from "../errors.js";
import { foreignCommandHint, foreignFlagHint } from "../service/settings/foreign.js";
import { printable } from "../text.js";
import { version } from "../version.js";

/** Loaded on demand, so that no command waits for the libraries of another. */
const commands: Record<string, () => Promise<{ register(program: Command): void }>> = {
  serve: () => import("./serve.js"),
  validate: () => import("./validate.js"),
  compare: () => import("./compare.js"),
  inspect: () => import("./inspect.js"),
  verify: () => import("./verify.js"),
  audit: () => import("./audit.js"),
  routes: () => import("./routes.js"),
  "what-if": () => import("./what-if.js"),
  suggest: () => import("./suggest.js"),
  history: () => import("./history.js"),
  exceptions: () => import("./exceptions.js"),
  tals: () => import("./tals.js"),
  publish: () => import("./publish.js"),
  fcbgp: () => import("./fcbgp.js"),
  rtr: () => import("./rtr.js"),
  config: () => import("./config.js"),
  demo: () => import("./demo.js"),
};

/** Commander's guess at a slip gives way to what we know of other validators. */
function withHint(message: string): string {
  const [fault, kind, name = ""] = /^error: unknown (option|command) '(.*)'/.exec(message) ?? [];
  const hint = kind === "option" ? foreignFlagHint(name) : foreignCommandHint(name);
  return hint ? `${fault}: ${hint}\n` : message;
}

const program = new Command("pathlet")
  .description("An RPKI validating cache that also knows Forwarding Commitments.")
  .version(version)
  .configureOutput({ outputError: (message, write) => write(withHint(message)) })
  .exitOverride();

const all = Object.entries(commands);
const named = all.filter(([name]) => name === process.argv[2]);
for (const [, load] of named.length > 0 ? named : all) (await load()).register(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof InputError) {
    console.error(`pathlet: ${printable(error.message)}`);
    process.exitCode = 2;
  } else {
    throw error;
  }
}
