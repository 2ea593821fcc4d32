/** The routes of one router's BMP session, or of one file, by peer and RIB. */
import type { Rib } from "../../bgp/bmp/peer-header.js";
import { limits } from "../../limits.js";
import type { FeedReport, PeerReport } from "../reports.js";
import type { PeerRib, RibOwner, Ribs } from "../rib/ribs.js";

export type PeerOwner = Omit<RibOwner, "source">;

interface Peer {
  /** Stands for it in reports while it has no RIB. */
  readonly owner: RibOwner;
  readonly ribs: Map<Rib, PeerRib>;
  up: boolean;
}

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
    for (const rib of peer.ribs.values()) this.#ribs.remove(rib);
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
      this.#ribs.remove(from);
    }
  }

  /** Undefined until `addRib` has made it. */
  ribOf(key: string, rib: Rib): PeerRib | undefined {
    return this.#peers.get(key)?.ribs.get(rib);
  }

  addRib(key: string, owner: PeerOwner): PeerRib {
    if (!this.#peers.get(key)?.up) this.peerUp(key, owner);
    const rib = this.#ribs.add({ ...owner, source: this.report });
    this.#peers.get(key)!.ribs.set(owner.rib, rib);
    return rib;
  }

  clear(): void {
    for (const rib of this.ribs) this.#ribs.remove(rib);
    this.#peers.clear();
  }

  peerReports(): PeerReport[] {
    return [...this.#peers.values()].flatMap(({ owner, ribs, up }) =>
      ribs.size === 0
        ? this.#ribs.report(owner, up)
        : Array.from(ribs.values(), (rib) => this.#ribs.report(rib.owner, up, rib)),
    );
  }
}
