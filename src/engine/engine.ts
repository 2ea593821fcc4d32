/** All that the serving thread must not do: fetching, validating, and writing the database. */

import { randomUUID } from "node:crypto";
import type { Logger } from "../base/log.js";
import { currentTime } from "../base/time.js";
import { release } from "../base/transfer.js";
import { Pool } from "../checking/pool.js";
import type { Fetcher, PassPlan } from "../fetch/fetcher.js";
import { mirrorFetcher } from "../fetch/mirror.js";
import type { Finding } from "../findings.js";
import { nonFunctionalCas } from "../incremental/non-functional.js";
import type { NonFunctionalCa } from "../incremental/non-functional-ca.js";
import { partlyRejectedFcs } from "../incremental/partly-rejected.js";
import { loadNodes } from "../incremental/stored-tree.js";
import { Tree } from "../incremental/tree.js";
import type { TreeChange } from "../incremental/tree-change.js";
import type { PayloadPatch } from "../payloads/patch.js";
import type { Payloads } from "../payloads/payloads.js";
import type { VrpTable } from "../payloads/vrp-table.js";
import type { Prefix } from "../resources/prefix.js";
import type { FindingCount } from "../store/finding-query.js";
import { Owner, type StoredFinding } from "../store/findings.js";
import type { ServedChange } from "../store/served.js";
import { openStore, type Store } from "../store/store.js";
import { Activity } from "./activity.js";
import { TableRecords, type TableStep } from "./causes/table-records.js";
import { AnchorReports } from "./collect/anchor-reports.js";
import { collect, collectPatch } from "./collect/collect.js";
import { withResources } from "./collect/fetch-findings.js";
import { failedIn, filterFor, type VrpFilter } from "./collect/vrp-policy.js";
import type { Quarantined } from "./quarantined.js";
import { type TreeStates, treeStates } from "./questions/cache-state.js";
import { dependencies, expiring } from "./questions/expiring.js";
import { explainObject, roasCovering } from "./questions/explain.js";
import { locate } from "./questions/locate.js";
import { indexObjects, type ObjectIndex } from "./questions/object-index.js";
import { payloadsWithout } from "./questions/without.js";
import type {
  Dependency,
  ExpiryFilter,
  ExpiryReport,
  FindingPage,
  FindingQuery,
  Holders,
  Horizons,
  Located,
  LocateQuery,
  ObjectReport,
  Progress,
  RepositoryReport,
  RoaReport,
  TrustAnchorReport,
  UpstreamChoice,
} from "./reports.js";
import type { Scope } from "./settings/scope.js";
import type { EngineSettings } from "./settings/settings.js";
import { isOnHosts, withoutRefused } from "./settings/skipped-hosts.js";
import type { Upstreams } from "./upstreams.js";

export interface EngineListener {
  logger: Logger;
  progress(progress: Progress, repositories: RepositoryReport[]): void;
  /** A slow repository has come in, and a pass would find something new. */
  late(): void;
}

export interface PassReport {
  /** The payloads, or how they differ from those of this engine's last pass. Neither if they do not. */
  payloads?: Payloads;
  patch?: PayloadPatch;
  /** Stands for the tree of CAs that gave them, in later questions about it. */
  tree?: string | undefined;
  builtAt: number;
  objectsChecked: number;
  /** Whether anything was fetched, and whether every fetch failed. A trust anchor's fetch that is still running makes both false. */
  fetched: boolean;
  allFailed: boolean;
  trustAnchors: TrustAnchorReport[];
  repositories: RepositoryReport[];
}

/** What is kept from the last pass that found a change. */
interface Collected {
  findings: StoredFinding[];
  tree?: string;
  filter?: VrpFilter | undefined;
}

const PROGRESS_MILLISECONDS = 250;

export class Engine {
  readonly #settings: EngineSettings;
  readonly #listener: EngineListener;
  readonly #store: Store;
  readonly #activity: Activity;
  readonly #clock: () => number;
  #loaded: { tree: Tree; records: TableRecords } | undefined;
  /** The same tree, once it has been walked. */
  #tree: Tree | undefined;
  #fetcher: Fetcher | undefined;
  #upstreams: Upstreams | undefined;
  #collected: Collected = { findings: [] };
  readonly #anchorReports = new AnchorReports();

  constructor(settings: EngineSettings, listener: EngineListener) {
    this.#settings = settings;
    this.#listener = listener;
    this.#clock = (): number => settings.time ?? currentTime();
    this.#store = openStore(settings.dataDir, this.#clock);
    this.#activity = new Activity(settings.dataDir, settings.memoryBytes);
  }

  async validate(
    { tals, partners, skippedHosts }: Scope,
    plan: PassPlan,
    quarantined: readonly Quarantined[],
  ): Promise<PassReport> {
    const { tree } = this.#load();
    this.#fetcher ??= await this.#newFetcher();
    const fetcher = this.#fetcher;
    const [checkedBefore, fetchedBefore] = [tree.objectsChecked, fetcher.bytesFetched];
    const ticker = setInterval(() => {
      const repositories = fetcher.reports();
      const progress = {
        repositoriesFetched: repositories.filter(({ state }) => state !== "fetching").length,
        repositoriesKnown: repositories.length,
        bytesFetched: fetcher.bytesFetched - fetchedBefore,
        ...tree.progress,
        objectsChecked: tree.objectsChecked - checkedBefore,
      };
      this.#listener.progress(progress, repositories);
    }, PROGRESS_MILLISECONDS);

    fetcher.beginPass(plan, isOnHosts(skippedHosts), partners);
    const repositories = withoutRefused(fetcher, skippedHosts, quarantined);
    const change = await tree.pass(tals, repositories).finally(() => clearInterval(ticker));
    this.#tree = tree;
    this.#activity.note("");
    const { findings, fetched, allFailed } = fetcher.endPass(!tree.busy);
    const collected = this.#collect(tree.reached, change);
    this.#store.findings.replace(Owner.pass, [
      ...tree.anchors.flatMap((anchor) => anchor.findings),
      ...withResources(findings, tree.reached),
      ...this.#collected.findings,
    ]);
    tree.tidy();
    this.#store.commit();
    // A mirror cannot fail to be fetched, but it can hold nothing that is of use.
    const uselessMirror =
      this.#settings.mirror !== undefined &&
      !tree.reached.some(({ record }) => record.state === "current");
    return {
      ...collected,
      tree: this.#collected.tree,
      builtAt: this.#clock(),
      fetched: fetched && !uselessMirror,
      allFailed: allFailed || uselessMirror,
      objectsChecked: tree.objectsChecked - checkedBefore,
      trustAnchors: tree.anchors.map((anchor) => ({
        ...this.#anchorReports.on(anchor, this.#store.findings),
        partner: partners.has(anchor.tal.name),
      })),
      repositories: fetcher.reports(),
    };
  }

  async poll(
    locations: readonly string[],
    heldAt: number,
  ): Promise<PassReport & { upstream: UpstreamChoice }> {
    this.#upstreams ??= new (await import("./upstreams.js")).Upstreams(locations, this.#settings);
    const { warnings, ...polled } = await this.#upstreams.poll(this.#clock(), heldAt);
    for (const warning of warnings) this.#listener.logger.warn({}, warning);
    return {
      ...polled,
      objectsChecked: 0,
      fetched: true,
      allFailed: false,
      trustAnchors: [],
      repositories: [],
    };
  }

  /** Stores a table with its records. The causes of a new serial are stored beside it, and given back. */
  save(
    change: ServedChange,
    findings: readonly Finding[],
    step: TableStep,
  ): Uint8Array | undefined {
    this.#activity.note("");
    const [tree, upstream] = [this.#tree, this.#upstreams?.inUse?.name ?? null];
    const { fcOids, vrpPolicy } = this.#settings;
    const { filter } = this.#collected;
    const found = tree || upstream ? { upstream, fcOids, vrpPolicy, tree, filter } : undefined;
    const { causes, change: rows } = this.#load().records.advance(step, found, findings);
    if (step.serial && causes) change.put.set(step.serial.part, causes);
    this.#store.findings.replace(Owner.table, findings);
    this.#store.serve(change, rows);
    release([...change.put.values()].filter((part) => part !== causes));
    return causes;
  }

  findingCounts(): FindingCount[] {
    return this.#store.findings.counts();
  }

  findings(query: FindingQuery): FindingPage {
    return this.#store.findings.search(query);
  }

  object(uri: string): ObjectReport | undefined {
    return this.#tree && explainObject(this.#tree, uri);
  }

  locate(query: LocateQuery, limit: number): Located {
    return this.#tree ? locate(this.#tree, query, limit) : { uris: [], total: 0 };
  }

  roasCovering(prefix: Prefix): RoaReport[] {
    return this.#tree ? roasCovering(this.#tree, prefix) : [];
  }

  expiring(limit: number, filter: ExpiryFilter): ExpiryReport[] {
    return this.#tree ? expiring(this.#tree.reached, limit, filter) : [];
  }

  dependencies(holders: Holders, horizons: Horizons): Dependency[] | undefined {
    return this.#tree && dependencies(this.#tree.reached, holders, horizons);
  }

  nonFunctionalCas(): NonFunctionalCa[] {
    return nonFunctionalCas(this.#tree?.reached ?? [], this.#store.findings, this.#clock());
  }

  /** These two give undefined if the tree has changed since. */
  treeStates(tree: string, now: number): TreeStates | undefined {
    const reached = this.#reachedIn(tree);
    return reached && treeStates(reached, now);
  }

  objectIndex(tree: string, table: VrpTable, now: number): ObjectIndex | undefined {
    const reached = this.#reachedIn(tree);
    return reached && indexObjects(reached, table, now);
  }

  without(uri: string): { payloads: Payloads; points: number } {
    return payloadsWithout(this.#tree?.reached ?? [], uri, this.#settings.vrpPolicy);
  }

  async close(): Promise<void> {
    // Stop the validation threads first. Otherwise a pass could take the fetches that are cancelled
    // below for failed ones, and finish.
    await this.#loaded?.tree.reader.pool.close();
    await Promise.all([this.#fetcher?.close(), this.#upstreams?.close()]);
    this.#activity.close();
    this.#store.close();
  }

  #load(): { tree: Tree; records: TableRecords } {
    if (this.#loaded) return this.#loaded;
    const { workers, workerHeapMegabytes, fcOids, reuse } = this.#settings;
    const { logger, late } = this.#listener;
    const [store, clock] = [this.#store, this.#clock];
    const pool = new Pool(workers, fcOids, workerHeapMegabytes);
    const onWork = (repository: string): void => this.#activity.note(repository);
    const nodes = loadNodes(store.points);
    const records = new TableRecords(store, nodes, logger);
    const tree = new Tree({ store, pool, fcOids, reuse, logger, clock, onWork }, nodes, late);
    this.#loaded = { tree, records };
    return this.#loaded;
  }

  #reachedIn(tree: string): Tree["reached"] | undefined {
    return tree === this.#collected.tree ? this.#tree?.reached : undefined;
  }

  #collect(
    reached: Tree["reached"],
    change: TreeChange | undefined,
  ): Pick<PassReport, "payloads" | "patch"> {
    const isFirst = this.#collected.tree === undefined;
    if (!isFirst && !change) return {};
    if (change) this.#anchorReports.follow(change);
    const filter = filterFor(this.#settings.vrpPolicy, failedIn(reached));
    // Under a filter, one CA's failure can change the VRPs of any AS.
    const needsAll = isFirst || filter !== undefined || !this.#settings.reuse;
    const patch = needsAll || !change ? undefined : collectPatch(reached, change);
    const collected = patch ? { patch } : { payloads: collect(reached, { filter }) };
    const findings = [...partlyRejectedFcs(reached), ...(filter?.takeFindings() ?? [])];
    this.#collected = { findings, tree: randomUUID(), filter };
    return collected;
  }

  async #newFetcher(): Promise<Fetcher> {
    if (this.#settings.mirror !== undefined) return mirrorFetcher(this.#settings.mirror);
    const { NetworkFetcher } = await import("../fetch/schedule/network.js");
    const { logger, late: onLate } = this.#listener;
    const onWork = (repository: string): void => this.#activity.note(repository);
    return new NetworkFetcher(this.#store.repositories, {
      ...this.#settings,
      logger,
      onLate,
      onWork,
    });
  }
}
