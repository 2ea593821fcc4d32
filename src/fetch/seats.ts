import { limits } from "../limits.js";

/**
 * The repositories that each trust anchor may have. One keeps its seat for as long as it is used,
 * so a CA that names thousands of new ones crowds out none that was there before.
 */
export class Seats {
  /** By trust anchor, then by URI: whether this pass has used it. */
  readonly #seats = new Map<string, Map<string, boolean>>();

  take(uri: string, trustAnchor: string): boolean {
    let seats = this.#seats.get(trustAnchor);
    if (!seats) {
      seats = new Map();
      this.#seats.set(trustAnchor, seats);
    }
    if (!seats.has(uri) && seats.size >= limits.repositoriesPerTrustAnchor) return false;
    seats.set(uri, true);
    return true;
  }

  taken(uri: string): boolean {
    return [...this.#seats.values()].some((seats) => seats.has(uri));
  }

  endPass(): void {
    for (const seats of this.#seats.values()) {
      for (const [uri, used] of seats) {
        if (used) seats.set(uri, false);
        else seats.delete(uri);
      }
    }
  }
}
