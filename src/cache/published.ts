/** What a cache has made known. The table and its health change together, before any listener hears of either. */
import type { EventEmitter } from "node:events";
import type { Logger } from "../base/log.js";
import type { ServedTable } from "../payloads/served-table.js";
import { countPayloads } from "../payloads/snapshot.js";
import type { TableChange } from "./change.js";
import { assessHealth, type Health, type HealthFacts, logHealth } from "./health.js";
import type { RefreshReport } from "./status.js";
import type { VrpCount } from "./vrp-peaks.js";

export interface CacheEvents {
  /** One for each serial. */
  change: [TableChange];
  /** The state, or one of its reasons, has changed. */
  health: [Health];
  /** `table` is another object, perhaps under the same serial, or there is none fit to serve. */
  table: [ServedTable | undefined];
  /** A refresh has ended, whether or not it has changed anything. One that only follows up late or failed fetches is not whole. */
  refreshed: [report: RefreshReport, isWhole: boolean];
  /** An alias of "table". */
  edition: [ServedTable | undefined];
}

export class Published {
  health: Health = { state: "down", reasons: [] };
  vrpCounts: readonly VrpCount[] = [];
  /** The latest table is in one of these two: it is withheld while the cache is down. */
  table: ServedTable | undefined;
  withheld: ServedTable | undefined;
  readonly #events: EventEmitter<CacheEvents>;
  readonly #logger: Logger;

  constructor(events: EventEmitter<CacheEvents>, logger: Logger) {
    this.#events = events;
    this.#logger = logger;
  }

  /** `changes` are the serials since the last update. */
  update(facts: HealthFacts, latest: ServedTable | undefined, changes: TableChange[]): void {
    const before = { health: this.health, table: this.table };
    const health = assessHealth(facts);
    const table = health.state === "down" ? undefined : latest;
    this.health = health;
    this.vrpCounts = facts.table?.vrpCounts ?? [];
    this.table = table;
    this.withheld = table ? undefined : latest;

    if (table && table.serial !== before.table?.serial) {
      const fields = { serial: table.serial, ...countPayloads(table.snapshot) };
      this.#logger.info(fields, "serving a new table");
    }
    if (table !== before.table) {
      this.#events.emit("table", table);
      this.#events.emit("edition", table);
    }
    for (const change of changes) this.#events.emit("change", change);
    if (JSON.stringify(health) === JSON.stringify(before.health)) return;
    logHealth(this.#logger, health, before.health);
    this.#events.emit("health", health);
  }
}
