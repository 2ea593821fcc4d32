/** BGP UPDATE messages (RFC 4271, 4760, 7911), as far as they announce IPv4 and IPv6 routes. */
import { InputError } from "../base/errors.js";
import { addressBytes, type Family, type Prefix, prefixFromBytes } from "../resources/prefix.js";
import type { AsPath } from "./as-path.js";
import type { ReceivedBgpsecPath } from "./bgpsec-path.js";
import { afiOf, Cursor, familyOf, SAFI_MULTICAST, SAFI_UNICAST } from "./cursor.js";
import { attributeFlags } from "./fc-attribute.js";
import { attributeTypes, readPathAttributes, writeAsPath } from "./path-attributes.js";

const HEADER = 19;
export const UPDATE = 2;
export const MESSAGE_OCTETS = 4096;
/** RFC 8654. */
export const EXTENDED_MESSAGE_OCTETS = 65_535;

/** What the two routers agreed on, which a message does not show. */
interface SessionFormat {
  readonly fourOctetAs: boolean;
  readonly addPath: boolean;
  readonly fcAttributeType: number;
}

export interface Update {
  /** The IPv4 and IPv6 unicast prefixes announced. */
  readonly prefixes: readonly Prefix[];
  /** With ADD-PATH, one for each of those. */
  readonly pathIds: readonly number[];
  readonly multicast: readonly Prefix[];
  /** The fields that withdraw routes, still unread. */
  readonly withdrawn: Cursor;
  readonly mpUnreach: Cursor | undefined;
  /** Its prefixes are followed by the start of another, which real dumps have recorded. */
  readonly ragged: boolean;
  readonly otc: number | undefined;
  readonly asPath: AsPath;
  readonly fcAttribute: Uint8Array | undefined;
  readonly bgpsec: ReceivedBgpsecPath | undefined;
}

/** Gives false if octets are left that make no whole prefix. */
function readPrefixes(
  nlri: Cursor,
  family: Family,
  pathIds: number[] | undefined,
  into: Prefix[],
): boolean {
  while (nlri.left > 0) {
    const pathId = pathIds && nlri.u32();
    const length = nlri.prefixLength(family);
    const octets = (length + 7) >> 3;
    if (octets > nlri.left) return false;
    into.push(prefixFromBytes(family, nlri.bytes, length, nlri.skip(octets)));
    pathIds?.push(pathId!);
  }
  return true;
}

function skipMarker(message: Cursor): void {
  const start = message.skip(16);
  for (let at = start; at < start + 16; at++) {
    if (message.bytes[at] !== 0xff)
      throw new InputError("a BGP message starts with sixteen octets of ff");
  }
}

/** The body of the next message, which must be of this type. */
export function readMessage(input: Cursor, type: number, name: string): Cursor {
  skipMarker(input);
  const [length, actual] = [input.u16(), input.u8()];
  if (length < HEADER) throw new InputError(`${name} claims a length of ${length}`);
  if (actual !== type) throw new InputError(`${name} has type ${actual}, not ${type}`);
  return input.part(length - HEADER, name);
}

/** Gives nothing for a message of another type. */
export function readUpdate(message: Cursor, format: SessionFormat): Update | undefined {
  const actual = message.left;
  skipMarker(message);
  const length = message.u16();
  if (length !== actual) {
    throw new InputError(`the message's length is given as ${length}, but is ${actual}`);
  }
  if (message.u8() !== UPDATE) return undefined;
  const withdrawn = message.part(message.u16(), "the list of withdrawn routes");
  const attributes = message.part(message.u16(), "the list of path attributes");
  const { asPath, fcAttribute, bgpsec, otc, hasAsPath, mpReach, mpUnreach } = readPathAttributes(
    attributes,
    format.fourOctetAs,
    format.fcAttributeType,
  );
  const [prefixes, multicast]: [Prefix[], Prefix[]] = [[], []];
  const pathIds = format.addPath ? [] : undefined;
  let whole = readPrefixes(message, 4, pathIds, prefixes);
  const outsideMpReach = prefixes.length > 0;
  const [family, safi] = mpReach ? [familyOf(mpReach.u16()), mpReach.u8()] : [];
  if (mpReach && family && (safi === SAFI_UNICAST || safi === SAFI_MULTICAST)) {
    mpReach.skip(mpReach.u8() + 1);
    whole =
      readPrefixes(mpReach, family, pathIds, safi === SAFI_UNICAST ? prefixes : multicast) && whole;
  }
  if (!asPath && prefixes.length > 0) throw new InputError("the UPDATE has no AS_PATH");
  return {
    prefixes,
    pathIds: pathIds ?? [],
    multicast,
    withdrawn,
    mpUnreach,
    ragged: !whole,
    otc,
    asPath: asPath ?? [],
    fcAttribute,
    bgpsec: bgpsec && { ...bgpsec, besideAsPath: hasAsPath, outsideMpReach },
  };
}

export function readWholeUpdate(bytes: Uint8Array, format: SessionFormat): Update {
  const update = readUpdate(new Cursor(bytes, "the message"), format);
  if (!update) throw new InputError(`the message has type ${bytes[HEADER - 1]}; an UPDATE has 2`);
  if (update.ragged) throw new InputError("its last prefix is cut short");
  return update;
}

export interface Announcement {
  readonly prefix: Prefix;
  readonly nextHop: Prefix;
  readonly asPath: AsPath;
  readonly fcAttribute: Uint8Array | undefined;
  /** Within an AS or a confederation, where LOCAL_PREF is sent. */
  readonly internal: boolean;
}

const u16 = (value: number): Buffer => Buffer.of(value >> 8, value & 255);

function attribute(flags: number, type: number, value: Uint8Array): Buffer {
  const header =
    value.length > 255
      ? [flags | attributeFlags.EXTENDED, type, ...u16(value.length)]
      : [flags, type, value.length];
  return Buffer.concat([Buffer.from(header), value]);
}

/** An UPDATE for one prefix. One that does not fit must not be sent (RFC 4271 §9.2). */
export function writeUpdate(route: Announcement, maxOctets: number): Buffer {
  const { prefix, nextHop } = route;
  const { OPTIONAL, TRANSITIVE } = attributeFlags;
  const nlri = [prefix.length, ...addressBytes(prefix).subarray(0, (prefix.length + 7) >> 3)];
  const hop = addressBytes(nextHop);
  const classic = prefix.family === 4 && nextHop.family === 4;
  const reach = [...u16(afiOf(prefix.family)), SAFI_UNICAST, hop.length, ...hop, 0, ...nlri];
  const attributes = Buffer.concat([
    ...(classic ? [] : [attribute(OPTIONAL, attributeTypes.MP_REACH_NLRI, Buffer.from(reach))]),
    attribute(TRANSITIVE, attributeTypes.ORIGIN, Buffer.of(0)),
    attribute(TRANSITIVE, attributeTypes.AS_PATH, writeAsPath(route.asPath)),
    ...(classic ? [attribute(TRANSITIVE, attributeTypes.NEXT_HOP, hop)] : []),
    ...(route.internal
      ? [attribute(TRANSITIVE, attributeTypes.LOCAL_PREF, Buffer.of(0, 0, 0, 100))]
      : []),
    ...(route.fcAttribute ? [route.fcAttribute] : []),
  ]);
  const tail = Buffer.from(classic ? nlri : []);
  const length = HEADER + 4 + attributes.length + tail.length;
  if (length > maxOctets) {
    throw new InputError(
      `the UPDATE would take ${length} octets and BGP allows ${maxOctets}, so the route must not be sent`,
    );
  }
  const header = [Buffer.alloc(16, 0xff), u16(length), Buffer.of(UPDATE)];
  return Buffer.concat([...header, u16(0), u16(attributes.length), attributes, tail]);
}
