// pathlet(1), in roff.
import { manifest } from "./build-steps.js";

function roff(text) {
  return text
    .replaceAll("\\", "\\e")
    .replaceAll("-", "\\-")
    .replaceAll("'", "\\(aq")
    .replace(
      /[^\n -~]/gu,
      (it) => `\\[u${it.codePointAt(0).toString(16).toUpperCase().padStart(4, "0")}]`,
    )
    .replace(/^\./gm, "\\&.");
}

const entry = (term, text) => `.TP\n\\fB${roff(term)}\\fR\n${roff(text)}`;

/** An indented line of the help is an example, and stands alone. */
function notesOf({ notes }) {
  const paragraphs = notes.split(/\n\n+/).filter(Boolean);
  return paragraphs.map((it) => `.PP\n${roff(it).replace(/^ +(.*)/gm, ".RS 4\n$1\n.RE")}`);
}

function section(command) {
  const { name, usage, description, operands, flags } = command;
  return [
    `.SS "pathlet ${roff(`${name} ${usage}`)}"`,
    roff(description),
    ...operands.map(([term, text]) => entry(term, text)),
    ...flags.filter((it) => it.name !== "--help").map((it) => entry(it.term, it.description)),
    ...notesOf(command),
  ];
}

export function manPage([program, ...commands]) {
  const lines = [
    `.TH PATHLET 1 "" "Pathlet ${manifest.version}" "User Commands"`,
    ".nh\n.ad l",
    ".SH NAME",
    "pathlet \\- RPKI validating cache that explains itself",
    ".SH SYNOPSIS",
    "\\fBpathlet\\fR \\fIcommand\\fR [\\fIoptions\\fR]",
    ".SH DESCRIPTION",
    roff(program.description),
    ...program.children.map(({ word, summary }) => entry(word, summary)),
    ".SH OPTIONS",
    ...program.flags.map((it) => entry(it.term, it.description)),
    ".SH COMMANDS",
    ...commands.filter((it) => it.children.length === 0).flatMap(section),
    '.SH "EXIT STATUS"',
    entry("0", "Done."),
    entry(
      "1",
      "A trust anchor gave nothing, inspect, verify, audit or what-if found a fault, or two tables differ.",
    ),
    entry("2", "Wrong usage or configuration."),
    ".SH FILES",
    entry("/etc/pathlet/pathlet.toml", "The settings of the systemd service."),
    entry("/var/lib/pathlet", "Its data directory."),
    entry("/usr/share/doc/pathlet/README.md", "The manual's first page."),
  ];
  return `${lines.join("\n")}\n`;
}
