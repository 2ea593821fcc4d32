import assert from "node:assert/strict";
import { test } from "node:test";
import { formatAsPath } from "#pathlet/bgp/as-path";
import { BmpFraming } from "#pathlet/bgp/bmp/framing";
import { quirksOf } from "#pathlet/bgp/bmp/quirks";
import { BmpSession } from "#pathlet/bgp/bmp/session";
import { limits } from "#pathlet/limits";
import { formatAddress, formatPrefix } from "#pathlet/resources/prefix";
import {
  attribute,
  bytes,
  CONFED_SEQUENCE,
  message,
  NLRI4,
  NLRI6,
  plainAttributes,
  reach6,
  SEQUENCE,
  segment,
  u16,
  u32,
  update,
} from "../support/bgp-wire.js";
import {
  announce,
  asPathAttribute,
  bmp,
  endOfRib,
  initiation,
  LOCAL_AS,
  monitored,
  nlri,
  otherFamily,
  peerDown,
  peerHeader,
  peerUp,
  tlv,
  withdraw,
} from "../support/bmp-wire.js";

const peer = { asn: 64500 };
const nlriText = ({ prefix, pathId }) =>
  formatPrefix(prefix) + (pathId === undefined ? "" : `#${pathId}`);

/** What the session makes of the messages, fed one byte at a time: a line for each thing. */
function read(...messages) {
  const lines = [];
  const listener = {
    initiation() {},
    peerUp: ({ address, distinguisher, asn, localAs, role }) =>
      lines.push(`up ${distinguisher} ${formatAddress(address)} AS${asn} at AS${localAs} ${role}`),
    peerDown: ({ asn }, reason) => lines.push(`down AS${asn}: ${reason}`),
    ribLost: (_peer, rib, reason) => lines.push(`${rib} lost: ${reason}`),
    routerAsKnown: ({ asn, localAs }) => lines.push(`AS${asn} is at AS${localAs}`),
    termination: (reason) => lines.push(reason),
    update(_peer, rib, { withdrawn, announced, asPath, fault, endOfRib: end, otherFamily: other }) {
      const place = rib === "pre-policy" ? "" : `${rib} `;
      lines.push(...withdrawn.map((it) => `${place}- ${nlriText(it)}${fault ? `: ${fault}` : ""}`));
      lines.push(
        ...announced.map((it) => `${place}+ ${nlriText(it)} ${formatAsPath(asPath)}`.trim()),
      );
      if (end || other) lines.push(end ? "end" : "other");
    },
  };
  const [framing, session] = [new BmpFraming(), new BmpSession(listener, 64)];
  for (const octet of Buffer.concat(messages))
    framing.read(Uint8Array.of(octet), (type, body) => session.read(type, body));
  return lines;
}

/** The same, less the line for the first Peer Up. */
const afterUp = (...messages) => read(...messages).slice(1);

test("the per-peer header gives the RIB, the VRF and an IPv6 peer", () => {
  for (const rib of ["post-policy", "out-pre-policy", "out-post-policy", "loc-rib"]) {
    assert.deepEqual(afterUp(announce({ ...peer, rib }, "2001:db8::/32", [1])), [
      `${rib} + 2001:db8::/32 1`,
    ]);
  }
  for (const [distinguisher, text] of [
    ["0000fbf400000007", "64500:7"],
    ["0001c00002010007", "192.0.2.1:7"],
    ["0002000111700007", "70000:7"],
    ["0009000000000001", "0009000000000001"],
  ]) {
    assert.deepEqual(read(peerUp({ asn: 70000, address: "2001:db8::1", distinguisher })), [
      `up ${text} 2001:db8::1 AS70000 at AS64511 undefined`,
    ]);
  }
});

test("a role comes from our own capability, or else from the peer's (RFC 9234)", () => {
  const roleOf = (options) => read(peerUp(peer, options))[0].split(" ").at(-1);
  const ours = ["provider", "customer", "peer", "route-server", "rs-client"];
  assert.deepEqual(
    ours.map((role) => roleOf({ sent: { role }, received: { role: "provider" } })),
    ["customer", "provider", "peer", "rs-client", "route-server"],
  );
  assert.equal(roleOf({ received: { role: "customer", extended: true } }), "customer");
});

test("withdrawals, End-of-RIB and other families are told apart", () => {
  const ipv6End = monitored(peer, update(attribute(15, u16(2), 1), ""));
  assert.deepEqual(
    afterUp(
      withdraw(peer, "10.0.0.0/8"),
      withdraw(peer, "2001:db8::/32"),
      endOfRib(peer),
      ipv6End,
      otherFamily(peer),
      monitored(peer, update(bytes(plainAttributes([1]), reach6(NLRI6, 2)), "")),
    ),
    ["- 10.0.0.0/8", "- 2001:db8::/32", "end", "end", "other", "other"],
  );
});

test("statistics, mirrored messages, and unknown types of message and of peer are passed over", () => {
  const unknownPeer = bmp(0, bytes(9, peerHeader(peer).subarray(1)), "ff");
  const others = [1, 6, 200].map((type) => bmp(type, peerHeader(peer), "ffff"));
  assert.deepEqual(read(...others, unknownPeer, peerDown(peer)), []);
});

test("path identifiers are read in the direction for which ADD-PATH was negotiated (RFC 7911)", () => {
  const out = { ...peer, rib: "out-post-policy" };
  // With a path identifier, these two prefixes would read as one.
  const plain = ["10.0.0.0/24", "10.0.1.0/24"];
  assert.deepEqual(
    afterUp(
      peerUp(peer, { sent: { addPath: 1 }, received: { addPath: 2 } }),
      announce(peer, "10.0.0.0/8#7", [1]),
      withdraw(peer, "2001:db8::/32#8"),
      announce(out, plain, [1]),
    ),
    ["+ 10.0.0.0/8#7 1", "- 2001:db8::/32#8", ...plain.map((it) => `out-post-policy + ${it} 1`)],
  );
  assert.deepEqual(
    afterUp(peerUp(peer, { sent: { addPath: 3 } }), announce(peer, plain, [1])),
    plain.map((it) => `+ ${it} 1`),
  );
  const own = { asn: LOCAL_AS, rib: "loc-rib" };
  assert.deepEqual(
    afterUp(peerUp(own, { sent: { addPath: 1 } }), peerUp(own), announce(own, "10.0.0.0/8#7", [1])),
    ["loc-rib + 10.0.0.0/8#7 1"],
  );
});

test("a router that leaves out negotiated path identifiers is still understood", () => {
  const up = peerUp(peer, { sent: { addPath: 3 }, received: { addPath: 3 } });
  const ambiguous = announce(peer, "10.0.0.0/32", [1]);
  assert.deepEqual(afterUp(up, announce(peer, "10.0.0.0/8", [1]), ambiguous), [
    "+ 10.0.0.0/8 1",
    "+ 10.0.0.0/32 1",
  ]);
  assert.deepEqual(afterUp(initiation("r", "FRRouting 8.4.4"), up, ambiguous), ["+ 10.0.0.0/32 1"]);
});

test("a router that is expected to leave them out may send them", () => {
  const up = peerUp(peer, { sent: { addPath: 3 }, received: { addPath: 3 } });
  assert.deepEqual(
    afterUp(initiation("r", "FRRouting 99"), up, announce(peer, "10.2.0.0/28#7", [1])),
    ["+ 10.2.0.0/28#7 1"],
  );
});

test("a two-octet path is merged with its AS4_PATH, with the A flag or as the Peer Up negotiated", () => {
  const old = update(
    bytes(plainAttributes([64500, 23456], u16), attribute(17, segment(SEQUENCE, [70000]))),
  );
  const up = peerUp(peer, { received: { fourOctetAs: false } });
  const route = "+ 192.0.2.0/24 64500 70000";
  assert.deepEqual(
    afterUp(
      up,
      monitored({ ...peer, twoOctetAs: true }, old),
      monitored(peer, old),
      announce(peer, "192.0.2.0/24", [64500, 70000]),
    ),
    [route, route, route],
  );
  assert.deepEqual(afterUp(peerUp(peer), monitored(peer, old)), [
    "- 192.0.2.0/24: the AS_PATH is cut short",
  ]);
});

test("FRR's own AS is taken off a path once, and no other router's", () => {
  const frr = initiation("r", "FRRouting 8.4.4");
  const looped = announce(peer, "10.0.0.0/8", [LOCAL_AS, LOCAL_AS, 64500]);
  assert.deepEqual(afterUp(frr, peerUp(peer), looped), ["+ 10.0.0.0/8 64511 64500"]);
  assert.deepEqual(afterUp(initiation(), peerUp(peer), looped), ["+ 10.0.0.0/8 64511 64511 64500"]);
  const [internal, out] = [{ asn: LOCAL_AS }, { ...peer, rib: "out-post-policy" }];
  assert.deepEqual(afterUp(frr, peerUp(internal), announce(internal, "10.0.0.0/8", [LOCAL_AS])), [
    "+ 10.0.0.0/8 64511",
  ]);
  assert.deepEqual(afterUp(frr, peerUp(peer), announce(out, "10.0.0.0/8", [LOCAL_AS])), [
    "out-post-policy + 10.0.0.0/8 64511",
  ]);
  const member = bytes(
    attribute(1, 0),
    attribute(2, segment(CONFED_SEQUENCE, [LOCAL_AS, 64500]), segment(SEQUENCE, [1])),
  );
  assert.deepEqual(afterUp(frr, peerUp(peer), monitored(peer, update(member))), [
    "+ 192.0.2.0/24 (64500) 1",
  ]);
});

test("a repeated Peer Up keeps the session, unless it tells of another", () => {
  assert.deepEqual(
    read(
      peerUp(peer),
      peerUp({ ...peer, rib: "post-policy" }),
      peerUp({ asn: 7 }),
      peerDown({ asn: 0 }),
    ),
    [
      "up null 198.51.100.1 AS64500 at AS64511 undefined",
      "down AS64500: a Peer Up announced another session",
      "up null 198.51.100.1 AS7 at AS64511 undefined",
      "down AS7: the peer closed the session",
    ],
  );
});

test("a Termination gives its reason", () => {
  assert.deepEqual(read(bmp(5, tlv(0, Buffer.from("low memory")), tlv(1, u16(2)))), [
    "the router ended the session: it is out of resources (low memory)",
  ]);
});

const [origin, path, nextHop] = [
  attribute(1, 0),
  asPathAttribute([64500]),
  attribute(3, "c6336401"),
];
const sound = bytes(origin, path, nextHop);

test("RFC 7606: these faults make an UPDATE a withdrawal", () => {
  const internal = { asn: LOCAL_AS };
  for (const [attributes, fault, from = peer] of [
    [bytes("c00101", 0, path, nextHop), "ORIGIN has the wrong flags"],
    [bytes(attribute(1, 0, 0), path, nextHop), "ORIGIN has a length of 2"],
    [bytes(attribute(1, 3), path, nextHop), "ORIGIN has an undefined value"],
    [bytes(path, nextHop), "ORIGIN is missing"],
    [bytes(origin, nextHop), "AS_PATH is missing"],
    [bytes(origin, path), "NEXT_HOP is missing"],
    [
      bytes(origin, attribute(2, 9, 1, u32(1)), nextHop),
      "the AS_PATH has a segment of type 9 with 1 ASes",
    ],
    [bytes(origin, attribute(2, 2, 0), nextHop), "the AS_PATH has a segment of type 2 with 0 ASes"],
    [bytes(origin, attribute(2, 2, 2, u32(1)), nextHop), "the AS_PATH is cut short"],
    [bytes(origin, path, attribute(3, "c633")), "NEXT_HOP has a length of 2"],
    [bytes(sound, attribute(4, "00")), "MULTI_EXIT_DISC has a length of 1"],
    [bytes(sound, attribute(8)), "COMMUNITIES has a length of 0"],
    [bytes(sound, attribute(16, u32(1))), "EXTENDED_COMMUNITIES has a length of 4"],
    [bytes(sound, attribute(25, u32(1))), "IPV6_EXTENDED_COMMUNITIES has a length of 4"],
    [bytes(sound, "c0630900"), "an attribute runs past the end of the list"],
    [bytes(sound, "c063"), "an attribute runs past the end of the list"],
    [bytes(sound, attribute(5, "00")), "LOCAL_PREF has a length of 1", internal],
    [bytes(sound, attribute(9, "00")), "ORIGINATOR_ID has a length of 1", internal],
    [bytes(sound, attribute(10, "0000")), "CLUSTER_LIST has a length of 2", internal],
  ]) {
    assert.deepEqual(afterUp(peerUp(from), monitored(from, update(attributes))), [
      `- 192.0.2.0/24: ${fault}`,
    ]);
  }
  assert.deepEqual(
    afterUp(monitored(peer, update(bytes(reach6(NLRI6), attribute(1, 7), path), ""))),
    ["- 2001:db8::/32: ORIGIN has an undefined value"],
  );
});

test("RFC 7606: these faults cost only the attribute", () => {
  const discarded = [5, 6, 7, 9, 10].map((type) => attribute(type, "00"));
  for (const extra of [
    ...discarded,
    attribute(1, 9),
    asPathAttribute([7]),
    attribute(33, "abab"),
  ]) {
    assert.deepEqual(afterUp(peerUp(peer), monitored(peer, update(bytes(sound, extra)))), [
      "+ 192.0.2.0/24 64500",
    ]);
  }
});

test("before export policy and in a Loc-RIB, attributes may be empty or absent (RFC 8671 §5.2)", () => {
  for (const rib of ["out-pre-policy", "loc-rib"]) {
    assert.deepEqual(
      afterUp(monitored({ ...peer, rib }, update(bytes(attribute(1), attribute(3))))),
      [`${rib} + 192.0.2.0/24`],
    );
  }
});

test("a stream whose peers cannot be told is refused, with the cause", () => {
  for (const [stream, cause] of [
    [bytes(4, u32(6), 4), /BMP version 4 is not supported/],
    [Buffer.from("GET / HTTP/1.1"), /this is not BMP: a message starts with 71/],
    [bytes(3, u32(5), 4), /claims 5 bytes/],
    [bytes(3, u32(limits.bmpMessageBytes + 1), 4), /claims 262145 bytes; it must have 6 to 262144/],
    [bmp(0, "0000"), /the per-peer header runs past the end/],
  ]) {
    assert.throws(() => read(stream), { name: "InputError", message: cause });
  }
});

test("an UPDATE whose routes cannot be told costs its RIB, and the stream goes on", () => {
  const unreach = attribute(15, u16(2), 1, NLRI6);
  const inUpdate = (...parts) => monitored(peer, update(...parts));
  for (const [stream, cause] of [
    [monitored(peer, message(4)), /the UPDATE has type 4, not 2/],
    [monitored(peer, message(2, u16(9))), /withdrawn routes runs past the end/],
    [inUpdate(sound, "21c000020000"), /an IPv4 prefix of length 33/],
    [inUpdate(sound, NLRI4.slice(0, -2)), /the UPDATE is cut short/],
    [inUpdate("", "", "18c0"), /withdrawn routes is cut short/],
    [inUpdate(bytes(sound, reach6(NLRI6), reach6(nlri("::/0")))), /MP_REACH_NLRI is repeated/],
    [inUpdate(bytes(unreach, unreach), ""), /MP_UNREACH_NLRI is repeated/],
    [
      inUpdate(bytes(sound, attribute(14, u16(2), 1, 4, u32(1), 0, NLRI6))),
      /a next hop of 4 octets/,
    ],
    [inUpdate(bytes(origin, "4002ff"), ""), /in an UPDATE that shows no prefix/],
  ]) {
    const [lost, next] = afterUp(stream, announce(peer, "10.0.0.0/8", [1]));
    assert.match(lost, /^pre-policy lost: /);
    assert.match(lost, cause);
    assert.equal(next, "+ 10.0.0.0/8 1");
  }
});

test("IOS XR, whose sysDescr is also a version number, is not taken for GoBGP", () => {
  const omits = (description) =>
    quirksOf({ name: "r", description }, "post-policy").has("omitsPathIds");
  assert.deepEqual(["3.36.0", "7.4.1", "24.1.1"].map(omits), [true, false, false]);
});

test("FRR's AS is taken off only before 10.7, and only while its paths have it", () => {
  const forged = announce(peer, "10.0.0.0/8", [LOCAL_AS, 64500]);
  const last = (version, ...more) =>
    read(initiation("r", `FRRouting ${version}`), peerUp(peer), ...more, forged).at(-1);
  assert.deepEqual(
    [
      last("10.6.1"),
      last("10.7.0"),
      last("11.0"),
      last("10.5.1", announce(peer, "10.0.0.0/8", [64500])),
    ],
    ["+ 10.0.0.0/8 64500", ...Array(3).fill("+ 10.0.0.0/8 64511 64500")],
  );
});

test("FRR's Loc-RIB may have two-octet paths, whatever its Peer Up says", () => {
  const own = { asn: LOCAL_AS, rib: "loc-rib" };
  const narrow = monitored(own, update(plainAttributes([LOCAL_AS, 64500, 64499], u16)));
  assert.deepEqual(afterUp(initiation("r", "FRRouting 10.2.1"), peerUp(own), narrow), [
    "loc-rib + 192.0.2.0/24 64500 64499",
  ]);
});

test("path identifiers that no Peer Up has announced give no false routes", () => {
  const own = { asn: LOCAL_AS, rib: "loc-rib" };
  assert.deepEqual(afterUp(announce(own, "2001:db8::/48#1", [1])), ["loc-rib + 2001:db8::/48#1 1"]);
});

test("a route that came without its path identifier goes when one with an identifier comes or goes", () => {
  const up = peerUp(peer, { sent: { addPath: 3 }, received: { addPath: 3 } });
  const [dumped, later] = [announce(peer, "10.3.0.0/32", [1]), withdraw(peer, "10.3.0.0/32#1")];
  assert.deepEqual(afterUp(initiation("GoBGP", "3.36.0"), up, dumped, later), [
    "+ 10.3.0.0/32 1",
    "- 10.3.0.0/32",
    "- 10.3.0.0/32#1",
  ]);
});
