/** What a caller asks, and how it becomes a route as the receiver sees it. */

import { InputError } from "../base/errors.js";
import { type AsPathInput, parseAsPath } from "../bgp/as-path.js";
import { parseHex } from "../bgp/cursor.js";
import { readWholeUpdate, type Update } from "../bgp/update.js";
import type { Prefix } from "../resources/prefix.js";
import type { AsnInput, ConfederationInput, FcFormat } from "./fields.js";
import * as field from "./fields.js";
import { optional, required } from "./fields.js";
import {
  type Announced,
  oppositeRoles,
  pathSent,
  type Role,
  type Route,
  roles,
  routeOf,
  type Session,
  sendsToMember,
} from "./route.js";

export interface SessionRequest extends FcFormat {
  /** Our AS; in a confederation, our member AS. */
  localAs?: AsnInput;
  /** What the neighbour is to us. */
  neighborRole?: Role;
  neighborAs?: AsnInput;
  confederation?: ConfederationInput;
  /** Transparent route servers, which handle a route without standing on its path. */
  routeServers?: readonly AsnInput[];
  /** ASes that need no FC segment although they have a router key. */
  exemptASes?: readonly AsnInput[];
  /** Hold the neighbour's OTC flag to its role. */
  leakPrevention?: boolean;
}

export interface RouteRequest extends SessionRequest {
  prefix?: string;
  asPath: AsPathInput;
  /** The whole FC path attribute, as bytes or in hex. */
  fcAttribute?: string | Uint8Array;
  /** The whole BGPsec_PATH attribute, as bytes or in hex. `asPath` is the path that it stands for. */
  bgpsecAttribute?: string | Uint8Array;
  /** With `"egress"` we are about to send the route to the neighbour, and `asPath` lacks us. */
  direction?: "ingress" | "egress";
}

export interface UpdateFormat extends FcFormat {
  /** False if the session uses two-octet AS numbers, so that AS4_PATH is merged in. */
  fourOctetAs?: boolean;
  /** True if each prefix has a path identifier (RFC 7911). */
  addPath?: boolean;
}

export interface UpdateRequest extends SessionRequest, UpdateFormat {
  /** A whole BGP UPDATE message that we received, as bytes or in hex. */
  update: string | Uint8Array;
}

const sessionMembers = [
  ...["localAs", "neighborRole", "neighborAs", "confederation", "routeServers", "exemptASes"],
  ...["leakPrevention", "revision", "fcAttributeType"],
];
const routeMembers = [
  "prefix",
  "asPath",
  "fcAttribute",
  "bgpsecAttribute",
  "direction",
  ...sessionMembers,
];
const updateMembers = ["update", "fourOctetAs", "addPath", ...sessionMembers];
const role = field.oneOf(roles);
const direction = field.oneOf(["ingress", "egress"]);
const none: ReadonlySet<number> = new Set();
const asnSet = (list: readonly AsnInput[]): Set<number> => new Set(field.asns(list));

export function parseSession(request: SessionRequest): Session {
  const { revision, fcAttributeType } = field.fcFormat(request);
  return {
    localAs: optional(request, "localAs", field.asn),
    neighborAs: optional(request, "neighborAs", field.asn),
    neighborRole: optional(request, "neighborRole", role),
    confederation: optional(request, "confederation", field.confederation),
    routeServers: optional(request, "routeServers", asnSet) ?? none,
    exemptASes: optional(request, "exemptASes", asnSet) ?? none,
    leakPrevention: optional(request, "leakPrevention", field.flag) ?? false,
    revision,
    fcAttributeType,
    egress: false,
    roleFromAspa: false,
    relayed: false,
  };
}

/**
 * Egress verification asks what the neighbour will make of the route (aspa-verification-15 §7.2).
 * With `asSent`, its path is already the one that the neighbour gets.
 */
export function asReceivedByNeighbor(route: Route, asSent = false): Route {
  const { localAs, neighborAs, neighborRole, confederation, routeServers } = route.session;
  if (localAs === undefined) throw new InputError("localAs is required at egress");
  if (localAs === neighborAs) throw new InputError("egress verification is for eBGP neighbours");
  const sender = { localAs, neighborAs, confederation };
  const inside = sendsToMember(sender);
  const prepends = routeServers.has(localAs) ? 0 : 1;
  const asPath = asSent ? route.asPath : pathSent(route.asPath, sender, prepends);
  return routeOf(
    { ...route, asPath },
    {
      ...route.session,
      localAs: neighborAs,
      neighborAs: inside ? localAs : (confederation?.id ?? localAs),
      neighborRole: neighborRole && oppositeRoles[neighborRole],
      confederation: inside ? confederation : undefined,
      egress: true,
    },
  );
}

function readAttribute(hex: string | Uint8Array): Uint8Array | undefined {
  return hex === "" ? undefined : parseHex(hex);
}

export function parseAnnounced(request: RouteRequest): Announced {
  const attribute = optional(request, "bgpsecAttribute", readAttribute);
  return {
    prefix: optional(request, "prefix", field.prefix),
    asPath: required(request, "asPath", parseAsPath),
    fcAttribute: optional(request, "fcAttribute", readAttribute),
    bgpsec: attribute && { attribute },
    sharesUpdate: false,
  };
}

export function parseRoute(request: RouteRequest): Route {
  field.checkMembers(request, routeMembers);
  const route = routeOf(parseAnnounced(request), parseSession(request));
  return optional(request, "direction", direction) === "egress"
    ? asReceivedByNeighbor(route)
    : route;
}

export function parseUpdate(message: string | Uint8Array, format: UpdateFormat): Update {
  const session = {
    fourOctetAs: optional(format, "fourOctetAs", field.flag) ?? true,
    addPath: optional(format, "addPath", field.flag) ?? false,
    fcAttributeType: field.fcFormat(format).fcAttributeType,
  };
  return field.within("update", () => readWholeUpdate(parseHex(message), session));
}

function* withEach(prefixes: readonly Prefix[], route: Route): Generator<Route> {
  for (const prefix of prefixes) yield { ...route, prefix };
}

/** One route for each prefix announced. A fault is thrown at once; the routes are made as taken. */
export function parseUpdateRoutes(request: UpdateRequest): Iterable<Route> {
  field.checkMembers(request, updateMembers);
  const { prefixes, asPath, fcAttribute, bgpsec } = parseUpdate(request.update, request);
  const announced = {
    prefix: undefined,
    asPath,
    fcAttribute,
    bgpsec,
    sharesUpdate: prefixes.length > 1,
  };
  return withEach(prefixes, routeOf(announced, parseSession(request)));
}

export function isUpdateRequest(request: unknown): request is UpdateRequest {
  return (request as Partial<UpdateRequest> | null)?.update !== undefined;
}

export function parseRoutes(request: RouteRequest | UpdateRequest): Iterable<Route> {
  return isUpdateRequest(request) ? parseUpdateRoutes(request) : [parseRoute(request)];
}
