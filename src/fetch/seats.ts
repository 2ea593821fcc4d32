import { limits } from "../limits.js";
import type { RepositoryStore, Seat } from "../store/repositories.js";

type SeatStore = Pick<RepositoryStore, "seats" | "setSeats">;

/**
 * The repositories that each trust anchor may have. One keeps its seat for as long as it is used,
 * across restarts, so a CA that names thousands of new ones crowds out none that was there before.
 */
export class Seats {
  /** By trust anchor, then by URI: whether this pass has used it. */
  readonly #seats = new Map<string, Map<string, boolean>>();
  readonly #store: SeatStore;
  #changed = false;

  constructor(store: SeatStore) {
    this.#store = store;
    for (const [trustAnchor, uri] of store.seats()) this.#of(trustAnchor).set(uri, false);
  }

  take(uri: string, trustAnchor: string): boolean {
    const seats = this.#of(trustAnchor);
    if (!seats.has(uri)) {
      if (seats.size >= limits.repositoriesPerTrustAnchor) return false;
      this.#changed = true;
    }
    seats.set(uri, true);
    return true;
  }

  taken(uri: string): boolean {
    return [...this.#seats.values()].some((seats) => seats.has(uri));
  }

  endPass(): void {
    const kept: Seat[] = [];
    for (const [trustAnchor, seats] of this.#seats) {
      for (const [uri, used] of seats) {
        this.#changed ||= !used;
        if (used) kept.push([trustAnchor, uri]);
        if (used) seats.set(uri, false);
        else seats.delete(uri);
      }
    }
    if (this.#changed) this.#store.setSeats(kept);
    this.#changed = false;
  }

  #of(trustAnchor: string): Map<string, boolean> {
    const seats = this.#seats.get(trustAnchor) ?? new Map<string, boolean>();
    this.#seats.set(trustAnchor, seats);
    return seats;
  }
}
