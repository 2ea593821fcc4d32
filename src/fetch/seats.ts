import { limits } from "../limits.js";
import type { RepositoryStore, Seat } from "../store/repositories.js";

type SeatStore = Pick<RepositoryStore, "seats" | "setSeats">;

/**
 * The repositories that each trust anchor may have. One keeps its seat across restarts and passing
 * failures above it, so a CA that names thousands of new ones crowds out none that was there before.
 */
export class Seats {
  /** By trust anchor, then by URI: since when it has been idle, or "used" in this pass or "kept" from the last. */
  readonly #seats = new Map<string, Map<string, number | "used" | "kept">>();
  readonly #store: SeatStore;
  #changed = false;

  constructor(store: SeatStore) {
    this.#store = store;
    for (const [trustAnchor, uri] of store.seats()) this.#of(trustAnchor).set(uri, "kept");
  }

  take(uri: string, trustAnchor: string): boolean {
    const seats = this.#of(trustAnchor);
    if (!seats.has(uri)) {
      if (seats.size >= limits.repositoriesPerTrustAnchor) return false;
      this.#changed = true;
    }
    seats.set(uri, "used");
    return true;
  }

  /** Whether this pass or the last one asked for it. */
  inUse(uri: string): boolean {
    return [...this.#seats.values()].some((seats) => typeof seats.get(uri) === "string");
  }

  endPass(now: number, idleSeconds: number): void {
    const kept: Seat[] = [];
    for (const [trustAnchor, seats] of this.#seats) {
      for (const [uri, state] of seats) {
        if (typeof state === "number" && now - state > idleSeconds) {
          seats.delete(uri);
          this.#changed = true;
          continue;
        }
        seats.set(uri, state === "used" ? "kept" : state === "kept" ? now : state);
        kept.push([trustAnchor, uri]);
      }
    }
    if (this.#changed) this.#store.setSeats(kept);
    this.#changed = false;
  }

  #of(trustAnchor: string): Map<string, number | "used" | "kept"> {
    const seats = this.#seats.get(trustAnchor) ?? new Map();
    this.#seats.set(trustAnchor, seats);
    return seats;
  }
}
