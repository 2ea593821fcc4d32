/** The sending side of FC-BGP (§4.1 to §4.4): what a router puts in its UPDATE for one neighbour. */

import { InputError } from "../base/errors.js";
import { type AsPath, type AsPathInput, parseAsPath } from "../bgp/as-path.js";
import { toHex } from "../bgp/cursor.js";
import { EXTENDED_MESSAGE_OCTETS, MESSAGE_OCTETS, writeUpdate } from "../bgp/update.js";
import { checkedSnapshot, type Snapshot } from "../payloads/snapshot.js";
import { formatPrefix, type Prefix, parseAddress } from "../resources/prefix.js";
import type { AsnInput, ConfederationInput, FcFormat } from "./fields.js";
import * as field from "./fields.js";
import { optional, required } from "./fields.js";
import { parseAnnounced, parseSession } from "./request.js";
import { pathSent, type Role, routeOf, sendsToMember } from "./route.js";
import { type Sending, signAttribute } from "./signer/attribute.js";
import { checkCertified, checkRoa } from "./signer/authority.js";
import { importRouterKey, type RouterPrivateKey } from "./signer/key.js";

export interface OriginateRequest extends FcFormat {
  prefix: string;
  /** Our AS; in a confederation, our member AS. */
  localAs: AsnInput;
  /** The AS that we send to. */
  neighborAs: AsnInput;
  /** What that AS is to us. Giving it turns leak prevention on. */
  neighborRole?: Role;
  confederation?: ConfederationInput;
  /** How often our AS goes on the path: 1 by default. */
  prependCount?: number;
  /** With a next hop, the result has a whole UPDATE message too. */
  nextHop?: string;
  /** The session allows messages of 65,535 octets (RFC 8654). */
  extendedMessage?: boolean;
}

export interface PropagateRequest extends OriginateRequest {
  /** As we received it. */
  asPath: AsPathInput;
  fcAttribute?: string | Uint8Array;
  /** The route server that we got it from, if that added neither its AS nor a segment. */
  receivedFrom?: AsnInput;
  /** We are a route server that stays off the path. */
  transparent?: boolean;
  /** Start an attribute on a route that came without one, which the draft advises against. */
  signUnsigned?: boolean;
}

export interface SignedRoute {
  /** As the neighbour receives it: fit to spread into its request to verify or to propagate. */
  route: { prefix: string; asPath: AsPath; fcAttribute?: string };
  /** The UPDATE message in hex, if a next hop was given. */
  update?: string;
  /** Only if there are any: segments that were left out, or an origin that is invalid. */
  warnings?: string[];
}

const originateMembers = [
  ...["prefix", "localAs", "neighborAs", "neighborRole", "confederation", "prependCount"],
  ...["nextHop", "extendedMessage", "revision", "fcAttributeType"],
];
const propagateMembers = [
  ...originateMembers,
  ...["asPath", "fcAttribute", "receivedFrom", "transparent", "signUnsigned"],
];

function readNextHop(text: string, prefix: Prefix): Prefix {
  const address = typeof text === "string" ? parseAddress(text) : undefined;
  if (address && address.family >= prefix.family) return address;
  throw new InputError(`"${text}" is not an IPv${prefix.family} address`);
}

function parseSending(request: PropagateRequest, key: RouterPrivateKey): Sending {
  field.checkMembers(request, propagateMembers);
  const privateKey = importRouterKey(key);
  const prefix = required(request, "prefix", field.prefix);
  const session = parseSession(request);
  const localAs = required(request, "localAs", field.asn);
  const neighborAs = required(request, "neighborAs", field.asn);
  const sender = { localAs, neighborAs, confederation: session.confederation };
  const route = {
    ...routeOf(parseAnnounced(request), { ...session, neighborAs: undefined }),
    prefix,
  };
  if (route.fromMember && !sender.confederation) {
    throw new InputError("the path has a confederation segment, so confederation is required");
  }
  const transparent = optional(request, "transparent", field.flag);
  const prependCount = optional(request, "prependCount", field.octet);
  if (transparent && (prependCount || route.ases.length === 0 || sender.confederation)) {
    throw new InputError(
      "a transparent route server cannot prepend, originate or be in a confederation",
    );
  }
  const count = transparent ? 0 : (prependCount ?? 1);
  const internal = localAs === neighborAs;
  return {
    ...sender,
    route,
    pathSent: internal ? route.asPath : parseAsPath(pathSent(route.asPath, sender, count)),
    count,
    receivedFrom: optional(request, "receivedFrom", field.asn),
    signUnsigned: optional(request, "signUnsigned", field.flag) ?? false,
    key: privateKey,
  };
}

function signFor(
  sending: Sending,
  snapshot: Snapshot | undefined,
): { fcAttribute: Uint8Array | undefined; warnings: string[] } {
  const { route, localAs, neighborAs } = sending;
  if (localAs === neighborAs) return { fcAttribute: route.fcAttribute, warnings: [] };
  const { fcAttribute, misfit } = signAttribute(sending);
  if (snapshot && fcAttribute) checkCertified(sending, snapshot);
  const warnings = [
    misfit && `the segments received do not fit the path, and are left out: ${misfit}`,
    snapshot && checkRoa(route, snapshot),
  ];
  return { fcAttribute, warnings: warnings.filter((warning) => warning !== undefined) };
}

/**
 * Passes a route on to one neighbour, adding our AS and our segment. Over iBGP nothing changes.
 * With a `snapshot`, the key must have a router certificate there, and a route of our own a ROA.
 * @throws InputError if the request is malformed, the route would leak, or its UPDATE is too long.
 */
export function propagateRoute(
  request: PropagateRequest,
  key: RouterPrivateKey,
  snapshot?: Snapshot,
): SignedRoute {
  const sending = parseSending(request, key);
  const { prefix } = sending.route;
  const asPath = sending.pathSent;
  const { fcAttribute, warnings } = signFor(
    sending,
    snapshot ? checkedSnapshot(snapshot) : undefined,
  );
  const nextHop = optional(request, "nextHop", (text) => readNextHop(text, prefix));
  const extended = optional(request, "extendedMessage", field.flag);
  const internal = sending.localAs === sending.neighborAs || sendsToMember(sending);
  // The size limit holds even if the caller builds the message; any address shows what fits.
  const update = writeUpdate(
    { prefix, nextHop: nextHop ?? prefix, asPath, fcAttribute, internal },
    extended ? EXTENDED_MESSAGE_OCTETS : MESSAGE_OCTETS,
  );
  return {
    route: {
      prefix: formatPrefix(prefix),
      asPath,
      ...(fcAttribute && { fcAttribute: toHex(fcAttribute) }),
    },
    ...(nextHop && { update: toHex(update) }),
    ...(warnings.length > 0 && { warnings }),
  };
}

/**
 * Announces a prefix of our own to one neighbour. Over iBGP it gets no attribute (§4.2).
 * With a `snapshot`, the key must have a router certificate there, and the prefix a ROA.
 */
export function originateRoute(
  request: OriginateRequest,
  key: RouterPrivateKey,
  snapshot?: Snapshot,
): SignedRoute {
  field.checkMembers(request, originateMembers);
  return propagateRoute({ ...request, asPath: [] }, key, snapshot);
}
