/** The messages of RIPE RIS Live, as its manual describes them: JSON with a `type` and its `data`. */
import { InputError } from "../../base/errors.js";
import { type AsPath, parseAsPath } from "../../bgp/as-path.js";
import { parseAsn } from "../../resources/asn.js";
import { formatAddress, type Prefix, parseAddress, parsePrefix } from "../../resources/prefix.js";

export interface RisPeer {
  /** Such as rrc21.ripe.net. */
  collector: string;
  address: string;
  asn: number;
}

export type RisMessage =
  | { type: "update"; peer: RisPeer; asPath: AsPath; announced: Prefix[]; withdrawn: Prefix[] }
  | { type: "peer-down"; peer: RisPeer }
  | { type: "error"; text: string }
  | { type: "other" };

type Members = Record<string, unknown>;

function members(value: unknown): Members {
  if (typeof value === "object" && value !== null) return value as Members;
  throw new InputError("an object is missing");
}

function listOf(value: unknown = []): unknown[] {
  if (Array.isArray(value)) return value;
  throw new InputError("a list is missing");
}

/** An announcement of "eor" stands for an End-of-RIB. */
function prefixesIn(list: unknown): Prefix[] {
  return listOf(list)
    .filter((text) => text !== "eor")
    .map((text) => parsePrefix(String(text)));
}

function peerOf({ host, peer, peer_asn: asn }: Members): RisPeer {
  const address = parseAddress(String(peer));
  if (!address) throw new InputError("its peer is no address");
  return {
    collector: String(host).slice(0, 64),
    address: formatAddress(address),
    asn: parseAsn(String(asn)),
  };
}

export function readRisMessage(text: string): RisMessage {
  let message: Members;
  try {
    message = members(JSON.parse(text));
  } catch {
    throw new InputError("it is no JSON object");
  }
  if (message.type === "ris_error")
    return { type: "error", text: String(members(message.data).message).slice(0, 200) };
  if (message.type !== "ris_message") return { type: "other" };
  const data = members(message.data);
  // The manual has RIS_PEER_STATE, and the stream has also had STATE.
  if ((data.type === "RIS_PEER_STATE" || data.type === "STATE") && data.state === "down")
    return { type: "peer-down", peer: peerOf(data) };
  if (data.type !== "UPDATE") return { type: "other" };
  return {
    type: "update",
    peer: peerOf(data),
    asPath: parseAsPath(listOf(data.path) as number[]),
    announced: listOf(data.announcements).flatMap((it) => prefixesIn(members(it).prefixes)),
    withdrawn: prefixesIn(data.withdrawals),
  };
}
