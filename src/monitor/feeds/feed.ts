/** The routes of one router's BMP session, or of one file, by peer and RIB. */

import { currentTime } from "../../base/time.js";
import type { Rib } from "../../bgp/bmp/peer-header.js";
import { limits } from "../../limits.js";
import type { FeedState } from "../news.js";
import type { FeedReport, PeerReport } from "../reports.js";
import { isComplete, type PeerRib, type RibOwner, type Ribs } from "../rib/ribs.js";

export type PeerOwner = Omit<RibOwner, "source">;

interface Peer {
  /** Stands for it in reports while it has no RIB. */
  readonly owner: RibOwner;
  readonly ribs: Map<Rib, PeerRib>;
  up: boolean;
}

/** How long after it has connected a feed has told all that it is going to. RIS Live sends no table. */
const SETTLE_SECONDS = { bmp: limits.quietSeconds, file: 0, "ris-live": 86_400 };

/** These two stay the same across a restart. */
export const feedIdOf = ({ source, router, name }: FeedReport): string =>
  `${source} ${router} ${name}`;
export const peerIdOf = ({ distinguisher, address, asn }: PeerOwner): string =>
  JSON.stringify([distinguisher, address, asn]);

export class Feed {
  readonly report: FeedReport;
  /** Ends it for a reason that lies outside it. */
  readonly end: (reason: string) => void;
  readonly #ribs: Ribs;
  readonly #peers = new Map<string, Peer>();

  constructor(ribs: Ribs, report: FeedReport, end: (reason: string) => void) {
    this.#ribs = ribs;
    this.report = report;
    this.end = end;
  }

  get ribs(): PeerRib[] {
    return [...this.#peers.values()].flatMap(({ ribs }) => [...ribs.values()]);
  }

  /** Roughly what its routes take. */
  get bytes(): number {
    return this.ribs.reduce((sum, { stored }) => sum + stored.bytes, 0);
  }

  peerUp(key: string, owner: PeerOwner): void {
    if (this.#peers.size >= limits.bmpPeers) {
      for (const [other, { up }] of this.#peers) if (!up) this.#peers.delete(other);
    }
    this.#peers.set(key, { owner: { ...owner, source: this.report }, ribs: new Map(), up: true });
  }

  /** Drops its routes. It stays in the reports, as down, under the first RIB that it had. */
  peerDown(key: string): void {
    const peer = this.#peers.get(key);
    if (!peer) return;
    const [first] = peer.ribs.values();
    for (const rib of peer.ribs.values()) this.#ribs.remove(rib, "peer-down");
    this.#peers.set(key, { owner: first?.owner ?? peer.owner, ribs: new Map(), up: false });
  }

  /** Gives a peer's RIBs another owner. Their routes are judged anew as they are copied. */
  changePeer(
    key: string,
    ownerOf: (rib: Rib) => PeerOwner,
    copy: (from: PeerRib, to: PeerRib) => void,
  ): void {
    const peer = this.#peers.get(key)!;
    this.peerUp(key, ownerOf(peer.owner.rib));
    for (const [name, from] of peer.ribs) {
      const to = this.addRib(key, ownerOf(name));
      copy(from, to);
      const { ended, passedOver, malformed, lost } = from;
      Object.assign(to, { ended, passedOver, malformed, lost });
      this.#ribs.remove(from, "withdrawn");
    }
  }

  /** Undefined until `addRib` has made it. */
  ribOf(key: string, rib: Rib): PeerRib | undefined {
    return this.#peers.get(key)?.ribs.get(rib);
  }

  addRib(key: string, owner: PeerOwner): PeerRib {
    if (!this.#peers.get(key)?.up) this.peerUp(key, owner);
    const { ribs } = this.#peers.get(key)!;
    const rib = this.#ribs.add({ ...owner, source: this.report }, ribs);
    ribs.set(owner.rib, rib);
    return rib;
  }

  clear(): void {
    for (const rib of this.ribs) this.#ribs.remove(rib, "feed-lost");
    this.#peers.clear();
  }

  /** Whether it has said anything that a router would. */
  get hasSpoken(): boolean {
    return this.report.source !== "bmp" || this.report.name !== null || this.#peers.size > 0;
  }

  state(): FeedState {
    const { report } = this;
    const isReliable = ({ up, ribs }: Peer): boolean =>
      !up ||
      ([...ribs.values()].every(isComplete) && this.#ribs.countsOf(ribs.values()).pending === 0);
    const settled = currentTime() - report.since >= SETTLE_SECONDS[report.source];
    // A peer that is up with no routes yet, or is a collector's, is judged as one that is not listed.
    const listed = [...this.#peers.values()].filter(
      (it) => !it.up || (it.ribs.size > 0 && !it.owner.atCollector),
    );
    const peers = new Map(listed.map((peer) => [peerIdOf(peer.owner), isReliable(peer)]));
    return { id: feedIdOf(report), report, settled, peers };
  }

  peerReports(): PeerReport[] {
    return [...this.#peers.values()].flatMap(({ owner, ribs, up }) =>
      ribs.size === 0
        ? this.#ribs.report(owner, up)
        : Array.from(ribs.values(), (rib) => this.#ribs.report(rib.owner, up, rib)),
    );
  }
}
