/** What the demo's router, in AS64511, reports by BMP: the routes of its two customers in fixtures/demo.toml. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  endsOfRib,
  initiation,
  peerUp,
  routeMonitoring,
  type Speaker,
  withdrawal,
} from "../bgp/bmp/write.js";
import { parseHex } from "../bgp/cursor.js";
import { MESSAGE_OCTETS, writeUpdate } from "../bgp/update.js";
import { parsePrefix, parsePrefixOrAddress } from "../resources/prefix.js";
import { originateRoute, propagateRoute } from "../verify/sign.js";

function speaker(address: string, asn: number, role: Speaker["role"]): Speaker {
  return { address: parsePrefixOrAddress(address), asn, role };
}

const router = speaker("203.0.113.11", 64511, "provider");
const customers = [
  speaker("203.0.113.1", 64500, "customer"),
  speaker("203.0.113.2", 64501, "customer"),
];
const IPV6_NEXT_HOP = parsePrefixOrAddress("2001:db8:f000::1");

const unsignedRoutes: [prefix: string, asPath: number[]][] = [
  ["2001:db8:1000::/36", [64500]],
  ["2001:db8:96::/48", [64500, 64496]],
  ["198.51.100.0/24", [64500, 64497]],
  ["2001:db8:2000::/36", [64501]],
  ["198.51.100.0/24", [64501, 64497]],
  ["203.0.113.0/25", [64501, 64498]],
  ["203.0.113.128/25", [64501, 64498, 64502]],
  ["2001:db8:99::/48", [64501, 64499]],
  // A hijack: AS64499 announces half of AS64497's prefix.
  ["198.51.100.128/25", [64501, 64499]],
  // A leak: AS64497 passes a route from one of its providers to the other.
  ["2001:db8:96::/48", [64501, 64497, 64500, 64496]],
  // A forged hop: AS64501 is no neighbour of AS64496.
  ["192.0.2.0/24", [64501, 64496]],
];

/** A hijack that is withdrawn once it is an incident, so that one resolves. */
export const briefHijack = {
  prefix: "192.0.2.128/25",
  asPath: [64501, 64499],
  fcAttribute: undefined,
};

/** The honest route to that last prefix, signed by both its ASes. */
function signedRoute(keys: string): { prefix: string; asPath: number[]; fcAttribute?: string } {
  const key = (name: string): string => readFileSync(join(keys, `${name}.pem`), "utf8");
  const first = { prefix: "192.0.2.0/24", localAs: 64496, neighborAs: 64500 };
  const { route } = originateRoute(first, key("AS64496-edge"));
  const second = propagateRoute(
    { ...route, localAs: 64500, neighborAs: router.asn },
    key("AS64500-core"),
  );
  return { ...second.route, asPath: [64500, 64496] };
}

/** `keys` is the folder of the routers' private keys. `end` withdraws the brief hijack, which `routes` does not count. */
export function demoFeed(keys: string): { bytes: Buffer; routes: number; end: Buffer } {
  const routes = [
    signedRoute(keys),
    ...unsignedRoutes.map(([prefix, asPath]) => ({ prefix, asPath, fcAttribute: undefined })),
  ];
  const updates = [briefHijack, ...routes].map(({ prefix: text, asPath, fcAttribute }) => {
    const peer = customers.find(({ asn }) => asn === asPath[0])!;
    const prefix = parsePrefix(text);
    const route = {
      prefix,
      nextHop: prefix.family === 4 ? peer.address : IPV6_NEXT_HOP,
      asPath,
      fcAttribute: fcAttribute === undefined ? undefined : parseHex(fcAttribute),
      internal: false,
    };
    return routeMonitoring(peer, writeUpdate(route, MESSAGE_OCTETS));
  });
  const bytes = Buffer.concat([
    initiation("demo-edge", "the router of pathlet demo"),
    ...customers.map((peer) => peerUp(router, peer)),
    ...updates,
    ...customers.flatMap(endsOfRib),
  ]);
  const end = Buffer.from(withdrawal(customers[1]!, parsePrefix(briefHijack.prefix)));
  return { bytes, routes: routes.length, end };
}
