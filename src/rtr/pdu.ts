/** The RTR header and the control PDUs: RFC 6810, RFC 8210 and draft-ietf-sidrops-8210bis. */
import { printable } from "../base/text.js";

export const HEADER_BYTES = 8;
export const MAX_PDU_BYTES = 65_535;
export const DEFAULT_FC_PDU_TYPE = 200;

export const pduTypes = {
  serialNotify: 0,
  serialQuery: 1,
  resetQuery: 2,
  cacheResponse: 3,
  ipv4Prefix: 4,
  ipv6Prefix: 6,
  endOfData: 7,
  cacheReset: 8,
  routerKey: 9,
  errorReport: 10,
  aspa: 11,
} as const;

export function isStandardType(version: number, type: number): boolean {
  if (type === pduTypes.routerKey) return version >= 1;
  if (type === pduTypes.aspa) return version >= 2;
  return type <= pduTypes.errorReport && type !== 5;
}

/** The index is the code. Version 0 has them up to 7, and version 1 up to 8. */
const errorNames = [
  "Corrupt Data",
  "Internal Error",
  "No Data Available",
  "Invalid Request",
  "Unsupported Protocol Version",
  "Unsupported PDU Type",
  "Withdrawal of Unknown Record",
  "Duplicate Announcement Received",
  "Unexpected Protocol Version",
  "ASPA Provider List Error",
  "Transport Error",
  "Ordering Error",
  "Cache Restart",
  "Cache Shutdown",
] as const;

export type ErrorName = (typeof errorNames)[number];

export function versionHasError(version: number, name: ErrorName): boolean {
  return errorNames.indexOf(name) <= ([7, 8][version] ?? Infinity);
}

/** The peer broke the protocol, and is to be told with an Error Report. */
export class ProtocolError extends Error {
  override name = "ProtocolError";

  constructor(
    readonly report: ErrorName,
    message: string,
    readonly pdu?: Buffer,
  ) {
    super(message);
  }
}

export function wrongVersion(agreed: number, pdu: Buffer): ProtocolError {
  const name = agreed === 0 ? "Unsupported Protocol Version" : "Unexpected Protocol Version";
  return new ProtocolError(name, `a PDU of version ${pdu[0]} in a version ${agreed} session`, pdu);
}

export function expectLength(pdu: Buffer, length: number): void {
  if (pdu.length === length) return;
  const fault = `a PDU of type ${pdu[1]} must have ${length} octets, not ${pdu.length}`;
  throw new ProtocolError("Corrupt Data", fault, pdu);
}

/** A header, whose third and fourth octets are `field`, and then 32-bit words. */
export function wordPdu(
  version: number,
  type: number,
  field: number,
  words: readonly number[] = [],
): Buffer {
  const pdu = Buffer.allocUnsafe(HEADER_BYTES + 4 * words.length);
  pdu[0] = version;
  pdu[1] = type;
  pdu.writeUInt16BE(field, 2);
  pdu.writeUInt32BE(pdu.length, 4);
  for (let i = 0; i < words.length; i++) pdu.writeUInt32BE(words[i]!, HEADER_BYTES + 4 * i);
  return pdu;
}

/** In seconds. */
export interface Timers {
  refresh: number;
  retry: number;
  expire: number;
}

export const defaultTimers: Timers = { refresh: 3600, retry: 600, expire: 7200 };

/** RFC 8210 section 6. */
export const timerRanges: Record<keyof Timers, readonly [number, number]> = {
  refresh: [1, 86_400],
  retry: [1, 7200],
  expire: [600, 172_800],
};

export function endOfData(
  version: number,
  sessionId: number,
  serial: number,
  { refresh, retry, expire }: Timers,
): Buffer {
  const words = version === 0 ? [serial] : [serial, refresh, retry, expire];
  return wordPdu(version, pduTypes.endOfData, sessionId, words);
}

export function errorReport(
  version: number,
  name: ErrorName,
  message: string,
  cause: Buffer = Buffer.alloc(0),
): Buffer {
  const text = Buffer.from(message);
  const quoted = cause.subarray(0, MAX_PDU_BYTES - 16 - text.length);
  const head = wordPdu(version, pduTypes.errorReport, errorNames.indexOf(name), [quoted.length]);
  const pdu = Buffer.concat([head, quoted, Buffer.alloc(4), text]);
  pdu.writeUInt32BE(pdu.length, 4);
  pdu.writeUInt32BE(text.length, head.length + quoted.length);
  return pdu;
}

/** Never throws, since a faulty Error Report must not be answered with another. */
export function readErrorReport(pdu: Buffer): {
  name: ErrorName | undefined;
  summary: string;
  /** The type of the PDU that it quotes. */
  causeType?: number | undefined;
} {
  const code = pdu.readUInt16BE(2);
  const name = errorNames[code];
  const textAt = pdu.length >= 16 ? 16 + pdu.readUInt32BE(8) : Infinity;
  const whole = textAt <= pdu.length && textAt + pdu.readUInt32BE(textAt - 4) === pdu.length;
  if (!whole) return { name: undefined, summary: `a malformed Error Report with code ${code}` };
  const text = printable(pdu.toString("utf8", textAt, textAt + 200).replace(/\0+$/, ""));
  const causeType = pdu.subarray(12, textAt - 4)[1];
  return { name, summary: `${name ?? `error ${code}`}${text && `: ${text}`}`, causeType };
}
