/** The library's part for studies: plain routes from a dump, a table from plain data, and drafts. */
import { expectType, readOptions } from "../base/arguments.js";
import { appendTo } from "../base/collections.js";
import { InputError } from "../base/errors.js";
import { type AsPath, type AsPathInput, parseAsPath } from "../bgp/as-path.js";
import { FC_ATTRIBUTE_TYPE } from "../bgp/fc-attribute.js";
import { checkedSnapshot, type Snapshot } from "../payloads/snapshot.js";
import { parseAsn } from "../resources/asn.js";
import { type Intent, usualIntents } from "../resources/intent.js";
import { formatAddress, formatPrefix, parsePrefix } from "../resources/prefix.js";
import { snapshotFromExport } from "./from-export.js";
import { parseSession } from "./request.js";
import { Announcements, failsPath } from "./suggest/announcements.js";
import { countNeighbors, type SeenPath } from "./suggest/evidence.js";
import { type Suggestion, suggest } from "./suggest/index.js";
import { planRoas } from "./suggest/roas.js";
import { viewpointOf } from "./viewpoint.js";

export interface DumpRoute {
  time: number;
  peer: string;
  peerAs: number;
  prefix: string;
  asPath: AsPath;
}

/**
 * The unicast announcements of an MRT file, or of any other dump that `pathlet audit` reads.
 * @throws InputError at the first record that cannot be read.
 */
export async function* readRoutes(
  dump: Uint8Array | AsyncIterable<Uint8Array>,
): AsyncGenerator<DumpRoute> {
  if (!(dump instanceof Uint8Array) && typeof dump?.[Symbol.asyncIterator] !== "function")
    throw new InputError("the dump must be bytes, or a stream of bytes");
  const { readDump } = await import("../bgp/read-dump.js");
  for await (const { routes, faults } of readDump(
    dump instanceof Uint8Array ? [dump] : dump,
    FC_ATTRIBUTE_TYPE,
  )) {
    if (faults.length > 0) throw new InputError(faults[0]);
    for (const { time, peer, prefix, asPath, multicast } of routes)
      if (!multicast)
        yield {
          time,
          peer: formatAddress(peer.address),
          peerAs: peer.asn,
          prefix: formatPrefix(prefix),
          asPath,
        };
  }
}

export interface PlainPayloads {
  vrps?: readonly { asn: number; prefix: string; maxLength?: number }[];
  aspas?: readonly { asn: number; providers: readonly number[] }[];
  commitments?: readonly { asn: number; intents: readonly Intent[] }[];
  routerKeys?: readonly { asn: number; ski: string; pubkey: string }[];
}

const asnOf = (value: unknown): number => parseAsn(String(value));

function objectsIn<Item>(name: string, list: readonly Item[] = []): readonly Item[] {
  expectType(name, list, "a list");
  for (const item of list) expectType(`each of ${name}`, item, "an object");
  return list;
}

/** A table of payloads that never expire. They are checked as those of an export are. */
export function snapshotFromPayloads(payloads: PlainPayloads): Snapshot {
  const lists = {
    vrps: "a list",
    aspas: "a list",
    commitments: "a list",
    routerKeys: "a list",
  } as const;
  const { vrps, aspas, commitments, routerKeys } = readOptions(payloads, lists);
  const unknown = Object.keys(payloads).find((name) => !(name in lists));
  if (unknown) throw new InputError(`"${unknown}" is not one of ${Object.keys(lists).join(", ")}`);
  const document = {
    roas: objectsIn("vrps", vrps).map(({ asn, prefix, maxLength }) => ({
      asn,
      prefix,
      maxLength: maxLength ?? parsePrefix(String(prefix)).length,
    })),
    aspas: objectsIn("aspas", aspas).map(({ asn, providers }) => ({
      customer_asid: asn,
      providers,
    })),
    forwarding_commitments: objectsIn("commitments", commitments).map(({ asn, intents }) => ({
      asid: asn,
      intents,
    })),
    bgpsec_keys: objectsIn("routerKeys", routerKeys),
  };
  return snapshotFromExport(JSON.stringify(document));
}

/** The usual export rules: an AS's own and its customers' routes go to all, the rest to customers only. */
export function deriveIntents(
  neighbors: Partial<Record<"providers" | "customers" | "peers", readonly number[]>>,
): Intent[] {
  const {
    providers = [],
    customers = [],
    peers = [],
  } = readOptions(neighbors, { providers: "a list", customers: "a list", peers: "a list" });
  return usualIntents(customers.map(asnOf), [...providers, ...peers].map(asnOf));
}

/**
 * By AS, a draft for each that a collector's routes show a neighbour of. With a table, each has its
 * ROA plan too, which is slow for many ASes; `asns` then narrows them.
 */
export function suggestDrafts(
  routes: readonly { prefix: string; asPath: AsPathInput; peerAs: number }[],
  options: { snapshot?: Snapshot; asns?: readonly number[] } = {},
): Map<number, Suggestion> {
  const { snapshot, asns } = readOptions(options, { snapshot: "an object", asns: "a list" });
  const published = snapshot && checkedSnapshot(snapshot);
  const policy = { session: parseSession({}), roles: new Map() };
  expectType("the routes", routes, "a list");
  const seen = objectsIn("the routes", routes).map(({ prefix, asPath, peerAs }): SeenPath => {
    const announced = {
      prefix: parsePrefix(String(prefix)),
      asPath: parseAsPath(asPath),
      fcAttribute: undefined,
      sharesUpdate: false,
    };
    return {
      route: viewpointOf({ asn: asnOf(peerAs) }, policy)(announced).route,
      routes: 1,
      failing: 0,
    };
  });
  const byAs = new Map<number, SeenPath[]>();
  for (const path of seen) for (const asn of new Set(path.route.ases)) appendTo(byAs, asn, path);
  const neighborCounts = countNeighbors(seen);
  const wanted = asns?.map(asnOf) ?? [...byAs.keys()].filter((asn) => neighborCounts.has(asn));
  return new Map(
    wanted.map((asn) => {
      const draft = suggest(asn, asns ? seen : byAs.get(asn)!, {
        published,
        neighborCounts,
        mayBeEmpty: true,
      });
      if (!published) return [asn, draft];
      const announcements = new Announcements(asn);
      for (const { route } of seen)
        announcements.add(route.prefix!, route, { failsPath: failsPath(route, published) });
      return [asn, { ...draft, roas: planRoas(asn, announcements.all, published.vrps) }];
    }),
  );
}
