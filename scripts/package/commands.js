// The commands and their flags as plain data, read from the program itself.
import { buildProgram } from "#pathlet/cli/program";
import { defaultDataDir } from "#pathlet/service/data-dir";
import { keyOf, schema, settingNames } from "#pathlet/service/settings/schema";

const settingChoices = new Map(
  settingNames.map((it) => [`--${keyOf(it)}`, schema[it].kind.choices]),
);

function describe(command, words) {
  const help = command.createHelp();
  let notes = "";
  command.emit("afterHelp", { command, write: (text) => (notes += text) });
  const children = command.commands.map((it) => describe(it, [...words, it.name()]));
  const own = {
    /** Such as "rtr dump". Empty for the program itself. */
    name: words.join(" "),
    summary: command.summary() || command.description(),
    description: command.description(),
    usage: command.usage(),
    notes: notes.trim(),
    children: children.map(([child]) => ({
      word: child.name.split(" ").at(-1),
      summary: child.summary,
    })),
    operands: help.visibleArguments(command).map((it) => [it.name(), help.argumentDescription(it)]),
    flags: help.visibleOptions(command).map((option) => ({
      name: option.long,
      term: option.flags,
      // The help names the data directory of whoever asks for it.
      description: help
        .optionDescription(option)
        .replace(defaultDataDir(), "~/.local/share/pathlet"),
      summary: option.description.replace(/ \(.*\)$/, ""),
      takesValue: option.required || option.optional,
      takesPath: /FILE|DIR/.test(option.flags),
      choices: option.argChoices ?? settingChoices.get(option.long),
    })),
  };
  return [own, ...children.flat()];
}

/** The program comes first, and each command before its subcommands. */
export async function describeCommands() {
  return describe(await buildProgram(), []);
}
