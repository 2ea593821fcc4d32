/** Numbers the viewpoints, so that RIBs which are judged alike share their paths and verdicts. */
import {
  localAsOf,
  type PeerFacts,
  type Policy,
  type Viewpoint,
  viewpointOf,
} from "../../verify/viewpoint.js";

interface Entry {
  readonly id: number;
  readonly key: string;
  readonly peer: PeerFacts;
  see: Viewpoint;
  ribs: number;
}

function keyOf({ asn, bmp, atCollector }: PeerFacts): string {
  if (!bmp) return `${asn} ${atCollector}`;
  return `${asn} ${bmp.localAs} ${bmp.role} ${bmp.rib.startsWith("out-") ? bmp.rib : "in"}`;
}

export class Viewpoints {
  readonly #byId = new Map<number, Entry>();
  readonly #byKey = new Map<string, Entry>();
  #policy: Policy;
  #lastId = 0;

  constructor(policy: Policy) {
    this.#policy = policy;
  }

  get policy(): Policy {
    return this.#policy;
  }

  set policy(policy: Policy) {
    this.#policy = policy;
    for (const entry of this.#byId.values()) entry.see = viewpointOf(entry.peer, policy);
  }

  get(id: number): Viewpoint {
    return this.#byId.get(id)!.see;
  }

  /** Its number, for one more RIB. */
  hold(peer: PeerFacts): number {
    const key = keyOf(peer);
    const entry = this.#byKey.get(key) ?? {
      id: ++this.#lastId,
      key,
      peer,
      see: viewpointOf(peer, this.#policy),
      ribs: 0,
    };
    entry.ribs++;
    this.#byKey.set(key, entry);
    this.#byId.set(entry.id, entry);
    return entry.id;
  }

  release(id: number): void {
    const entry = this.#byId.get(id)!;
    if (--entry.ribs > 0) return;
    this.#byId.delete(id);
    this.#byKey.delete(entry.key);
  }

  /** The viewpoints whose peer, local AS or confederation is one of these, which need not be on a path. */
  involving(ases: ReadonlySet<number>): Set<number> {
    const confederation = this.#policy.session.confederation?.id;
    const involved = [...this.#byId.values()].filter(({ peer }) =>
      [peer.asn, localAsOf(peer, this.#policy), confederation].some(
        (asn) => asn !== undefined && ases.has(asn),
      ),
    );
    return new Set(involved.map(({ id }) => id));
  }
}
