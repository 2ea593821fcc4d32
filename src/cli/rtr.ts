import { type Command, Option } from "commander";
import { InputError, messageOf } from "../base/errors.js";
import { countChanges, type Delta } from "../payloads/delta.js";
import { type FormatName, formats } from "../payloads/formats/index.js";
import { inChunks } from "../payloads/formats/text.js";
import { type KindName, kindNames } from "../payloads/kinds/index.js";
import { readVrps } from "../payloads/kinds/vrps.js";
import { RtrClient, type RtrClientOptions, type RtrUpdate } from "../rtr/client.js";
import { integer, listener } from "../service/settings/kinds.js";
import { complain, warn } from "./messages.js";
import { openOutput } from "./output.js";
import { stopSignal } from "./signals.js";

interface Flags {
  follow?: boolean;
  format: FormatName;
  output?: string;
  maxVersion?: number;
  fcPduType?: number;
  timeout?: number;
  tlsCa?: string;
  tlsCert?: string;
  tlsKey?: string;
  tlsName?: string;
  sshKey?: string;
  sshHostKey?: string;
  sshUser?: string;
}

function clientOptions(address: string, flags: Flags): RtrClientOptions {
  const { transport, host, port } = listener.read(address, ".");
  for (const other of ["tls", "ssh"]) {
    if (other !== transport && Object.keys(flags).some((name) => name.startsWith(other))) {
      throw new InputError(`the --${other} flags need an address that starts with ${other}://`);
    }
  }
  const { maxVersion, fcPduType, timeout, sshKey, sshHostKey } = flags;
  const options = { host, port, maxVersion, fcPduType, timeout };
  if (transport === "tcp") return options;
  if (transport === "tls") {
    const { tlsCa: caFile, tlsCert: certFile, tlsKey: keyFile, tlsName: serverName } = flags;
    return { ...options, tls: { caFile, certFile, keyFile, serverName } };
  }
  if (!sshKey || !sshHostKey) throw new InputError("ssh:// needs --ssh-key and --ssh-host-key");
  return { ...options, ssh: { keyFile: sshKey, hostKeyFile: sshHostKey, user: flags.sshUser } };
}

/** The lines of one update come in this order. ASPAs and intents come last, under `replaced`. */
const steps = ["announced", "withdrawn", "replaced"] as const;
type Step = (typeof steps)[number];

const eventOf = (after: unknown): string => (after ? "announced" : "withdrawn");

/** What --follow prints for each kind. */
const lines: Record<KindName, (delta: Delta, step: Step) => Iterable<object>> = {
  *vrps({ vrps }, event) {
    if (event === "replaced") return;
    for (const { asn, prefix, maxLength } of readVrps(vrps[event])) {
      yield { event, type: "vrp", asn, prefix, maxLength };
    }
  },
  *routerKeys({ routerKeys }, event) {
    if (event === "replaced") return;
    for (const { asn, ski, pubkey } of routerKeys[event]) {
      yield { event, type: "router-key", asn, ski, pubkey };
    }
  },
  *aspas({ aspas }, step) {
    if (step !== "replaced") return;
    for (const { asn, after } of aspas) {
      yield { event: eventOf(after), type: "aspa", asn, providers: after?.providers };
    }
  },
  *commitments({ commitments }, step) {
    if (step !== "replaced") return;
    for (const { asn, after } of commitments) {
      yield { event: eventOf(after), type: "intents", asn, intents: after?.intents };
    }
  },
};

function* changesOf(delta: Delta): Generator<object> {
  for (const step of steps) for (const name of kindNames) yield* lines[name](delta, step);
}

function* linesOf({ delta, state }: RtrUpdate): Generator<string> {
  for (const change of changesOf(delta)) yield `${JSON.stringify(change)}\n`;
  const { version, sessionId, serial } = state ?? {};
  const event = state ? "synchronised" : "dropped";
  yield `${JSON.stringify({ event, version, sessionId, serial, changes: countChanges(delta) })}\n`;
}

async function follow(client: RtrClient): Promise<void> {
  const print = await openOutput(undefined);
  let printed = Promise.resolve();
  client.on("fault", complain).on("change", (update) => {
    printed = printed.then(() => print(inChunks(linesOf(update))));
  });
  client.start();
  const readerLeft = new Promise((resolve) => process.stdout.on("error", resolve));
  await Promise.race([stopSignal(), readerLeft]);
}

async function dumpOnce(client: RtrClient, flags: Flags): Promise<void> {
  const output = await openOutput(flags.output);
  const state = await client.synchronised().catch(complain);
  await client.close();
  if (state?.version === 0 && flags.maxVersion !== 0) {
    warn("the cache speaks only version 0, which has no router keys, ASPAs or intents");
  }
  if (state) await output(formats[flags.format].write(state.snapshot));
  else process.exitCode = 1;
}

async function dump(address: string, flags: Flags): Promise<void> {
  const client = new RtrClient(clientOptions(address, flags));
  try {
    await (flags.follow ? follow(client) : dumpOnce(client, flags));
  } finally {
    await client.close();
  }
}

function integerFlag(flag: string, least: number, most: number): (text: string) => number {
  return (text) => {
    try {
      return integer("N", least, most).read(text, ".");
    } catch (error) {
      throw new InputError(`${flag}: ${messageOf(error)}`);
    }
  };
}

export function register(program: Command): void {
  const following = new Option("--follow", "stay connected, and print each change as a JSON line");
  program
    .command("rtr")
    .description("talk to an RTR cache as a router does")
    .command("dump")
    .summary("print a cache's table, or follow its changes")
    .description("Print the table that a cache gives to routers, or follow its changes.")
    .argument("<HOST:PORT>", "the cache; put tls:// or ssh:// in front for those transports")
    .addOption(following.conflicts(["format", "output"]))
    .addOption(
      new Option("--format <FORMAT>", "what to print")
        .choices(Object.keys(formats).filter((name) => name !== "summary" && name !== "jsonext"))
        .default("json"),
    )
    .option("--output <FILE>", "replace this file, in one step, instead of printing")
    .option(
      "--max-version <N>",
      "the highest RTR version to offer (default: 2)",
      integerFlag("--max-version", 0, 2),
    )
    .option(
      "--fc-pdu-type <N>",
      "the PDU type of intents (default: 200)",
      integerFlag("--fc-pdu-type", 12, 254),
    )
    .option(
      "--timeout <SECONDS>",
      "how long the cache may be silent (default: 60)",
      integerFlag("--timeout", 1, 86_400),
    )
    .option("--tls-ca <FILE>", "trust these authorities instead of the usual ones")
    .option("--tls-name <NAME>", "the name in the cache's certificate, if it is not HOST")
    .option("--tls-cert <FILE>", "our client certificate")
    .option("--tls-key <FILE>", "its key")
    .option("--ssh-key <FILE>", "our private key")
    .option("--ssh-host-key <FILE>", "the cache's public key")
    .option("--ssh-user <NAME>", "the user name (default: rpki)")
    .addHelpText(
      "after",
      `
Examples:
  pathlet rtr dump 127.0.0.1:3323 --format csv
  pathlet rtr dump 127.0.0.1:3324 --follow

Without --follow, the exit code is 1 if the cache cannot be reached or gives no whole table.`,
    )
    .action(dump);
}
