/** The operator's own ASes and prefixes: their payloads, when those run out, and which have been lost. */
import type { Cache } from "../cache/cache.js";
import { eachRecord, type Identified, idOf } from "../payloads/changes.js";
import { sidesOf } from "../payloads/delta.js";
import { kinds } from "../payloads/kinds/index.js";
import { narrowSnapshot } from "../payloads/selection.js";
import { buildSnapshot, payloadsOf, type Snapshot } from "../payloads/snapshot.js";
import { coveringVrps } from "../payloads/vrp-table.js";
import { parseAsn } from "../resources/asn.js";
import { parsePrefix } from "../resources/prefix.js";
import type { HistoryQuery } from "../store/history/query.js";

export interface WatchedResource {
  /** Such as AS64496 or 192.0.2.0/24. */
  resource: string;
  payloads: number;
  /** Withdrawn in the last day, with nothing in their place. */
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

/** By another key of the same AS, or by a VRP that still lets that AS announce the prefix. */
function isReplaced({ type, payload }: Identified, { routerKeys, vrps }: Snapshot): boolean {
  if (payload.prefix === undefined)
    return type === kinds.routerKeys.type && routerKeys.has(payload.asn);
  const prefix = parsePrefix(payload.prefix);
  return coveringVrps(vrps, prefix).some(
    (it) => it.asn === payload.asn && it.maxLength >= prefix.length,
  );
}

export class Watch {
  readonly #cache: Cache;
  /** These two are by resource, and then by the payload's ID. */
  #withdrawals = new Map<string, Map<string, Identified & { time: number }>>();
  #held: { snapshot: Snapshot; records: Map<string, Map<string, Identified>> } | undefined;

  constructor(cache: Cache, resources: readonly string[]) {
    this.#cache = cache;
    this.resources = resources;
    // After a restore, what went meanwhile is in no delta, and reaches the history with the first table.
    cache.once("change", () => void this.#recall());
    cache.on("change", ({ time, delta }) => {
      if (this.#withdrawals.size === 0) return;
      for (const [resource, records] of this.#recordsIn(buildSnapshot(sidesOf(delta).withdrawn, 0)))
        for (const record of records.values()) this.#note(resource, record, time);
    });
  }

  set resources(resources: readonly string[]) {
    const before = this.#withdrawals;
    this.#withdrawals = new Map(resources.map((it) => [it, before.get(it) ?? new Map()]));
    this.#held = undefined;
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
      const withdrawals = this.#withdrawals.get(resource)!;
      for (const [id, { time }] of withdrawals)
        if (time < since || held.has(id)) withdrawals.delete(id);
      let expires: number | null = null;
      for (const { payload } of held.values())
        if (payload.expires !== null) expires = Math.min(payload.expires, expires ?? Infinity);
      const lost = [...withdrawals.values()].filter((it) => !isReplaced(it, snapshot)).length;
      return { resource, payloads: held.size, lost, expires };
    });
  }

  #recordsIn(snapshot: Snapshot): Map<string, Map<string, Identified>> {
    const { resources } = this;
    const all = narrowTo(snapshot, resources);
    const recordsOf = (resource: string): Map<string, Identified> =>
      new Map(Array.from(eachRecord(payloadsOf(narrowTo(all, [resource]))), (it) => [it.id, it]));
    return new Map(resources.map((resource) => [resource, recordsOf(resource)]));
  }

  #note(resource: string, record: Identified, time: number): void {
    const { id } = record;
    const withdrawals = this.#withdrawals.get(resource);
    if (!withdrawals || (withdrawals.size >= LOSSES_KEPT && !withdrawals.has(id))) return;
    withdrawals.set(id, { ...record, time: Math.max(time, withdrawals.get(id)?.time ?? 0) });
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
        this.#note(resource, { type, id: idOf(type, payload), payload }, time);
    }
  }
}
