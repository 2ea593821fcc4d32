/** Tables to verify routes against, and routers that sign. */
import { createHash, generateKeyPairSync, sign } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { signedBytes, writeFcAttribute, writeSegment } from "#pathlet/bgp/fc-attribute";
import { parsePrefix } from "#pathlet/resources/prefix";
import { snapshotFromExport } from "#pathlet/verify/from-export";
import { propagateRoute } from "#pathlet/verify/sign";
import { scratch } from "./scratch.js";

export const PREFIX = "192.0.2.0/24";

const routers = new Map();

/** The same key for the same name: `{ privateKey, ski, pubkey }`. */
export function router(name) {
  if (!routers.has(name)) {
    const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const spki = publicKey.export({ format: "der", type: "spki" });
    const ski = createHash("sha1").update(spki.subarray(-65)).digest("hex").toUpperCase();
    routers.set(name, { privateKey, ski, pubkey: spki.toString("base64") });
  }
  return routers.get(name);
}

/**
 * An export. `vrps`: [prefix, maxLength, asn, expires?]; `aspas`: { customer: providers };
 * `intents`: { asn: [[previous, nexthop, origin?]] }; `keys`: ASes, or whole records.
 */
export function exportOf({ vrps = [], aspas = {}, intents = {}, keys = [], built = new Date() }) {
  const intent = ([previousASes, nexthopASes, originASes = []]) => ({
    previousASes,
    nexthopASes,
    originASes,
  });
  const key = (asn) => ({ asn, ski: router(asn).ski, pubkey: router(asn).pubkey });
  return JSON.stringify({
    metadata: built ? { buildtime: built.toISOString() } : {},
    roas: vrps.map(([prefix, maxLength, asn, expires]) => ({
      prefix,
      maxLength,
      asn,
      ta: "test",
      expires,
    })),
    bgpsec_keys: keys.map((it) => (typeof it === "number" ? key(it) : it)),
    aspas: Object.entries(aspas).map(([asn, providers]) => ({
      customer_asid: Number(asn),
      providers,
    })),
    forwarding_commitments: Object.entries(intents).map(([asn, all]) => ({
      asid: Number(asn),
      intents: all.map(intent),
    })),
  });
}

export const tableOf = (contents) => snapshotFromExport(exportOf(contents));

export function scratchFile(contents, name = "file") {
  const path = join(scratch(), name);
  writeFileSync(path, contents);
  return path;
}

export const exportFile = (contents) => scratchFile(exportOf(contents), "rpki.json");

/**
 * Sends a route from the first hop to `receiver`, and gives it as received. A hop is an AS, or
 * `{ localAs, ...request }`; with `legacy: true` it signs nothing. `shared` goes into each request.
 */
export function send(hops, receiver, shared = {}) {
  const all = hops.map((hop) => (typeof hop === "number" ? { localAs: hop } : hop));
  let route = { prefix: shared.prefix ?? PREFIX, asPath: [] };
  for (const [i, { legacy, key, ...hop }] of all.entries()) {
    const request = {
      neighborAs: all[i + 1]?.localAs ?? receiver,
      signUnsigned: true,
      ...shared,
      ...route,
      ...hop,
    };
    if (!legacy) route = propagateRoute(request, router(key ?? hop.localAs).privateKey).route;
    else if (!hop.transparent)
      route = {
        ...route,
        asPath: [...Array(hop.prependCount ?? 1).fill(hop.localAs), ...route.asPath],
      };
  }
  return route;
}

/** One segment for PREFIX, whatever it claims: `{ hops: [previous, current, nexthop], flags, key }`. */
export function segmentOf({ hops, flags = 0, key = hops[1], prependCount = 1 }, revision) {
  const [previousAs, currentAs, nexthopAs] = hops;
  const { ski, privateKey } = router(key);
  const fields = { previousAs, currentAs, nexthopAs, ski, algorithm: 1, flags, prependCount };
  return writeSegment(fields, revision, (head) =>
    sign("sha256", signedBytes(head, parsePrefix(PREFIX), revision), privateKey),
  );
}

/** An FC path attribute of such segments, newest first, in hex. */
export function attributeOf(segments, revision = "2025-04") {
  const written = segments.map((segment) => segmentOf(segment, revision));
  return writeFcAttribute(written, revision, 64, false).toString("hex");
}

/** Where fields lie in a segment, by the drafts' figures. */
export const layout = {
  "2025-04": {
    previous: 0,
    current: 4,
    nexthop: 8,
    ski: 12,
    algorithm: 32,
    flags: 33,
    length: 34,
    signature: 36,
  },
  "06": {
    previous: 1,
    current: 5,
    nexthop: 9,
    ski: 13,
    algorithm: 33,
    flags: 34,
    length: 35,
    signature: 41,
  },
};

/** The route, with its list of segment buffers (newest first) changed in place by `edit`. */
export function tampered(route, edit, revision = "2025-04") {
  const { length, signature } = layout[revision];
  const segments = [];
  for (let rest = Buffer.from(route.fcAttribute, "hex").subarray(4); rest.length > 0; ) {
    segments.push(rest.subarray(0, signature + rest.readUInt16BE(length)));
    rest = rest.subarray(segments.at(-1).length);
  }
  edit(segments);
  const list = Buffer.concat(segments);
  return {
    ...route,
    fcAttribute: Buffer.concat([Buffer.of(0xd0, 64, list.length >> 8, list.length), list]).toString(
      "hex",
    ),
  };
}
