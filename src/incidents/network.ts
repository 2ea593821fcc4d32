/** The networks that are watched, and the search for those that an AS or a prefix belongs to. */
import { appendTo } from "../base/collections.js";
import { InputError } from "../base/errors.js";
import { NEVER } from "../base/time.js";
import { vrpTableOf } from "../payloads/vrp-builder.js";
import { coveringVrps, type VrpTable } from "../payloads/vrp-table.js";
import { addressBits, type Prefix, parsePrefix } from "../resources/prefix.js";

/** As the operator gave it. */
export interface Network {
  readonly name: string;
  readonly asns: readonly number[];
  /** Each as `parseListedPrefix` reads it. */
  readonly prefixes: readonly string[];
  /** If given, the only ASes that may take routes from its own. */
  readonly upstreams?: readonly number[] | undefined;
  /** The names of its channels; by default all. */
  readonly notify?: readonly string[] | undefined;
}

/** A network with what the RPKI adds to it. */
export interface NetworkSpace extends Network {
  /** Of its ASes' VRPs. */
  readonly vrpPrefixes: readonly string[];
  /** Other ASes' VRPs for its space. They still count while their trust anchor has failed. */
  readonly delegated: readonly { asn: number; prefix: string; maxLength: number }[];
}

/** Such as 192.0.2.0/24, or with the longest routes that are expected, 2001:db8::/32-48. */
export function parseListedPrefix(text: string): { prefix: Prefix; maxLength: number } {
  const [, plain = text, longest] = /^(.*\/\d+)-(\d+)$/.exec(text.trim()) ?? [];
  const prefix = parsePrefix(plain);
  const [maxLength, bits] = [Number(longest ?? prefix.length), addressBits(prefix.family)];
  if (maxLength >= prefix.length && maxLength <= bits) return { prefix, maxLength };
  throw new InputError(`in ${text}, the longest length must be from ${prefix.length} to ${bits}`);
}

/** One prefix of one network. */
export interface Claim {
  readonly network: NetworkSpace;
  readonly prefix: Prefix;
  readonly maxLength: number;
  /** Otherwise it is the prefix of a VRP. */
  readonly listed: boolean;
}

function claimsOf(network: NetworkSpace): Claim[] {
  return [
    ...network.prefixes.map((text) => ({ network, ...parseListedPrefix(text), listed: true })),
    ...network.vrpPrefixes
      .map(parsePrefix)
      .map((prefix) => ({ network, prefix, maxLength: prefix.length, listed: false })),
  ];
}

const none: readonly never[] = [];

/** Addresses fall into 2^20 buckets, by the 20 bits that end here. */
const BUCKETS = 2 ** 20;
const BUCKET_ENDS_AT = { 4: 20, 6: 32 };

function bucketOf({ family, words }: Prefix): number {
  return (words[0]! >>> (32 - BUCKET_ENDS_AT[family])) % BUCKETS;
}

export class NetworkIndex {
  readonly claims: readonly Claim[];
  /** The ASes of the networks that list their upstreams. */
  readonly asesWithUpstreams: ReadonlySet<number>;
  readonly #byAs = new Map<number, NetworkSpace[]>();
  /** A VRP table is searched by prefix. In this one, a row's AS is the index of a claim. */
  readonly #byPrefix: VrpTable;
  /** 1 for each bucket that a claim reaches into. It spares most routes the search. */
  readonly #claimed = new Uint8Array(BUCKETS);

  constructor(networks: readonly NetworkSpace[]) {
    for (const network of networks)
      for (const asn of network.asns) appendTo(this.#byAs, asn, network);
    this.asesWithUpstreams = new Set(networks.flatMap((it) => (it.upstreams ? it.asns : [])));
    this.claims = networks.flatMap(claimsOf);
    for (const { prefix } of this.claims) {
      const buckets = 2 ** Math.max(0, BUCKET_ENDS_AT[prefix.family] - prefix.length);
      this.#claimed.fill(1, bucketOf(prefix), bucketOf(prefix) + buckets);
    }
    this.#byPrefix = vrpTableOf(
      this.claims.map(({ prefix, maxLength }, asn) => ({
        prefix,
        maxLength,
        asn,
        ta: "",
        expires: NEVER,
      })),
    );
  }

  get ases(): number[] {
    return [...this.#byAs.keys()];
  }

  withAs(asn: number | null | undefined): readonly NetworkSpace[] {
    return (typeof asn === "number" && this.#byAs.get(asn)) || none;
  }

  /** The most specific first. */
  covering(prefix: Prefix): readonly Claim[] {
    if (this.#claimed[bucketOf(prefix)] === 0) return none;
    return coveringVrps(this.#byPrefix, prefix).map(({ asn }) => this.claims[asn]!);
  }
}
