/** A recorded BMP stream as a dump. */
import { InputError } from "../../base/errors.js";
import type { DumpBatch, DumpReader, Peer } from "../dump.js";
import type { RouteUpdate } from "../route-update.js";
import { BmpFraming } from "./framing.js";
import type { Rib } from "./peer-header.js";
import type { BmpPeer } from "./rib-reader.js";
import { type BmpListener, BmpSession } from "./session.js";

export class BmpDumpReader implements DumpReader, BmpListener {
  readonly format = "bmp";
  readonly #framing = new BmpFraming();
  readonly #session: BmpSession;
  /** In a dump, each RIB of a peer is a peer of its own. */
  readonly #peers = new Map<string, Map<Rib, Peer>>();
  #batch!: DumpBatch;

  constructor(fcAttributeType: number) {
    this.#session = new BmpSession(this, fcAttributeType);
  }

  read(bytes: Uint8Array, batch: DumpBatch): void {
    this.#batch = batch;
    this.#framing.read(bytes, (type, body) => {
      try {
        this.#session.read(type, body);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        batch.faults.push(`${this.#place}: ${error.message}`);
      }
    });
  }

  end(): void {
    if (!this.#framing.betweenMessages)
      throw new InputError(`it is cut short, in the ${this.#place}`);
  }

  initiation(): void {}

  termination(): void {}

  peerUp(peer: BmpPeer): void {
    this.#peers.set(peer.key, new Map());
  }

  peerDown(down: BmpPeer): void {
    const { removals, routes } = this.#batch;
    for (const peer of this.#peers.get(down.key)?.values() ?? [])
      removals?.push({ after: routes.length, peer });
    this.#peers.delete(down.key);
  }

  ribLost(from: BmpPeer, rib: Rib, reason: string): void {
    const { removals, routes, faults } = this.#batch;
    removals?.push({ after: routes.length, peer: this.#peerFor(from, rib) });
    faults.push(`${this.#place}: ${reason}`);
  }

  /** The routes that have been given out stay as they were. */
  routerAsKnown(peer: BmpPeer): void {
    this.peerUp(peer);
  }

  update(from: BmpPeer, rib: Rib, update: RouteUpdate, time: number): void {
    const { routes, removals, warnings } = this.#batch;
    const { announced, asPath, fcAttribute, bgpsec, otc, fault } = update;
    const peer = this.#peerFor(from, rib);
    if (fault) warnings.push(`${this.#place}: treated as a withdrawal, since ${fault}`);
    for (const nlri of update.withdrawn) removals?.push({ after: routes.length, peer, nlri });
    const sharesUpdate = announced.length > 1;
    for (const { prefix, pathId } of announced) {
      routes.push({
        time,
        peer,
        prefix,
        pathId,
        multicast: false,
        asPath,
        fcAttribute,
        bgpsec,
        otc,
        sharesUpdate,
      });
    }
  }

  get #place(): string {
    return `message at byte ${this.#framing.offset}`;
  }

  #peerFor(from: BmpPeer, rib: Rib): Peer {
    const byRib = this.#peers.get(from.key)!;
    const peer = byRib.get(rib) ?? { address: from.address, asn: from.asn, bmp: { ...from, rib } };
    byRib.set(rib, peer);
    return peer;
  }
}
