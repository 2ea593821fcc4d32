/** An UPDATE as a router takes it into its table: withdrawals, announcements, and errors by RFC 7606. */
import { InputError } from "../base/errors.js";
import type { Family, Prefix } from "../resources/prefix.js";
import type { AsPath } from "./as-path.js";
import {
  type AttributeContext,
  type CheckedAttributes,
  checkAttributes,
  isPresent,
} from "./attribute-faults.js";
import type { ReceivedBgpsecPath } from "./bgpsec-path.js";
import { type Cursor, familyOf, SAFI_UNICAST } from "./cursor.js";
import { attributeTypes, readPathAttributes } from "./path-attributes.js";
import { readMessage, UPDATE } from "./update.js";

export interface Nlri {
  readonly prefix: Prefix;
  /** Only with ADD-PATH (RFC 7911). */
  readonly pathId: number | undefined;
}

/** IPv4 and IPv6 unicast only. The withdrawals come first. */
export interface RouteUpdate {
  withdrawn: Nlri[];
  announced: Nlri[];
  asPath: AsPath;
  fcAttribute: Uint8Array | undefined;
  bgpsec: ReceivedBgpsecPath | undefined;
  otc: number | undefined;
  /** RFC 4724 §2: the unicast family whose table it ends. */
  endOfRib: Family | undefined;
  /** Whether it has routes of another address family. */
  otherFamily: boolean;
  /** Why what it announces has been moved to `withdrawn`. */
  fault: string | undefined;
}

export interface UpdateContext extends AttributeContext {
  /** `either` tries four octets first. */
  readonly asOctets: 2 | 4 | "either";
  readonly fcAttributeType: number;
  /** Reads a field of prefixes, with or without path identifiers. Throws if it is malformed. */
  readNlri(field: Cursor, family: Family, into: Nlri[]): void;
}

/** §5.3. */
export function readNlri(field: Cursor, family: Family, addPath: boolean, into: Nlri[]): void {
  while (field.left > 0) {
    const pathId = addPath ? field.u32() : undefined;
    into.push({ prefix: field.prefix(family), pathId });
  }
}

/** The family of MP_REACH_NLRI or MP_UNREACH_NLRI, if it is IPv4 or IPv6 unicast. */
export function unicastFamily(attribute: Cursor): Family | undefined {
  const family = familyOf(attribute.u16());
  return attribute.u8() === SAFI_UNICAST ? family : undefined;
}

/** §7.11. IPv4 may have an IPv6 next hop (RFC 8950), and that a link-local one beside it. */
function skipNextHop(mpReach: Cursor, family: Family, context: UpdateContext): void {
  const length = mpReach.u8();
  const expected = length === 16 || length === 32 || (length === 4 && family === 4);
  if (!expected && !context.incomplete)
    throw new InputError(`MP_REACH_NLRI has a next hop of ${length} octets`);
  mpReach.skip(length + 1);
}

function readMultiprotocol(
  { mpReach, mpUnreach }: CheckedAttributes,
  context: UpdateContext,
  update: RouteUpdate,
): void {
  if (mpUnreach) {
    const family = unicastFamily(mpUnreach);
    if (family) context.readNlri(mpUnreach, family, update.withdrawn);
    else update.otherFamily = mpUnreach.left > 0;
  }
  if (!mpReach) return;
  const family = unicastFamily(mpReach);
  if (family) {
    skipNextHop(mpReach, family, context);
    context.readNlri(mpReach, family, update.announced);
  } else update.otherFamily = true;
}

/** §3 d. A BGPsec_PATH stands in for the AS_PATH, which is why that is looked for later. */
function missingAttribute(checked: CheckedAttributes, outsideMpReach: boolean): string | undefined {
  if (!isPresent(checked, attributeTypes.ORIGIN)) return "ORIGIN is missing";
  if (outsideMpReach && !isPresent(checked, attributeTypes.NEXT_HOP)) return "NEXT_HOP is missing";
  return undefined;
}

/** Fills in the path and its signatures, or gives the fault. */
function readPath(
  attributes: Cursor,
  fourOctetAs: boolean,
  outsideMpReach: boolean,
  context: UpdateContext,
  update: RouteUpdate,
): string | undefined {
  try {
    const { asPath, fcAttribute, bgpsec, otc, hasAsPath } = readPathAttributes(
      attributes.copy(),
      fourOctetAs,
      context.fcAttributeType,
      "prefer-as-path",
    );
    if (!asPath && !context.incomplete) return "AS_PATH is missing";
    update.asPath = asPath ?? [];
    update.fcAttribute = fcAttribute;
    update.otc = otc;
    update.bgpsec = bgpsec && { ...bgpsec, besideAsPath: hasAsPath, outsideMpReach };
    return undefined;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

const NO_PATH: AsPath = [];

/** Throws where a router would reset the session: if it cannot tell which routes are meant. */
export function readRouteUpdate(input: Cursor, context: UpdateContext): RouteUpdate {
  const body = readMessage(input, UPDATE, "the UPDATE");
  const update: RouteUpdate = {
    withdrawn: [],
    announced: [],
    asPath: NO_PATH,
    fcAttribute: undefined,
    bgpsec: undefined,
    otc: undefined,
    endOfRib: undefined,
    otherFamily: false,
    fault: undefined,
  };
  const withdrawn = body.part(body.u16(), "the list of withdrawn routes");
  const attributes = body.part(body.u16(), "the list of path attributes");
  const outsideMpReach = body.left > 0;
  const checked = checkAttributes(attributes.copy(), context);
  context.readNlri(withdrawn, 4, update.withdrawn);
  context.readNlri(body, 4, update.announced);
  const unreachable = checked.mpUnreach?.copy();
  readMultiprotocol(checked, context, update);

  if (update.announced.length === 0) {
    // §5.2: the prefixes may lie in an attribute that the fault has hidden.
    if (checked.fault && !checked.mpReach)
      throw new InputError(`${checked.fault}, in an UPDATE that shows no prefix`);
    if (update.withdrawn.length === 0 && !update.otherFamily && !checked.mpReach)
      update.endOfRib = unreachable ? unicastFamily(unreachable) : 4;
    return update;
  }
  const { asOctets, incomplete } = context;
  let fault = checked.fault ?? (incomplete ? undefined : missingAttribute(checked, outsideMpReach));
  if (!fault) {
    fault = readPath(attributes, asOctets !== 2, outsideMpReach, context, update);
    if (fault && asOctets === "either")
      fault = readPath(attributes, false, outsideMpReach, context, update);
  }
  if (!fault) return update;
  return { ...update, withdrawn: update.withdrawn.concat(update.announced), announced: [], fault };
}
