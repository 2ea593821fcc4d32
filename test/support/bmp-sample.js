/** A short BMP stream with each kind of message, for the mutation tests. */
import { attribute, bytes, SEQUENCE, segment, u16, update } from "./bgp-wire.js";
import { bgpsecAttribute, bgpsecUpdate, secured } from "./bgpsec.js";
import * as wire from "./bmp-wire.js";
import { send } from "./routes.js";

const [wide, narrow] = [{ asn: 2 }, { asn: 3, address: "2001:db8::3", twoOctetAs: true }];
const paths = { asn: 4, address: "198.51.100.4", distinguisher: "0000fbf400000001" };
const oldPath = bytes(
  attribute(1, 0),
  wire.asPathAttribute([3, 23456], u16),
  attribute(3, "c6336401"),
);

export const bmpSample = Buffer.concat([
  wire.initiation(),
  wire.peerUp(wide, { sent: { role: "provider" } }),
  wire.peerUp(narrow, { received: { fourOctetAs: false } }),
  wire.peerUp(paths, { sent: { addPath: 3 }, received: { addPath: 3, extended: true } }),
  wire.announce(wide, "192.0.2.0/24", [2, 1], send([1, 2], wire.LOCAL_AS).fcAttribute),
  wire.monitored(
    { ...wide, rib: "post-policy" },
    bgpsecUpdate(bgpsecAttribute(secured([1, 2], wire.LOCAL_AS))),
  ),
  wire.announce({ ...wide, rib: "out-post-policy" }, "2001:db8::/32", [wire.LOCAL_AS, [7, 8]]),
  wire.monitored(narrow, update(bytes(oldPath, attribute(17, segment(SEQUENCE, [70000]))))),
  wire.announce(paths, ["10.0.0.0/8#1", "10.0.0.0/8#2"], [4]),
  wire.withdraw(paths, "10.0.0.0/8#1"),
  wire.announce({ asn: wire.LOCAL_AS, rib: "loc-rib" }, "10.1.0.0/16", []),
  wire.endOfRib(wide),
  wire.peerDown(narrow),
]);
