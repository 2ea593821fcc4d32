/** The operator's own ASes and prefixes: their payloads, when those run out, and which have been lost. */
import type { Cache } from "../cache/cache.js";
import { eachRecord, idOf } from "../payloads/changes.js";
import { sidesOf } from "../payloads/delta.js";
import { narrowSnapshot } from "../payloads/selection.js";
import { buildSnapshot, payloadsOf, type Snapshot } from "../payloads/snapshot.js";
import { parseAsn } from "../resources/asn.js";
import { parsePrefix } from "../resources/prefix.js";
import type { HistoryQuery } from "../store/history/query.js";

export interface WatchedResource {
  /** Such as AS64496 or 192.0.2.0/24. */
  resource: string;
  payloads: number;
  /** Withdrawn in the last day, and not back. */
  lost: number;
  /** The earliest expiry along the chains of its payloads. */
  expires: number | null;
}

const LOST_SECONDS = 86_400;
/** The most withdrawals that are remembered for one resource. */
const LOSSES_KEPT = 10_000;

const isAs = (resource: string): boolean => resource.startsWith("AS");

/** An AS's own payloads, and the VRPs that overlap a prefix. */
function narrowTo(snapshot: Snapshot, resources: readonly string[]): Snapshot {
  return narrowSnapshot(snapshot, {
    asns: resources.filter(isAs).map(parseAsn),
    prefixes: resources.filter((it) => !isAs(it)).map(parsePrefix),
    moreSpecifics: true,
  });
}

export class Watch {
  readonly #cache: Cache;
  /** By resource and by payload: when it was last withdrawn. */
  readonly #withdrawals: Map<string, Map<string, number>>;
  /** By resource and by payload: when it expires. */
  #held: { snapshot: Snapshot; records: Map<string, Map<string, number | null>> } | undefined;

  constructor(cache: Cache, resources: readonly string[]) {
    this.#cache = cache;
    this.#withdrawals = new Map(resources.map((resource) => [resource, new Map()]));
    if (resources.length === 0) return;
    cache.on("change", ({ time, delta }) => {
      for (const [resource, records] of this.#recordsIn(buildSnapshot(sidesOf(delta).withdrawn, 0)))
        for (const id of records.keys()) this.#note(resource, id, time);
    });
    void this.#recall();
  }

  get resources(): string[] {
    return [...this.#withdrawals.keys()];
  }

  /** Undefined until there has been a table. While the cache is down, it tells of what is left. */
  report(): WatchedResource[] {
    const snapshot = (this.#cache.table ?? this.#cache.withheld)?.snapshot;
    if (!snapshot || this.#withdrawals.size === 0) return [];
    if (this.#held?.snapshot !== snapshot)
      this.#held = { snapshot, records: this.#recordsIn(snapshot) };
    const since = this.#cache.now() - LOST_SECONDS;
    return Array.from(this.#held.records, ([resource, held]) => {
      const withdrawals = this.#withdrawals.get(resource) ?? new Map<string, number>();
      for (const [id, time] of withdrawals)
        if (time < since || held.has(id)) withdrawals.delete(id);
      let expires: number | null = null;
      for (const time of held.values())
        if (time !== null) expires = Math.min(time, expires ?? time);
      return { resource, payloads: held.size, lost: withdrawals.size, expires };
    });
  }

  #recordsIn(snapshot: Snapshot): Map<string, Map<string, number | null>> {
    const { resources } = this;
    const all = narrowTo(snapshot, resources);
    const recordsOf = (resource: string): Map<string, number | null> =>
      new Map(
        Array.from(eachRecord(payloadsOf(narrowTo(all, [resource]))), (it) => [
          it.id,
          it.payload.expires,
        ]),
      );
    return new Map(resources.map((resource) => [resource, recordsOf(resource)]));
  }

  #note(resource: string, id: string, time: number): void {
    const withdrawals = this.#withdrawals.get(resource);
    if (!withdrawals || (withdrawals.size >= LOSSES_KEPT && !withdrawals.has(id))) return;
    withdrawals.set(id, Math.max(time, withdrawals.get(id) ?? 0));
  }

  /** Reads the last day's withdrawals from the history, if there is one, so that a restart clears no alert. */
  async #recall(): Promise<void> {
    const since = this.#cache.now() - LOST_SECONDS;
    for (const resource of this.#withdrawals.keys()) {
      const query: HistoryQuery = {
        change: "withdrawn",
        since,
        match: "overlapping",
        limit: LOSSES_KEPT,
      };
      if (isAs(resource)) query.asn = Number(resource.slice(2));
      else query.prefix = resource;
      const page = await this.#cache.history.search(query).catch(() => undefined);
      for (const { type, payload, time } of page?.events ?? [])
        this.#note(resource, idOf(type, payload), time);
    }
  }
}
