/** What each type of signed object says. Lists are written in the order given. */
import * as asn1 from "asn1js";
import type { Intent } from "../../resources/intent.js";
import { addressBytes, type Prefix } from "../../resources/prefix.js";
import { bits, encode, explicit, integer, oid, sequence, type Value } from "./asn1.js";
import { addressFamily } from "./resources.js";

export const SHA256 = "2.16.840.1.101.3.4.2.1";

export const contentTypes = {
  roa: "1.2.840.113549.1.9.16.1.24",
  manifest: "1.2.840.113549.1.9.16.1.26",
  aspa: "1.2.840.113549.1.9.16.1.49",
  /** Provisional: none has been assigned. */
  fc: "2.25.141128186903321025671596395011380950070",
} as const;

export interface Content {
  readonly type: string;
  readonly bytes: Buffer;
}

export interface RoaPrefix extends Prefix {
  readonly maxLength?: number;
}

export interface ManifestFields {
  readonly number: number | bigint;
  readonly thisUpdate: number;
  readonly nextUpdate: number;
  readonly files: readonly { readonly name: string; readonly hash: Uint8Array }[];
}

function content(type: string, fields: Value[]): Content {
  return { type, bytes: encode(sequence(fields)) };
}

function asList(asns: readonly number[]): Value {
  return sequence(asns.map(integer));
}

/** RFC 9582 §4 */
export function roaContent(asn: number, prefixes: readonly RoaPrefix[]): Content {
  const address = (prefix: RoaPrefix): Value => {
    const maxLength = prefix.maxLength === undefined ? [] : [integer(prefix.maxLength)];
    return sequence([bits(addressBytes(prefix), prefix.length), ...maxLength]);
  };
  const blocks = ([4, 6] as const).flatMap((family) => {
    const addresses = prefixes.filter((prefix) => prefix.family === family).map(address);
    return addresses.length > 0 ? [sequence([addressFamily(family), sequence(addresses)])] : [];
  });
  return content(contentTypes.roa, [integer(asn), sequence(blocks)]);
}

/** draft-ietf-sidrops-aspa-profile §3 */
export function aspaContent(customer: number, providers: readonly number[]): Content {
  const version = explicit(0, integer(1));
  return content(contentTypes.aspa, [version, integer(customer), asList(providers)]);
}

/** draft-guo-sidrops-fc-profile §3 */
export function fcContent(asn: number, intents: readonly Intent[]): Content {
  const intent = ({ previousASes, nexthopASes, originASes }: Intent): Value => {
    const origins = originASes.length > 0 ? [asList(originASes)] : [];
    return sequence([asList(previousASes), asList(nexthopASes), ...origins]);
  };
  return content(contentTypes.fc, [integer(asn), sequence(intents.map(intent))]);
}

/** RFC 9286 §4.2 */
export function manifestContent(fields: ManifestFields): Content {
  const time = (seconds: number): Value =>
    new asn1.GeneralizedTime({ valueDate: new Date(seconds * 1000) });
  const files = fields.files.map(({ name, hash }) =>
    sequence([new asn1.IA5String({ value: name }), bits(hash)]),
  );
  return content(contentTypes.manifest, [
    integer(fields.number),
    time(fields.thisUpdate),
    time(fields.nextUpdate),
    oid(SHA256),
    sequence(files),
  ]);
}
