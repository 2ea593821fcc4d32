/** The path attributes that verification needs: the AS path, however it travels, and its signatures. */
import { InputError } from "../base/errors.js";
import {
  type AsPath,
  asnsOf,
  checkPathLength,
  formatAsPath,
  isAsSet,
  isConfederationSegment,
  type PathElement,
} from "./as-path.js";
import {
  asPathOf,
  BGPSEC_PATH_TYPE,
  type ReceivedBgpsecPath,
  readSecurePath,
} from "./bgpsec-path.js";
import type { Cursor } from "./cursor.js";
import { attributeFlags } from "./fc-attribute.js";

export const attributeTypes = {
  ORIGIN: 1,
  AS_PATH: 2,
  NEXT_HOP: 3,
  LOCAL_PREF: 5,
  AGGREGATOR: 7,
  MP_REACH_NLRI: 14,
  AS4_PATH: 17,
  AS4_AGGREGATOR: 18,
  BGPSEC_PATH: BGPSEC_PATH_TYPE,
  OTC: 35,
} as const;

const [AS_SET, AS_SEQUENCE, AS_CONFED_SEQUENCE, AS_CONFED_SET] = [1, 2, 3, 4];
export const MP_UNREACH_NLRI = 15;
export const AS_TRANS = 23456;

interface PathAttributes {
  /** Undefined if there is neither an AS_PATH nor a BGPsec_Path. */
  readonly asPath: AsPath | undefined;
  /** The whole attribute, header included. */
  readonly fcAttribute: Uint8Array | undefined;
  readonly bgpsec: ReceivedBgpsecPath | undefined;
  /** The value of the Only to Customer attribute (RFC 9234 §5). */
  readonly otc: number | undefined;
  /** Whether there is an AS_PATH attribute. */
  readonly hasAsPath: boolean;
  readonly mpReach: Cursor | undefined;
  readonly mpUnreach: Cursor | undefined;
}

export function readAsPath(value: Cursor, fourOctet: boolean): AsPath {
  const path: PathElement[] = [];
  for (let total = 0; value.left > 0; ) {
    const type = value.u8();
    const count = value.u8();
    if (type < AS_SET || type > AS_CONFED_SET || count === 0) {
      throw new InputError(`${value.name} has a segment of type ${type} with ${count} ASes`);
    }
    total += count;
    checkPathLength(total);
    const asns = type === AS_SEQUENCE ? (path as number[]) : [];
    for (let i = 0; i < count; i++) asns.push(fourOctet ? value.u32() : value.u16());
    if (type === AS_SET) path.push(asns);
    else if (type === AS_CONFED_SEQUENCE) path.push({ confedSequence: asns });
    else if (type === AS_CONFED_SET) path.push({ confedSet: asns });
  }
  return path;
}

/** RFC 6793 §4.2.3. A malformed AS4_PATH is discarded, and so are its confederation segments (§6). */
function mergeAs4Path(path: AsPath, as4Value: Cursor): AsPath {
  let tail: AsPath;
  try {
    tail = readAsPath(as4Value, true).filter((element) => !isConfederationSegment(element));
  } catch (error) {
    if (error instanceof InputError) return path;
    throw error;
  }
  let wanted = path.filter((element) => !isConfederationSegment(element)).length - tail.length;
  if (wanted < 0) return path;
  const cut = path.findIndex((element) => !isConfederationSegment(element) && wanted-- === 0);
  if (cut < 0) return path;
  const merged = [...path.slice(0, cut), ...tail];
  // A set counts as one AS above, whatever its size.
  checkPathLength(merged.flatMap(asnsOf).length);
  return merged;
}

/**
 * RFC 8205 §4.1 forbids an AS_PATH beside a BGPsec_Path. If the two differ, a verdict on the one
 * would vouch for a route that a router without BGPsec takes by the other.
 */
function securedPath(value: Cursor, plain: AsPath | undefined): AsPath {
  const path = asPathOf(readSecurePath(value));
  if (!plain || formatAsPath(plain) === formatAsPath(path)) return path;
  throw new InputError("the AS_PATH and the BGPsec_Path give different paths");
}

/**
 * Of a repeated attribute the first counts (RFC 7606 §3). With `prefer-as-path`, an AS_PATH beside
 * a BGPsec_Path gives the path, as it does on a router without BGPsec.
 */
export function readPathAttributes(
  all: Cursor,
  fourOctet: boolean,
  fcType: number,
  twoPaths: "must-agree" | "prefer-as-path" = "must-agree",
): PathAttributes {
  let asPath: Cursor | undefined;
  let as4Path: Cursor | undefined;
  let securePath: Cursor | undefined;
  let mpReach: Cursor | undefined;
  let mpUnreach: Cursor | undefined;
  let fcAttribute: Uint8Array | undefined;
  let bgpsec: ReceivedBgpsecPath | undefined;
  let aggregator: number | undefined;
  let otc: number | undefined;
  let as4Aggregator = false;
  while (all.left > 0) {
    const start = all.at;
    const flags = all.u8();
    const type = all.u8();
    const length = flags & attributeFlags.EXTENDED ? all.u16() : all.u8();
    if (type === attributeTypes.AS_PATH && !asPath) asPath = all.part(length, "the AS_PATH");
    else if (type === attributeTypes.AS4_PATH && !as4Path) as4Path = all.part(length, "AS4_PATH");
    else if (type === attributeTypes.BGPSEC_PATH && !securePath) {
      securePath = all.part(length, "the BGPsec_Path");
      bgpsec = { attribute: all.since(start) };
    } else if (type === attributeTypes.MP_REACH_NLRI) {
      if (mpReach) throw new InputError("MP_REACH_NLRI is repeated");
      mpReach = all.part(length, "MP_REACH_NLRI");
    } else if (type === MP_UNREACH_NLRI && type !== fcType && !mpUnreach) {
      mpUnreach = all.part(length, "MP_UNREACH_NLRI");
    } else if (type === attributeTypes.AGGREGATOR && length === 6) {
      aggregator = all.part(length, "the AGGREGATOR").u16();
    } else if (
      type === attributeTypes.OTC &&
      type !== fcType &&
      length === 4 &&
      otc === undefined
    ) {
      otc = all.u32();
    } else {
      all.skip(length);
      if (type === attributeTypes.AS4_AGGREGATOR) as4Aggregator = true;
      else if (type === fcType) fcAttribute ??= all.bytes.subarray(start, all.at);
    }
  }
  let path = asPath && readAsPath(asPath, fourOctet);
  const aggregatedByOldSpeaker = as4Aggregator && (aggregator ?? AS_TRANS) !== AS_TRANS;
  if (path && as4Path && !fourOctet && !aggregatedByOldSpeaker) path = mergeAs4Path(path, as4Path);
  if (securePath && (!path || twoPaths === "must-agree")) path = securedPath(securePath, path);
  return {
    asPath: path,
    fcAttribute,
    bgpsec,
    otc,
    hasAsPath: asPath !== undefined,
    mpReach,
    mpUnreach,
  };
}

function segmentType(element: PathElement): number {
  if (typeof element === "number") return AS_SEQUENCE;
  if (isAsSet(element)) return AS_SET;
  return "confedSet" in element ? AS_CONFED_SET : AS_CONFED_SEQUENCE;
}

/** The value of an AS_PATH with four-octet AS numbers. */
export function writeAsPath(path: AsPath): Buffer {
  const segments: { type: number; asns: number[] }[] = [];
  for (const element of path) {
    const type = segmentType(element);
    if (typeof element !== "number") segments.push({ type, asns: [] });
    for (const asn of asnsOf(element)) {
      const last = segments.at(-1);
      if (last?.type === type && last.asns.length < 255) last.asns.push(asn);
      else segments.push({ type, asns: [asn] });
    }
  }
  return Buffer.concat(
    segments.map(({ type, asns }) => {
      const bytes = Buffer.alloc(2 + 4 * asns.length);
      bytes.set([type, asns.length]);
      for (const [i, asn] of asns.entries()) bytes.writeUInt32BE(asn, 2 + 4 * i);
      return bytes;
    }),
  );
}
