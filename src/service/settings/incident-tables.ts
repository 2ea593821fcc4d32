/** [[network]] and [[notify]]. */
import type { TomlValue } from "../../base/toml.js";
import { type Channel, webhookFormats } from "../../incidents/delivery/channel.js";
import { incidentKinds, severities } from "../../incidents/incident.js";
import { type Network, parseListedPrefix } from "../../incidents/network.js";
import { parseAsn } from "../../resources/asn.js";
import { formatPrefix } from "../../resources/prefix.js";
import { choice, HIDDEN, type Kind, refuseHidden, smtpUrl, webhookUrl } from "./kinds.js";
import { readPath, type TableKind } from "./table-kind.js";

const readAs = <T>(kind: Kind<T>, value: TomlValue): T => {
  const text = value.string();
  return value.located(() => kind.read(text, ""));
};

function readName(table: TomlValue, value: TomlValue | undefined): string {
  const name = value?.string() ?? table.fail(`a [[${table.key}]] needs a "name"`);
  if (/^[^\p{C}]{1,64}$/u.test(name)) return name;
  return value!.fail("a name has 1 to 64 characters, and no control characters");
}

function readAsns(list: TomlValue): number[] {
  return list.list().map((item) => {
    const value = typeof item.value === "number" && !item.float ? item.value : item.string();
    return item.located(() => parseAsn(value));
  });
}

function readPrefix(item: TomlValue): string {
  const text = item.string();
  const { prefix, maxLength } = item.located(() => parseListedPrefix(text));
  return formatPrefix(prefix) + (maxLength > prefix.length ? `-${maxLength}` : "");
}

function someOf(value: TomlValue): TomlValue[] {
  return value.list().length > 0 ? value.list() : value.fail(`"${value.key}" is empty`);
}

const networkKeys = ["name", "asns", "prefixes", "upstreams", "notify"] as const;

export const networkTable: TableKind<Network> = {
  heading: "network",
  keys: networkKeys,
  read(table) {
    const given = table.table(networkKeys);
    const asns = given.asns ? readAsns(given.asns) : [];
    const prefixes = given.prefixes?.list().map(readPrefix) ?? [];
    if (asns.length + prefixes.length === 0) table.fail('a [[network]] needs "asns" or "prefixes"');
    if (asns.length === 0) given.upstreams?.fail('"upstreams" has no effect without "asns"');
    return {
      name: readName(table, given.name),
      asns,
      prefixes,
      upstreams: given.upstreams && someOf(given.upstreams) && readAsns(given.upstreams),
      notify: given.notify?.list().map((item) => item.string()),
    };
  },
  write: (network) => ({ ...network }),
};

const receiverKeys = {
  url: ["format", "secret-file"],
  mail: ["smtp", "from", "secret-file"],
  command: [],
} as const;
const channelKeys = [
  "name",
  "url",
  "format",
  "secret-file",
  "mail",
  "smtp",
  "from",
  "command",
  "kinds",
  "min-severity",
] as const;
type GivenChannel = Partial<Record<(typeof channelKeys)[number], TomlValue>>;

function readAddress(value: TomlValue): string {
  if (/^([^\p{C}<>]*<)?[^\s\p{C}@<>,]+@[^\s\p{C}@<>,]+>?$/u.test(value.string()))
    return value.string();
  return value.expected('a mail address such as "noc@example.net"');
}

function readWord(value: TomlValue): string {
  const text = value.string();
  value.located(() => refuseHidden(text === HIDDEN));
  return text;
}

function readReceiver(table: TomlValue, given: GivenChannel, base: string): Channel["receiver"] {
  const [type, second] = (["url", "mail", "command"] as const).filter((key) => given[key]);
  if (!type || second)
    return table.fail('a [[notify]] needs just one of "url", "mail" and "command"');
  const suited: readonly string[] = receiverKeys[type];
  for (const key of Object.values(receiverKeys).flat())
    if (!suited.includes(key)) given[key]?.fail(`"${key}" has no effect with "${type}"`);
  if (given.url) {
    const format = given.format ? readAs(choice(...webhookFormats), given.format) : "json";
    return { type: "webhook", url: readAs(webhookUrl, given.url), format };
  }
  if (given.command) {
    const [program, ...args] = someOf(given.command);
    const name = program!.string();
    if (!Array.isArray(given.command.value) && /\s/.test(name))
      program!.fail('no shell reads "command"; give a list, such as ["/bin/page", "--urgent"]');
    const first = name.includes("/") || name === "" ? readPath(program!, base) : name;
    return { type: "command", words: [first, ...args.map(readWord)] };
  }
  if (!given.smtp || !given.from) return table.fail('"mail" needs "smtp" and "from"');
  const smtp = readAs(smtpUrl, given.smtp);
  if (!new URL(smtp).username)
    given["secret-file"]?.fail(
      'a password needs a user in "smtp", such as "smtps://noc@mail.example.net"',
    );
  return {
    type: "mail",
    to: someOf(given.mail!).map(readAddress),
    from: readAddress(given.from),
    smtp,
  };
}

function writeReceiver(receiver: Channel["receiver"]): ReturnType<TableKind<Channel>["write"]> {
  if (receiver.type === "webhook")
    return { url: webhookUrl.write(receiver.url), format: receiver.format };
  if (receiver.type === "command")
    return { command: receiver.words.map((word, i) => (i > 0 ? HIDDEN : word)) };
  return { mail: receiver.to, smtp: smtpUrl.write(receiver.smtp), from: receiver.from };
}

export const channelTable: TableKind<Channel> = {
  heading: "notify",
  keys: channelKeys,
  read(table, base) {
    const given = table.table(channelKeys);
    const { kinds, "min-severity": severity, "secret-file": secretFile } = given;
    return {
      name: readName(table, given.name),
      receiver: readReceiver(table, given, base),
      kinds: kinds && someOf(kinds).map((item) => readAs(choice(...incidentKinds), item)),
      minSeverity: severity ? readAs(choice(...severities), severity) : "warning",
      secretFile: secretFile && readPath(secretFile, base),
    };
  },
  write: ({ name, receiver, secretFile, kinds, minSeverity }) => ({
    name,
    ...writeReceiver(receiver),
    "secret-file": secretFile,
    kinds,
    "min-severity": minSeverity,
  }),
};
