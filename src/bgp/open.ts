/** What a BGP OPEN message says of its sender (RFC 4271 §4.2, RFC 5492, RFC 9072). */
import type { Family } from "../resources/prefix.js";
import { type Cursor, familyOf, SAFI_UNICAST } from "./cursor.js";
import { readMessage } from "./update.js";

/** RFC 9234 §4.1, by value. */
export const bgpRoles = ["provider", "route-server", "rs-client", "customer", "peer"] as const;
export type BgpRole = (typeof bgpRoles)[number];

export interface Open {
  asn: number;
  fourOctetAs: boolean;
  role: BgpRole | undefined;
  /** The unicast families for which it can receive, and can send, several paths (RFC 7911). */
  receivesPaths: Set<Family>;
  sendsPaths: Set<Family>;
}

const OPEN = 1;
const CAPABILITIES = 2;
const EXTENDED_PARAMETERS = 255;
const [ROLE, FOUR_OCTET_AS, ADD_PATH] = [9, 65, 69];
const [RECEIVE, SEND, BOTH] = [1, 2, 3];

function readAddPath(value: Cursor, open: Open): void {
  while (value.left >= 4) {
    const [family, safi, direction] = [familyOf(value.u16()), value.u8(), value.u8()];
    if (!family || safi !== SAFI_UNICAST) continue;
    if (direction === RECEIVE || direction === BOTH) open.receivesPaths.add(family);
    if (direction === SEND || direction === BOTH) open.sendsPaths.add(family);
  }
}

function readCapabilities(list: Cursor, open: Open): void {
  while (list.left > 0) {
    const code = list.u8();
    const value = list.part(list.u8(), `capability ${code}`);
    if (code === ROLE && value.left === 1) open.role = bgpRoles[value.u8()];
    if (code === ADD_PATH) readAddPath(value, open);
    if (code === FOUR_OCTET_AS && value.left === 4) {
      open.asn = value.u32();
      open.fourOctetAs = true;
    }
  }
}

/** Reads one message, and leaves `input` at what follows it. */
export function readOpen(input: Cursor): Open {
  const body = readMessage(input, OPEN, "the OPEN message");
  body.skip(1);
  const open: Open = {
    asn: body.u16(),
    fourOctetAs: false,
    role: undefined,
    receivesPaths: new Set(),
    sendsPaths: new Set(),
  };
  body.skip(6);
  let length = body.u8();
  const extended = length > 0 && body.bytes[body.at] === EXTENDED_PARAMETERS;
  if (extended) {
    body.skip(1);
    length = body.u16();
  }
  const parameters = body.part(length, "the list of optional parameters");
  while (parameters.left > 0) {
    const type = parameters.u8();
    const value = parameters.part(extended ? parameters.u16() : parameters.u8(), "a parameter");
    if (type === CAPABILITIES) readCapabilities(value, open);
  }
  return open;
}
