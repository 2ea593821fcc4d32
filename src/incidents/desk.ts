/** All that happens on the incidents' thread: news comes in, the rules are applied, and notices go out. */
import type { Logger } from "../base/log.js";
import { currentTime } from "../base/time.js";
import type { Health } from "../cache/health.js";
import type { Dependency } from "../engine/reports.js";
import type { RouteNews } from "../monitor/news.js";
import { IncidentStore } from "../store/incidents.js";
import { findCauses } from "./causes.js";
import { type Channel, channelsFor } from "./delivery/channel.js";
import { type ChannelStatus, Outbox } from "./delivery/outbox.js";
import {
  type Condition,
  type ConditionSource,
  type Evidence,
  type Incident,
  type IncidentPage,
  type IncidentQuery,
  keyOf,
  type Notice,
  sourceOfKind,
} from "./incident.js";
import { type FeedSettings, KnownFeeds } from "./known-feeds.js";
import { type Entry, Ledger } from "./ledger.js";
import {
  type NetworkMemory,
  payloadsByAs,
  remember,
  spaceOf,
  type WatchedTable,
} from "./memory.js";
import { type Network, NetworkIndex, type NetworkSpace } from "./network.js";
import { cacheUnhealthy } from "./rules/cache-unhealthy.js";
import { expiring } from "./rules/expiring.js";
import { feedLost, type KnownFeed } from "./rules/feed-lost.js";
import { foreignRoa } from "./rules/foreign-roa.js";
import { payloadLost } from "./rules/payload-lost.js";

/** Plain data, so that it can cross threads. */
export interface IncidentSettings {
  networks: readonly Network[];
  channels: readonly Channel[];
  holdSeconds: number;
  pageUrl: string | undefined;
  feeds: FeedSettings;
  /** Further authorities for receivers, in PEM. */
  extraCa: readonly string[];
}

export interface IncidentStatus {
  open: (Pick<Incident, "kind" | "severity" | "network"> & { count: number })[];
  channels: ChannelStatus[];
  /** Why incidents cannot be stored. They are still sent. */
  error: string | null;
}

export type DeskEvent = { notice: Notice } | { status: IncidentStatus };

const TICK_MILLISECONDS = 250;
/** How long a feed may be away before it is lost. After a start, routers also get the hold time. */
const [FEED_GRACE_SECONDS, START_GRACE_SECONDS] = [3, 15];

export class Desk {
  readonly #dataDir: string;
  readonly #logger: Logger;
  readonly #emit: (event: DeskEvent) => void;
  readonly #store: IncidentStore;
  readonly #ledger: Ledger;
  readonly #outbox: Outbox;
  readonly #feeds: KnownFeeds;
  /** The sources that can tell, at present, whether their conditions hold. */
  readonly #informed = new Set<ConditionSource>();
  readonly #timer = setInterval(() => this.#tick(), TICK_MILLISECONDS);
  #settings: IncidentSettings;
  #lastStatus = "";
  readonly #started = performance.now();

  constructor(
    { dataDir, settings }: { dataDir: string; settings: IncidentSettings },
    logger: Logger,
    emit: (event: DeskEvent) => void,
  ) {
    [this.#dataDir, this.#settings, this.#logger, this.#emit] = [dataDir, settings, logger, emit];
    this.#store = new IncidentStore(dataDir, logger);
    this.#feeds = new KnownFeeds(
      this.#store.recall<[string, KnownFeed][]>("feeds") ?? [],
      currentTime(),
    );
    this.#ledger = new Ledger(this.#store.openEntries(), {
      evidenceFor: (condition, id) => this.#evidenceFor(condition, id),
      channelsFor: (it) => channelsFor(it, this.#settings.channels, this.#settings.networks),
      changed: (entry, event) => this.#changed(entry, event),
    });
    this.#outbox = new Outbox(this.#store, logger, () => this.#ledger.open);
  }

  configure(settings: IncidentSettings): NetworkSpace[] {
    this.#settings = settings;
    this.#store.keepMemories(["feeds", ...settings.networks.map(memoryName)]);
    this.#outbox.configure(settings.channels, settings.extraCa);
    this.#tick();
    return this.#spaces();
  }

  /** Each of these four takes undefined while the thing is not known. */
  table(table: WatchedTable | undefined): NetworkSpace[] {
    this.#report("table", table && this.#conditionsOfTable(table));
    return this.#spaces();
  }

  expiry(objects: readonly Dependency[] | undefined, now: number): void {
    this.#report("expiry", objects && expiring(objects, new NetworkIndex(this.#spaces()), now));
  }

  health(health: Health | undefined): void {
    this.#report("health", health && cacheUnhealthy(health));
  }

  /** Unless it `isWhole`, a condition that is missing may still hold. */
  comparison(conditions: readonly Condition[], isWhole: boolean): void {
    this.#ledger.replace("comparison", conditions, currentTime());
    if (isWhole) this.#informed.add("comparison");
    this.#tick();
  }

  routes(news: RouteNews | undefined): void {
    const now = currentTime();
    if (!news) {
      this.#ledger.replace("routes", [], now);
      this.#feeds.update([], now);
    }
    for (const { condition, holds, showing, cleared } of news?.conditions ?? []) {
      this.#ledger.note(condition, now);
      this.#ledger.noteWitnesses(keyOf(condition), showing, cleared);
      if (!holds) this.#ledger.end(keyOf(condition));
    }
    if (news?.feeds) this.#feeds.update(news.feeds, now);
    if (news?.judged) this.#informed.add("routes");
    else this.#informed.delete("routes");
    this.#tick();
  }

  list(query: IncidentQuery): IncidentPage {
    return this.#store.search(query);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#outbox.close();
    this.#store.close();
  }

  #spaces(): NetworkSpace[] {
    return this.#settings.networks.map((it) => spaceOf(it, this.#store.recall(memoryName(it))));
  }

  #conditionsOfTable(table: WatchedTable): Condition[] {
    const context = { byAs: payloadsByAs(table.snapshot), now: currentTime() };
    return this.#settings.networks.flatMap((network) => {
      const before = this.#store.recall<NetworkMemory>(memoryName(network));
      const memory = remember(network, before, table, context);
      this.#store.memorise(memoryName(network), memory);
      return [...payloadLost(network, memory), ...foreignRoa(network, memory)];
    });
  }

  #report(source: ConditionSource, conditions: readonly Condition[] | undefined): void {
    if (conditions) {
      this.#informed.add(source);
      this.#ledger.replace(source, conditions, currentTime());
    } else this.#informed.delete(source);
    this.#tick();
  }

  #evidenceFor({ causeQueries = [] }: Condition, id: string): Evidence {
    const { pageUrl } = this.#settings;
    const causes = findCauses(this.#dataDir, causeQueries, currentTime());
    return { causes, ...(pageUrl && { link: `${pageUrl}/?view=incidents&id=${id}` }) };
  }

  #changed(entry: Entry, event: Notice["event"] | undefined): void {
    this.#store.save(entry);
    if (!event) return;
    const { incident, channels } = entry;
    this.#outbox.add(channels, { event, incident });
    const { id, kind, severity, network, summary } = incident;
    const level = event === "opened" && severity !== "info" ? "warn" : "info";
    this.#logger[level]({ id, kind, severity, network, summary }, `incident ${event}`);
    this.#emit({ notice: { event, incident } });
  }

  #lookAtFeeds(now: number): void {
    const { feeds, holdSeconds } = this.#settings;
    this.#feeds.forgetUnexpected(feeds, now);
    this.#store.memorise("feeds", [...this.#feeds.all]);
    const running = (performance.now() - this.#started) / 1000;
    // Until routers have had time to connect, only a feed that has gone in this run is lost.
    const hadTime = running > Math.max(holdSeconds, START_GRACE_SECONDS);
    const judged = [...this.#feeds.all].filter(([id]) => hadTime || this.#feeds.seen.has(id));
    this.#ledger.replace("feeds", feedLost(new Map(judged), now - FEED_GRACE_SECONDS), now);
    if (judged.length === this.#feeds.all.size) this.#informed.add("feeds");
  }

  #wouldBeSeen({ incident, witnesses }: Entry): boolean {
    const { bmpAllow, others } = this.#settings.feeds;
    const source = sourceOfKind[incident.kind];
    // With no feed left among the settings, no monitor will ever tell.
    if (source === "routes" && !bmpAllow && others.length === 0) return true;
    return this.#informed.has(source) && witnesses.every((it) => this.#feeds.isReliable(it));
  }

  /** A notice is on disk before it is sent, so that a crash cannot make two incidents of one. */
  #tick(): void {
    const now = currentTime();
    this.#lookAtFeeds(now);
    const hold = Math.max(this.#settings.holdSeconds, 1) * 1000;
    this.#ledger.settle((entry) => this.#wouldBeSeen(entry), hold, now);
    this.#store.flush();
    this.#outbox.deliver();
    const status = {
      open: countOpen(this.#ledger.open),
      channels: this.#outbox.status,
      error: this.#store.error,
    };
    if (JSON.stringify(status) !== this.#lastStatus) this.#emit({ status });
    this.#lastStatus = JSON.stringify(status);
  }
}

const memoryName = ({ name }: Network): string => `network ${name}`;

function countOpen(entries: readonly Entry[]): IncidentStatus["open"] {
  const counts = new Map<string, IncidentStatus["open"][number]>();
  for (const { incident } of entries) {
    const { kind, severity, network } = incident;
    const key = JSON.stringify([kind, severity, network]);
    counts.set(key, { kind, severity, network, count: (counts.get(key)?.count ?? 0) + 1 });
  }
  return [...counts.values()];
}
