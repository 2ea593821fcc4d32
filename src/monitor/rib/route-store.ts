/**
 * The live routes. Each is a row, which its RIB finds by prefix and path identifier, and which is
 * linked to the other routes for its prefix. This file stores states; it decides none.
 */
import type { ReceivedBgpsecPath } from "../../bgp/bgpsec-path.js";
import type { Nlri } from "../../bgp/route-update.js";
import type { Family, Prefix } from "../../resources/prefix.js";
import type { Announced } from "../../verify/route.js";
import type { Failure } from "../../verify/verdicts.js";
import { Paths } from "./paths.js";
import { PrefixTree } from "./prefix-tree.js";
import { HASH_SEED, mixHash, RowIndex, Rows } from "./rows.js";

/** Columns. NODE is twice the prefix's node, and one more for IPv6. */
const [NEXT_IN_BUCKET, NODE, PATH_ID, PATH, NEXT, PREVIOUS, SINCE, RIB_AND_STATES] = [
  0, 1, 2, 3, 4, 5, 6, 7,
];
const WIDTH = 8;
const STATES = 0x7fff;
const HAS_PATH_ID = 0x8000;
const RIB_SHIFT = 16;
export const MOST_RIBS = 1 << (32 - RIB_SHIFT);

/** Of a route's row, and its share of the hash tables and the prefix tree. */
const ROUTE_BYTES = 64;
/** Of the objects that hold a route's signatures. */
const SIGNED_BYTES = 600;

/** The routes of one peer in one RIB. */
export interface StoredRib {
  readonly id: number;
  readonly routes: RowIndex;
  /** How many routes have each combination of states. */
  readonly counts: Map<number, number>;
  /** Roughly what they take, with each path counted as if no other route had it. */
  bytes: number;
}

/** What a route with an FC path attribute or a BGPsec_PATH has besides its row. */
export interface Signatures {
  readonly fcAttribute: Uint8Array | undefined;
  readonly bgpsec: ReceivedBgpsecPath | undefined;
  readonly sharesUpdate: boolean;
  /** From the last verification: the states, the ASes whose keys decided them, and why it fails. */
  verified?: { states: number; ases: readonly number[]; failures: readonly Failure[] };
}

function hashOf(node: number, pathId: number): number {
  return pathId === 0 ? node : node + mixHash(HASH_SEED, pathId);
}

function bytesOf(signatures: Signatures | undefined): number {
  if (!signatures) return 0;
  const { fcAttribute, bgpsec } = signatures;
  return SIGNED_BYTES + (fcAttribute?.length ?? 0) + (bgpsec?.attribute.length ?? 0);
}

export class RouteStore {
  readonly paths = new Paths();
  readonly trees: Record<Family, PrefixTree> = { 4: new PrefixTree(4), 6: new PrefixTree(6) };
  /** By route. */
  readonly signatures = new Map<number, Signatures>();
  readonly #rows = new Rows(WIDTH);
  readonly #ribs: (StoredRib | undefined)[] = [];
  #signatureBytes = 0;

  get count(): number {
    return this.#rows.count;
  }

  /** One more than the highest route. */
  get end(): number {
    return this.#rows.end;
  }

  /** Roughly the memory that it takes. */
  get bytes(): number {
    return this.count * ROUTE_BYTES + this.paths.bytes + this.#signatureBytes;
  }

  /** Undefined if there are too many. */
  addRib(): StoredRib | undefined {
    const free = this.#ribs.indexOf(undefined);
    const id = free < 0 ? this.#ribs.length : free;
    if (id >= MOST_RIBS) return undefined;
    const rows = this.#rows;
    const routes = new RowIndex(rows, NEXT_IN_BUCKET, (route) =>
      hashOf(rows.get(route, NODE), rows.get(route, PATH_ID)),
    );
    this.#ribs[id] = { id, routes, counts: new Map(), bytes: 0 };
    return this.#ribs[id];
  }

  removeRib(rib: StoredRib): void {
    rib.routes.drain((route) => this.#discard(rib, route));
    this.#ribs[rib.id] = undefined;
  }

  /** The route, or 0. */
  find(rib: StoredRib, { prefix, pathId = 0 }: Nlri): number {
    const node = this.trees[prefix.family].find(prefix);
    return node === 0 ? 0 : this.#lookUp(rib, 2 * node + Number(prefix.family === 6), pathId);
  }

  /** The route. If it is new, its states are pending, and the caller must give it a path. */
  findOrAdd(rib: StoredRib, nlri: Nlri): number {
    const { prefix, pathId = 0 } = nlri;
    const tree = this.trees[prefix.family];
    const node = tree.add(prefix);
    const key = 2 * node + Number(prefix.family === 6);
    const known = this.#lookUp(rib, key, pathId);
    if (known !== 0) return known;
    const rows = this.#rows;
    const route = rows.add();
    const next = tree.firstRoute(node);
    rows.set(route, NODE, key);
    rows.set(route, PATH_ID, pathId);
    rows.set(route, NEXT, next);
    rows.set(
      route,
      RIB_AND_STATES,
      (rib.id << RIB_SHIFT) | (nlri.pathId === undefined ? 0 : HAS_PATH_ID),
    );
    if (next !== 0) rows.set(next, PREVIOUS, route);
    tree.setFirstRoute(node, route);
    rib.routes.add(route, hashOf(key, pathId));
    rib.bytes += ROUTE_BYTES;
    return route;
  }

  /** The route with the same prefix and path identifier in another RIB, or 0. */
  twinIn(rib: StoredRib, route: number): number {
    return this.#lookUp(rib, this.#rows.get(route, NODE), this.pathIdOf(route));
  }

  remove(rib: StoredRib, route: number): void {
    rib.routes.remove(route);
    this.#discard(rib, route);
  }

  /** Gives a route what was announced for it. */
  assign(route: number, path: number, signatures: Signatures | undefined): void {
    const rib = this.#ribOf(route);
    this.paths.holdAgain(path);
    this.#releaseAttributes(rib, route);
    this.#rows.set(route, PATH, path);
    rib.bytes += this.paths.bytesOf(path) + bytesOf(signatures);
    this.#signatureBytes += bytesOf(signatures);
    if (signatures) this.signatures.set(route, signatures);
  }

  setStates(route: number, states: number): void {
    const rib = this.#ribOf(route);
    this.#uncount(rib, route);
    this.#rows.set(
      route,
      RIB_AND_STATES,
      (this.#rows.get(route, RIB_AND_STATES) & ~STATES) | states,
    );
    rib.counts.set(states, (rib.counts.get(states) ?? 0) + 1);
  }

  setSince(route: number, time: number): void {
    this.#rows.set(route, SINCE, time);
  }

  statesOf(route: number): number {
    return this.#rows.get(route, RIB_AND_STATES) & STATES;
  }

  ribIdOf(route: number): number {
    return this.#rows.get(route, RIB_AND_STATES) >>> RIB_SHIFT;
  }

  /** 0 for a number that is not in use. */
  pathOf(route: number): number {
    return this.#rows.get(route, PATH);
  }

  pathIdOf(route: number): number {
    return this.#rows.get(route, PATH_ID);
  }

  hasPathId(route: number): boolean {
    return (this.#rows.get(route, RIB_AND_STATES) & HAS_PATH_ID) !== 0;
  }

  sinceOf(route: number): number {
    return this.#rows.get(route, SINCE);
  }

  /** Another route for the same prefix, or 0 after the last. */
  nextOf(route: number): number {
    return this.#rows.get(route, NEXT);
  }

  treeOf(route: number): PrefixTree {
    return this.trees[this.#rows.get(route, NODE) & 1 ? 6 : 4];
  }

  nodeOf(route: number): number {
    return this.#rows.get(route, NODE) >>> 1;
  }

  prefixOf(route: number): Prefix {
    return this.treeOf(route).prefixOf(this.nodeOf(route));
  }

  nlriOf(route: number): Nlri {
    return {
      prefix: this.prefixOf(route),
      pathId: this.hasPathId(route) ? this.pathIdOf(route) : undefined,
    };
  }

  routesOf(rib: StoredRib): number[] {
    return rib.routes.all();
  }

  announcedOf(route: number): Announced {
    const { fcAttribute, bgpsec, sharesUpdate = false } = this.signatures.get(route) ?? {};
    const asPath = this.paths.asPathOf(this.pathOf(route));
    return { prefix: this.prefixOf(route), asPath, fcAttribute, bgpsec, sharesUpdate };
  }

  #ribOf(route: number): StoredRib {
    return this.#ribs[this.ribIdOf(route)]!;
  }

  #lookUp({ routes }: StoredRib, node: number, pathId: number): number {
    const rows = this.#rows;
    let route = routes.first(hashOf(node, pathId));
    while (route !== 0 && (rows.get(route, NODE) !== node || rows.get(route, PATH_ID) !== pathId))
      route = routes.next(route);
    return route;
  }

  /** A new route has no states, and has not been counted. */
  #uncount({ counts }: StoredRib, route: number): void {
    const states = this.statesOf(route);
    if (states !== 0) counts.set(states, counts.get(states)! - 1);
  }

  #releaseAttributes(rib: StoredRib, route: number): void {
    const path = this.pathOf(route);
    if (path === 0) return;
    const signed = bytesOf(this.signatures.get(route));
    if (signed > 0) this.signatures.delete(route);
    this.#signatureBytes -= signed;
    rib.bytes -= this.paths.bytesOf(path) + signed;
    this.paths.release(path);
  }

  #discard(rib: StoredRib, route: number): void {
    const rows = this.#rows;
    const [previous, next] = [rows.get(route, PREVIOUS), rows.get(route, NEXT)];
    if (next !== 0) rows.set(next, PREVIOUS, previous);
    if (previous !== 0) rows.set(previous, NEXT, next);
    else this.treeOf(route).setFirstRoute(this.nodeOf(route), next);
    this.#releaseAttributes(rib, route);
    this.#uncount(rib, route);
    rib.bytes -= ROUTE_BYTES;
    rows.remove(route);
  }
}
