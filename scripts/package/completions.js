// Completions for bash, zsh and fish.

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const wordsOf = (name) => name.split(" ").filter(Boolean);

function bashCase({ name, children, flags }) {
  const valued = flags.filter((it) => it.takesValue);
  const afterFlags = valued.map(({ name: flag, choices, takesPath }) => {
    if (choices) return `        ${flag}) words=${quoted(choices.join(" "))} ;;`;
    return `        ${flag}) ${takesPath ? "" : "compopt +o default 2>/dev/null; "}return ;;`;
  });
  const own = flags.map((it) => it.name).join(" ");
  return `    ${quoted(name)})
      case $previous in
${[...afterFlags, ""].join("\n")}        *) words=${quoted(children.map((it) => it.word).join(" "))}; [[ $current == -* ]] && words=${quoted(own)} ;;
      esac ;;`;
}

export function bashCompletion(commands) {
  const names = commands.slice(1).map((it) => quoted(it.name));
  return `_pathlet() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} command= words= i
  for ((i = 1; i < COMP_CWORD; i++)); do
    case "\${command:+$command }\${COMP_WORDS[i]}" in
      ${names.join("|")}) command="\${command:+$command }\${COMP_WORDS[i]}" ;;
      *) break ;;
    esac
  done
  case $command in
${commands.map(bashCase).join("\n")}
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -o default -F _pathlet pathlet
`;
}

const zshFunction = (words) => ["_pathlet", ...words].join("_");

function zshFlag({ name, summary, takesValue, takesPath, choices }) {
  const action = choices ? `(${choices.join(" ")})` : takesPath ? "_files" : " ";
  return quoted(
    `*${name}[${summary.replace(/[[\]\\]/g, "\\$&")}]${takesValue ? `:value:${action}` : ""}`,
  );
}

function zshCommand({ name, children, flags }) {
  const own = zshFunction(wordsOf(name));
  const specs = flags.map(zshFlag).join(" \\\n    ");
  if (children.length === 0) return `${own}() {\n  _arguments ${specs} '*:file:_files'\n}`;
  const listed = children.map(({ word, summary }) => quoted(`${word}:${summary}`));
  return `${own}() {
  local state line
  local -a children=(${listed.join(" ")})
  _arguments ${specs} '1:command:->command' '*::argument:->argument'
  case $state in
    command) _describe command children ;;
    argument) (( $+functions[${own}_$words[1]] )) && ${own}_$words[1] ;;
  esac
}`;
}

export function zshCompletion(commands) {
  return `#compdef pathlet\n\n${commands.map(zshCommand).join("\n\n")}\n\n_pathlet "$@"\n`;
}

const fishQuoted = (text) => `'${text.replace(/['\\]/g, "\\$&")}'`;

function fishLines({ name, children, flags }) {
  const seen = wordsOf(name).map((word) => `__fish_seen_subcommand_from ${word}`);
  const noChild = `not __fish_seen_subcommand_from ${children.map((it) => it.word).join(" ")}`;
  const condition = [...seen, ...(children.length > 0 ? [noChild] : [])].join("; and ");
  const start = `complete -c pathlet -n ${fishQuoted(condition)}`;
  const value = ({ takesValue, takesPath, choices }) => {
    if (choices) return ` -x -a ${fishQuoted(choices.join(" "))}`;
    if (!takesValue) return "";
    return takesPath ? " -r" : " -x";
  };
  return [
    ...children.map(({ word, summary }) => `${start} -f -a ${word} -d ${fishQuoted(summary)}`),
    ...flags.map(
      (it) => `${start} -l ${it.name.slice(2)}${value(it)} -d ${fishQuoted(it.summary)}`,
    ),
  ];
}

export function fishCompletion(commands) {
  return `${commands.flatMap(fishLines).join("\n")}\n`;
}
