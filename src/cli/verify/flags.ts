/** The flags that `verify`, `audit` and `fcbgp sign` share, and the request members that they give. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError, messageOf } from "../../base/errors.js";
import { parseMoment } from "../../base/time.js";
import { type Revision, revisions } from "../../bgp/fc-attribute.js";
import { parseAsn } from "../../resources/asn.js";
import { parseSession, type SessionRequest } from "../../verify/request.js";
import { parseNeighborRole, type Role, roles } from "../../verify/route.js";
import type { Policy } from "../../verify/viewpoint.js";

export interface SessionFlags {
  localAs?: number;
  neighborAs?: number;
  role?: Role;
  confederation?: number;
  member?: number[];
  trustMembers?: boolean;
  routeServer?: number[];
  exempt?: number[];
  leakPrevention?: boolean;
  revision?: Revision;
  fcAttributeType?: number;
}

export interface PolicyFlags extends SessionFlags {
  neighborRole?: [number, Role][];
}

/** Commander names the flag in its message only for an error of its own class. */
export function readFlag<T>(parse: (text: string) => T, text: string): T {
  try {
    return parse(text);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

export function asnFlag(text: string): number {
  return readFlag(parseAsn, text);
}

export const asnsFlag = (text: string, all: number[] = []): number[] => [
  ...all,
  ...text.split(",").map(asnFlag),
];

export function timeFlag(text: string): number {
  return readFlag(parseMoment, text);
}

export function countFlag(text: string): number {
  if (/^\d{1,10}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number.");
}

export function roleOption(description: string): Option {
  return new Option("--role <ROLE>", description).choices(roles);
}

export function neighborRoleOption(): Option {
  const option = new Option(
    "--neighbor-role <AS=ROLE>",
    "what one neighbour is to us (repeatable)",
  );
  return option.argParser((text, all: PolicyFlags["neighborRole"] = []) => [
    ...all,
    readFlag(parseNeighborRole, text),
  ]);
}

/** The flags that both signing and verifying need. */
export function addFormatFlags(command: Command): void {
  command
    .optionsGroup("FC path attribute:")
    .addOption(
      new Option("--revision <REVISION>", "of the draft; 2025-04 by default").choices(revisions),
    )
    .option("--fc-attribute-type <CODE>", "its type code; 64 by default", countFlag)
    .option("--confederation <AS>", "our confederation's public AS", asnFlag)
    .option("--member <AS>", "a member of that confederation (repeatable)", asnsFlag);
}

export function addPolicyFlags(command: Command): void {
  addFormatFlags(command);
  command
    .option("--trust-members", "skip the signatures of its members")
    .option("--route-server <AS>", "a transparent route server (repeatable)", asnsFlag)
    .option("--exempt <AS>", "an AS with a router key that need not sign (repeatable)", asnsFlag)
    .option("--leak-prevention", "hold the neighbour's OTC flag to its role");
}

export function sessionRequest(flags: SessionFlags): SessionRequest {
  const { confederation: id, member: members, trustMembers } = flags;
  if (id === undefined ? members || trustMembers : !members) {
    throw new InputError("a confederation needs both --confederation and --member");
  }
  return {
    localAs: flags.localAs,
    neighborAs: flags.neighborAs,
    neighborRole: flags.role,
    confederation: id === undefined ? undefined : { id, members: members!, trustMembers },
    routeServers: flags.routeServer,
    exemptASes: flags.exempt,
    leakPrevention: flags.leakPrevention,
    revision: flags.revision,
    fcAttributeType: flags.fcAttributeType,
  };
}

export function policyOf(flags: PolicyFlags): Policy {
  const session = parseSession(sessionRequest(flags));
  if (session.confederation && session.localAs === undefined)
    throw new InputError("--confederation needs --local-as");
  return { session, roles: new Map(flags.neighborRole) };
}
