/** What is in an UPDATE or an FC path attribute, as plain data, without judging it. */
import { expectType } from "../base/arguments.js";
import type { AsPath } from "../bgp/as-path.js";
import { parseHex, toHex } from "../bgp/cursor.js";
import { readFcAttribute } from "../bgp/fc-attribute.js";
import { formatPrefix } from "../resources/prefix.js";
import { flagNames } from "./fcbgp/flags.js";
import { type FcFormat, fcFormat } from "./fields.js";
import { parseUpdate, type UpdateFormat } from "./request.js";

export interface DecodedUpdate {
  /** The IPv4 and IPv6 unicast prefixes announced. */
  prefixes: string[];
  /** With AS4_PATH merged in, or rebuilt from a BGPsec_Path. */
  asPath: AsPath;
  /** The whole attribute, in hex. */
  fcAttribute?: string;
  /** The whole BGPsec_PATH attribute, in hex. */
  bgpsecAttribute?: string;
}

interface DecodedSegment {
  previousAs: number;
  currentAs: number;
  nexthopAs: number;
  ski: string;
  algorithm: number;
  flags: string[];
  /** Revision 06 only. */
  prependCount?: number;
  /** DER, in hex. */
  signature: string;
}

export interface DecodedFcAttribute {
  /** Set by a router that passed the attribute on without knowing it. */
  partial: boolean;
  /** Newest first. */
  segments: DecodedSegment[];
  /** Revision 06: the list goes on with a segment of this version, which cannot be read. */
  unknownVersion?: number;
}

/** Takes a whole message, as bytes or in hex. @throws InputError if it is malformed. */
export function decodeUpdate(
  message: string | Uint8Array,
  format: UpdateFormat = {},
): DecodedUpdate {
  expectType("the format", format, "an object");
  const { prefixes, asPath, fcAttribute, bgpsec } = parseUpdate(message, format);
  return {
    prefixes: prefixes.map(formatPrefix),
    asPath,
    ...(fcAttribute && { fcAttribute: toHex(fcAttribute) }),
    ...(bgpsec && { bgpsecAttribute: toHex(bgpsec.attribute) }),
  };
}

/** Takes the whole attribute, as bytes or in hex. @throws InputError if it is malformed. */
export function decodeFcAttribute(
  attribute: string | Uint8Array,
  format: FcFormat = {},
): DecodedFcAttribute {
  expectType("the format", format, "an object");
  const { revision, fcAttributeType } = fcFormat(format);
  const decoded = readFcAttribute(parseHex(attribute), revision, fcAttributeType);
  const segments = decoded.segments.map(
    ({ bytes: _, flags, prependCount, signature, ...rest }) => ({
      ...rest,
      flags: flagNames(flags, revision),
      ...(prependCount !== undefined && { prependCount }),
      signature: toHex(signature),
    }),
  );
  return { ...decoded, segments };
}
