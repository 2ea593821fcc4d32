/** The commands, as one program. The man page and the shells' completions are made from it too. */
import { Command } from "commander";
import { foreignCommandHint, foreignFlagHint } from "../service/settings/foreign.js";
import { version } from "../version.js";
import { warn } from "./messages.js";

/** Loaded on demand, so that no command waits for the libraries of another. */
const commands: Record<string, () => Promise<{ register(program: Command): void }>> = {
  serve: () => import("./serve.js"),
  validate: () => import("./validate.js"),
  compare: () => import("./compare.js"),
  inspect: () => import("./inspect.js"),
  verify: () => import("./verify.js"),
  audit: () => import("./audit.js"),
  routes: () => import("./routes.js"),
  incidents: () => import("./incidents.js"),
  notify: () => import("./notify.js"),
  "what-if": () => import("./what-if.js"),
  suggest: () => import("./suggest.js"),
  history: () => import("./history.js"),
  exceptions: () => import("./exceptions.js"),
  backup: async () => ({ register: (await import("./backup.js")).registerBackup }),
  restore: async () => ({ register: (await import("./backup.js")).registerRestore }),
  tals: () => import("./tals.js"),
  publish: () => import("./publish.js"),
  ca: () => import("./ca.js"),
  fcbgp: () => import("./fcbgp.js"),
  rtr: () => import("./rtr.js"),
  config: () => import("./config.js"),
  demo: () => import("./demo.js"),
};

/** For a flag or command of another validator, name ours in place of Commander's spelling guess. */
function withHint(message: string): string {
  const [fault, kind, name = ""] = /^error: unknown (option|command) '(.*)'/.exec(message) ?? [];
  const hint = kind === "option" ? foreignFlagHint(name) : foreignCommandHint(name);
  return hint ? `${fault}: ${hint}\n` : message;
}

function warnOfRepeats(command: Command): void {
  for (const option of command.options.filter(({ required }) => required)) {
    let times = 0;
    command.on(`option:${option.name()}`, () => {
      const takesMany = Array.isArray(command.getOptionValue(option.attributeName()));
      if (++times === 2 && !takesMany)
        warn(`${option.long} is given more than once; the last counts`);
    });
  }
  command.commands.forEach(warnOfRepeats);
}

/** With only the command that is wanted, if there is one of that name. */
export async function buildProgram(wanted?: string): Promise<Command> {
  const program = new Command("pathlet")
    .description("An RPKI validating cache that also knows Forwarding Commitments.")
    .version(version)
    .configureOutput({ outputError: (message, write) => write(withHint(message)) })
    .exitOverride();
  const all = Object.entries(commands);
  const named = all.filter(([name]) => name === wanted);
  for (const [, load] of named.length > 0 ? named : all) (await load()).register(program);
  warnOfRepeats(program);
  return program;
}
