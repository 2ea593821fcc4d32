/** Which RIBs hold what a customer or a peer has sent, and whose routes those must not pass on. */
import type { Sender } from "../../incidents/rules/sighting.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { includesAsn } from "../../resources/asn.js";
import type { Role } from "../../verify/route.js";
import { localAsOf, roleOf } from "../../verify/viewpoint.js";
import type { PeerRib, Ribs } from "../rib/ribs.js";

type LocalAs = number | undefined;

export class Senders {
  mayHaveChanged = false;
  readonly #ribs: Ribs;
  /** By the number of the RIB. */
  readonly #senders: (Sender | undefined)[] = [];
  /** The roles that sessions have shown. A provider stays one while its session is down. */
  readonly #learnt = new Map<LocalAs, Map<number, Role>>();
  #providersAndPeers = new Map<LocalAs, Sender["providersAndPeers"]>();

  constructor(ribs: Ribs) {
    this.#ribs = ribs;
  }

  of(rib: number): Sender | undefined {
    return this.#senders[rib];
  }

  add(rib: PeerRib, snapshot: Snapshot): void {
    const { owner } = rib;
    const localAs = localAsOf(owner, this.#ribs.viewpoints.policy);
    if (owner.bmp?.role) {
      const learnt = this.#learnt.get(localAs) ?? new Map<number, Role>();
      this.#learnt.set(localAs, learnt.set(owner.asn, owner.bmp.role));
      this.mayHaveChanged = true;
    }
    this.#senders[rib.stored.id] = this.#senderOf(rib, snapshot);
  }

  /** Gives whether some route may now be judged otherwise. */
  update(snapshot: Snapshot): boolean {
    if (!this.mayHaveChanged) return false;
    this.mayHaveChanged = false;
    const listed = (): string =>
      JSON.stringify([...this.#providersAndPeers].map(([asn, roles]) => [asn, [...roles]]).sort());
    const before = listed();
    let hasChanged = false;
    this.#providersAndPeers = new Map();
    for (const [id, rib] of this.#ribs.all) {
      const sender = this.#senderOf(rib, snapshot);
      hasChanged ||= sender?.role !== this.#senders[id]?.role;
      this.#senders[id] = sender;
    }
    return hasChanged || listed() !== before;
  }

  #senderOf({ owner }: PeerRib, snapshot: Snapshot): Sender | undefined {
    const { policy } = this.#ribs.viewpoints;
    const [{ asn, rib }, localAs] = [owner, localAsOf(owner, policy)];
    if (owner.atCollector || asn === localAs || (rib !== "pre-policy" && rib !== "post-policy"))
      return undefined;
    const names = (customer: LocalAs, provider: LocalAs): boolean =>
      includesAsn(snapshot.aspas.get(customer ?? 0)?.providers ?? [], provider ?? -1);
    const byAspa = names(asn, localAs) && !names(localAs, asn) ? "customer" : undefined;
    const role = roleOf(owner, policy).role ?? byAspa;
    if (role !== "customer" && role !== "peer" && role !== "rs-client") return undefined;
    return { asn, role, localAs, providersAndPeers: this.#providersAndPeersOf(localAs, snapshot) };
  }

  /** A setting beats a session's role, which beats our ASPA. */
  #providersAndPeersOf(localAs: LocalAs, { aspas }: Snapshot): Sender["providersAndPeers"] {
    const known = this.#providersAndPeers.get(localAs);
    if (known) return known;
    const roles = new Map<number, Role>([
      ...(aspas.get(localAs ?? 0)?.providers ?? []).map((asn): [number, Role] => [asn, "provider"]),
      ...(this.#learnt.get(localAs) ?? []),
      ...this.#ribs.viewpoints.policy.roles,
    ]);
    const found = new Map<number, "provider" | "peer">();
    for (const [asn, role] of roles)
      if (role === "provider" || role === "peer") found.set(asn, role);
    this.#providersAndPeers.set(localAs, found);
    return found;
  }
}
