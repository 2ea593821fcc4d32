import { InputError } from "#pathlet/base/errors";
import { formatAsPath } from "#pathlet/bgp/as-path";
import { readDump } from "#pathlet/bgp/read-dump";
import { formatAddress, formatPrefix } from "#pathlet/resources/prefix";
import {
  attribute,
  bgp4mp,
  bytes,
  message,
  NLRI4,
  NLRI6,
  peerTable,
  plainAttributes,
  reach6,
  record,
  rib,
  SEQUENCE,
  segment,
  u16,
  u32,
  update,
} from "./bgp-wire.js";

/** Reads a dump in pieces of `size`: its routes as "address|AS|prefix|path", faults, and any error. */
export async function readAll(data, size = 65_536) {
  const pieces = [];
  for (let at = 0; at < data.length; at += size) pieces.push(data.subarray(at, at + size));
  const result = { routes: [], faults: [], error: undefined };
  try {
    for await (const { routes, faults } of readDump(pieces, 64)) {
      for (const { peer, prefix, asPath } of routes) {
        result.routes.push(
          [formatAddress(peer.address), peer.asn, formatPrefix(prefix), formatAsPath(asPath)].join(
            "|",
          ),
        );
      }
      result.faults.push(...faults);
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    result.error = error.message;
  }
  return result;
}

/** The same, from the lines of `bgpdump -m`, without the reader under test. */
export function routesInText(text) {
  const announced = text
    .split("\n")
    .map((line) => line.split("|"))
    .filter(([, , kind]) => kind === "A" || kind === "B");
  // bgpdump shortens even a single zero group, which RFC 5952 forbids.
  const canonical = (field) =>
    field.replace(/^[^/]*:[^/]*/, (address) =>
      new URL(`http://[${address}]`).hostname.slice(1, -1),
    );
  return announced.map((fields) =>
    [...fields.slice(3, 6).map(canonical), fields[fields[0].endsWith("_AP") ? 7 : 6]].join("|"),
  );
}

const [wide, narrow] = [plainAttributes([64500, 70000]), plainAttributes([64500, 64496], u16)];
const transitional = bytes(
  plainAttributes([64500, 23456], u16),
  attribute(17, segment(SEQUENCE, [70000])),
);
const [v4, v6] = ["198.51.100.1|64500|192.0.2.0/24", "198.51.100.1|64500|2001:db8::/32"];
const oldEntry = (attributes) =>
  bytes(
    "0000 0001 c0000200 18 01".replaceAll(" ", ""),
    u32(1),
    "c6336401",
    u16(64500),
    u16(attributes.length),
    attributes,
  );

/** A record of each kind that bgpdump reads too, with the routes in it. */
export const commonRecords = [
  [record(12, 1, oldEntry(narrow)), `${v4}|64500 64496`],
  [record(12, 1, oldEntry(transitional)), `${v4}|64500 70000`],
  [peerTable([64500, 70000])],
  [
    rib(2, NLRI4, [
      [0, wide],
      [1, wide],
    ]),
    `${v4}|64500 70000`,
    "198.51.100.2|70000|192.0.2.0/24|64500 70000",
  ],
  [rib(4, NLRI6, [[0, wide]]), `${v6}|64500 70000`],
  [rib(8, NLRI4, [[0, wide]]), `${v4}|64500 70000`],
  [rib(10, NLRI6, [[0, wide]]), `${v6}|64500 70000`],
  [bgp4mp(1, 64500, update(transitional)), `${v4}|64500 70000`],
  [bgp4mp(4, 64500, update(bytes(wide, reach6(NLRI6)), "")), `${v6}|64500 70000`],
  [bgp4mp(4, 64500, update(wide), 17), `${v4}|64500 70000`],
  [bgp4mp(8, 64500, update(narrow, `00000001${NLRI4}`)), `${v4}|64500 64496`],
  [bgp4mp(9, 64500, update(wide, `00000001${NLRI4}`), 17), `${v4}|64500 70000`],
  [bgp4mp(4, 64500, message(4))],
  [bgp4mp(0, 64500, "00010002")],
];

/** And the rest: the generic and multicast RIBs, and messages that the dumping router sent. */
export const records = [
  ...commonRecords,
  [rib(6, `000201${NLRI6}`, [[0, wide]]), `${v6}|64500 70000`],
  [rib(12, `00010100000007${NLRI4}`, [[0, wide]]), `${v4}|64500 70000`],
  [rib(3, NLRI4, [[0, wide]]), `${v4}|64500 70000`],
  [rib(6, `000180${NLRI4}`, [[0, wide]])],
  [bgp4mp(6, 64500, update(narrow)), "198.51.100.2|64511|192.0.2.0/24|64500 64496"],
  [
    bgp4mp(11, 64500, update(wide, `00000001${NLRI4}`)),
    "198.51.100.2|64511|192.0.2.0/24|64500 70000",
  ],
];

export const fileOf = (list) => Buffer.concat(list.map(([data]) => data));
export const routesOf = (list) => list.flatMap(([, ...routes]) => routes);

export const dumpText = `TABLE_DUMP2|1700000000|B|198.51.100.1|64500|192.0.2.0/24|64500 64496|IGP|198.51.100.1|0|0||NAG||
BGP4MP|1700000001|STATE|198.51.100.1|64500|3|2
BGP4MP|1700000002|W|198.51.100.1|64500|192.0.2.0/24
BGP4MP_ET_AP|1700000003.000005|A|2001:db8::1|64501|2001:db8::/32|7|(65001 65002) 64501 {1,2}|IGP|2001:db8::1|0|0||NAG||
`;
