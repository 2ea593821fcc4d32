import type { KeyObject } from "node:crypto";
import type { Command } from "commander";
import { InputError } from "../base/errors.js";
import { decodeText, readInputFile } from "../base/text.js";
import { within } from "../verify/fields.js";
import { propagateRoute } from "../verify/sign.js";
import { importRouterKey } from "../verify/signer/key.js";
import { warn } from "./messages.js";
import { openOutput } from "./output.js";
import {
  addFormatFlags,
  asnFlag,
  countFlag,
  roleOption,
  type SessionFlags,
  sessionRequest,
} from "./verify/flags.js";
import { addSourceFlags, loadTable, namesTable } from "./verify/source.js";

interface Flags extends SessionFlags {
  key: string;
  localAs: number;
  neighborAs: number;
  path?: string;
  fcAttribute?: string;
  prependCount?: number;
  receivedFrom?: number;
  transparent?: boolean;
  signUnsigned?: boolean;
  nextHop?: string;
  extendedMessage?: boolean;
}

function readKey(path: string): KeyObject {
  const bytes = readInputFile(path);
  const key =
    bytes[0] === 0x30
      ? bytes
      : decodeText(bytes, path)
          .replace(/^[^\S\n]+|[^\S\n]+$/gm, "")
          .replace(/\n+/g, "\n");
  return within(path, () => importRouterKey(key));
}

async function sign(prefixes: string[], flags: Flags, command: Command): Promise<void> {
  const { localAs, neighborAs, path, fcAttribute, prependCount, nextHop, extendedMessage } = flags;
  if (fcAttribute !== undefined && (path === undefined || prefixes.length > 1)) {
    throw new InputError(
      "--fc-attribute belongs to one received route: give one prefix, and its --path",
    );
  }
  const key = readKey(flags.key);
  const { receivedFrom, transparent, signUnsigned } = flags;
  const received = { asPath: path ?? [], fcAttribute, receivedFrom, transparent, signUnsigned };
  const sending = { localAs, neighborAs, prependCount, nextHop, extendedMessage };
  const request = { ...sessionRequest(flags), ...received, ...sending };
  const snapshot = namesTable(command) ? (await loadTable(command)).snapshot : undefined;
  const signed = prefixes.map((prefix) => propagateRoute({ ...request, prefix }, key, snapshot));
  for (const warning of signed.flatMap(({ warnings }) => warnings ?? [])) warn(warning);
  if (localAs !== neighborAs && signed.some(({ route }) => !route.fcAttribute)) {
    warn(
      "the route goes out unsigned: it has an AS_SET, or no segments to add ours to (see --sign-unsigned)",
    );
  }
  const output = await openOutput(undefined);
  await output(
    signed.map(({ route, update }) => `${JSON.stringify(update ? { update } : route)}\n`),
  );
}

export function register(program: Command): void {
  const command = program
    .command("fcbgp")
    .description("work with the FC path attribute")
    .command("sign")
    .summary("originate or propagate a signed route")
    .description(
      "Sign a route for one neighbour, and print it as that neighbour receives it: a line of JSON for each prefix.",
    )
    .argument("<PREFIX...>", "each gets an attribute and an UPDATE of its own")
    .requiredOption("--key <FILE>", "the router's ECDSA P-256 private key")
    .requiredOption("--local-as <AS>", "our AS", asnFlag)
    .requiredOption("--neighbor-as <AS>", "the AS that we send to", asnFlag)
    .addOption(roleOption("what that AS is to us; turns leak prevention on"))
    .option("--prepend-count <N>", "how often our AS goes on the path", countFlag)
    .option("--next-hop <ADDRESS>", "print a whole UPDATE message, with this next hop")
    .option("--extended-message", "allow an UPDATE of 65,535 octets")
    .optionsGroup("Propagating:")
    .option("--path <AS_PATH>", "the path as we received it; without one we originate")
    .option("--fc-attribute <HEX>", "the attribute as we received it")
    .option("--received-from <AS>", "the route server that passed it on without signing", asnFlag)
    .option("--transparent", "we are a route server that stays off the path")
    .option("--sign-unsigned", "start an attribute on a route that came without one")
    .addHelpText(
      "after",
      `
Example:
  pathlet fcbgp sign 192.0.2.0/24 --key router.pem --local-as 64496 --neighbor-as 64500 |
    pathlet verify --file - --local-as 64500 --role customer

With --data-dir, --upstream or --config, the key must have a router certificate in that table,
and a route of our own must have a ROA.`,
    )
    .action(sign);
  addSourceFlags(command);
  addFormatFlags(command);
}
