/** Fetching from the Internet: every repository side by side, RRDP first and rsync behind it. */
import { setMaxListeners } from "node:events";
import { mkdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { Logger } from "../../base/log.js";
import { currentTime } from "../../base/time.js";
import { type Budget, BudgetError } from "../../budget/budget.js";
import { type Finding, finding } from "../../findings.js";
import { limits, objectLimit } from "../../limits.js";
import { isRsyncUri, rsyncModule } from "../../resources/uri.js";
import {
  type AnchorFetch,
  type CaPlace,
  type Repository,
  refusedRepository,
  usualNeed,
  type WhereToRead,
} from "../../store/fetched.js";
import type { RepositoryStore } from "../../store/repositories.js";
import { type Deadline, withDeadline } from "../deadline.js";
import { readOne } from "../disk.js";
import {
  type Fetcher,
  type PartnerAccess,
  type PassOutcome,
  type PassPlan,
  type RepositoryReport,
  tryAnchorUris,
} from "../fetcher.js";
import { fixedGenerations } from "../generation.js";
import { type HttpOptions, wholeBody } from "../http/client.js";
import { RrdpRepository } from "../rrdp/repository.js";
import { RsyncMissingError } from "../rsync/process.js";
import { rsync } from "../rsync/rsync.js";
import { Clients } from "./clients.js";
import { type Fetched, Job } from "./job.js";
import { FetchPass } from "./pass.js";
import { describeFailure, type Remote, Remotes } from "./remotes.js";

export interface NetworkOptions extends HttpOptions, Deadline {
  dataDir: string;
  rsync: boolean;
  rsyncFallback: number;
  logger: Logger;
  /** A fetch that a pass did not wait for has ended, and another pass is called for. */
  onLate(): void;
  onWork(repository: string): void;
}

const nothing: Repository = {
  generation: () => fixedGenerations.nothing,
  open: () => () => undefined,
};

/**
 * One fetch that hangs, or a fallback that has only just begun, must not hide that all others fail.
 * A trust anchor's own repository that is merely slow is no sign of an outage, though.
 */
function allFailing(jobs: readonly Job[]): boolean {
  const isOpen = (job: Job): boolean =>
    job.failures === 0 && job.state.name !== "fetched" && job.backsOff;
  const decided = jobs.filter((job) => !isOpen(job));
  return (decided.length > 0 || jobs.length === 0) && decided.every(({ failures }) => failures > 0);
}

export class NetworkFetcher implements Fetcher {
  readonly #options: NetworkOptions;
  readonly #clients: Clients;
  readonly #closing = new AbortController();
  readonly #remotes: Remotes;
  readonly #anchors = new Map<string, { job: Job; tried: AnchorFetch }>();
  /** Settled once a pass, so that all of a repository's CAs are read from the same place. */
  readonly #fallingBack = new Map<Remote, boolean>();
  /** Those that have just been fetched after a long outage, and that no pass has read since. */
  readonly #recovered = new WeakSet<Remote>();
  #pass: FetchPass;
  readonly #fetchedSinceLastPass = new Set<Remote>();
  /** Whether a pass has reported a successful fetch since the last refresh began. */
  #refreshSucceeded = false;

  constructor(store: RepositoryStore, options: NetworkOptions) {
    const { logger, onWork } = options;
    const root = join(options.dataDir, "rsync");
    mkdirSync(root, { recursive: true });
    this.#options = options;
    this.#clients = new Clients(options, realpathSync.native(root));
    this.#pass = new FetchPass({ fetch: "new", waitForFetches: false }, options.fetchTimeout);
    this.#remotes = new Remotes({
      store,
      clients: this.#clients,
      deadline: options,
      closing: this.#closing.signal,
      logger,
      onWork,
      onFinished: (remote, { missed, isNews }, previousSuccess) => {
        const succeeded = remote.job.failures === 0;
        if (succeeded) this.#noteSuccess(remote, previousSuccess);
        // Without another pass, a refresh whose fetches were all slow would never count as a success.
        if (missed && (isNews || (succeeded && !this.#refreshSucceeded))) this.#late();
      },
    });
    setMaxListeners(0, this.#closing.signal);
  }

  get bytesFetched(): number {
    return this.#clients.bytesFetched;
  }

  get waitsForFetches(): boolean {
    return this.#pass.waitsForFetches;
  }

  beginPass(
    plan: PassPlan,
    isSkipped?: (uri: string) => boolean,
    partners: PartnerAccess = new Map(),
  ): void {
    this.#clients.partners = partners;
    this.#pass = new FetchPass(plan, this.#options.fetchTimeout);
    this.#fallingBack.clear();
    if (plan.fetch !== "new") this.#refreshSucceeded = false;
    // All that the last pass used starts now, the quickest first, without waiting to be reached.
    const jobs = this.#remotes.all
      .filter(({ account, job }) => account.isNamed && !job.isDormant)
      .filter(({ repository }) => !isSkipped?.(repository.uri))
      .map(({ job }) => job);
    for (const job of jobs.sort((a, b) => (a.seconds ?? 0) - (b.seconds ?? 0)))
      job.startIfDue(this.#pass);
  }

  endPass(complete: boolean): PassOutcome {
    this.#pass.end();
    if (this.#remotes.storeFailure) throw this.#remotes.storeFailure;
    if (complete) this.#remotes.sweep();
    const remotes = this.#remotes.all;
    const main = this.#mainRemotes();
    const fetched = main.some((remote) => this.#fetchedSinceLastPass.has(remote));
    this.#fetchedSinceLastPass.clear();
    this.#refreshSucceeded ||= fetched;
    return {
      findings: remotes.flatMap(findingsOn),
      fetched,
      allFailed: !fetched && allFailing(main.map(({ job }) => job)),
    };
  }

  async anchor(
    tal: { name: string; uris: readonly string[]; key: string },
    usable: (bytes: Buffer) => boolean,
  ): Promise<AnchorFetch> {
    const key = [tal.name, tal.key, ...tal.uris].join(" ");
    const anchor = this.#anchors.get(key) ?? this.#newAnchor(tal, usable);
    this.#anchors.set(key, anchor);
    for (;;) {
      const wait = anchor.job.mustWait(this.#pass);
      if (!wait) return anchor.tried;
      await wait;
    }
  }

  whereToRead(ca: CaPlace, budget: Budget, need = usualNeed): WhereToRead {
    let rrdp: Remote | undefined;
    if (ca.notify) {
      const named = this.#remotes.named(ca.notify, budget);
      if (!named) return { repository: tooMany(ca.notify, budget) };
      rrdp = this.#originalOf(named, budget);
      const wait = named.job.mustWait(this.#pass, need) ?? rrdp.job.mustWait(this.#pass, need);
      if (wait) return { wait };
      if (!this.#fallsBack(rrdp, need.dormant)) return this.#readFrom(rrdp, budget);
    }
    if (!this.#options.rsync) return { repository: nothing };
    const module = rsyncModule(ca.directory);
    const copy = this.#remotes.named(module, budget);
    if (!copy) return { repository: rrdp?.repository ?? tooMany(module, budget) };
    const wait = copy.job.mustWait(this.#pass, need);
    if (wait) return { wait };
    const fresher = rrdp && pastSuccess(rrdp) > pastSuccess(copy) ? rrdp : copy;
    return this.#readFrom(fresher, budget);
  }

  reports(): RepositoryReport[] {
    return this.#remotes.all.map(({ job, repository }) => {
      const rrdp = repository instanceof RrdpRepository ? repository : undefined;
      const { lastAttempt, lastSuccess, failures, seconds } = job;
      return {
        uri: repository.uri,
        protocol: rrdp ? "rrdp" : "rsync",
        state: failures > 0 ? "failing" : job.running ? "fetching" : "ok",
        error: failures > 0 ? describeFailure(job) : null,
        lastAttempt,
        lastSuccess,
        failures,
        seconds,
        session: rrdp?.position?.session ?? null,
        serial: rrdp?.position?.serial ?? null,
      };
    });
  }

  async close(): Promise<void> {
    this.#closing.abort(new Error("the cache is closing"));
    this.#pass.end();
    const anchors = [...this.#anchors.values()].map(({ job }) => job.running);
    await Promise.all([...anchors, this.#remotes.idle(), this.#clients.close()]);
  }

  #late(): void {
    if (!this.#closing.signal.aborted) this.#options.onLate();
  }

  /** A partner next door may answer while all else is cut off, and must not make the table seem fresh. */
  #mainRemotes(): Remote[] {
    const [{ all }, { partners }] = [this.#remotes, this.#clients];
    if (partners.size === 0) return all;
    const main = all.filter(({ account }) => account.trustAnchors.some((it) => !partners.has(it)));
    return main.length > 0 ? main : all;
  }

  #noteSuccess(remote: Remote, previousSuccess: number | null): void {
    this.#fetchedSinceLastPass.add(remote);
    const outage = Math.abs(currentTime() - (previousSuccess ?? -Infinity));
    if (outage > limits.recentSeconds + this.#pass.refreshSeconds) this.#recovered.add(remote);
  }

  #originalOf(named: Remote, budget: Budget): Remote {
    const original =
      named.repository instanceof RrdpRepository ? named.repository.sameAs : undefined;
    return (original && this.#remotes.named(original.uri, budget)) ?? named;
  }

  #readFrom(remote: Remote, budget: Budget): WhereToRead {
    const { job, repository } = remote;
    // When a trust anchor's own repository comes back, the CAs below it may have run out. They must
    // come back together, since a parent's ROA without its customer's makes honest routes invalid.
    if (budget.depth === 0 && this.#recovered.delete(remote) && !this.#pass.waitsForFetches) {
      this.#pass.waitForFetches();
      for (const other of this.#remotes.all) other.job.retryIfFailed();
    }
    const pending =
      job.running && job.lastSuccess === null && job.failures === 0 && repository.usage.bytes === 0;
    if (!pending) return { repository };
    return {
      repository: refusedRepository(
        ["repository.pending", repository.uri],
        fixedGenerations.pending,
      ),
    };
  }

  #fallsBack(rrdp: Remote, dormant: boolean): boolean {
    let answer = this.#fallingBack.get(rrdp);
    if (answer === undefined) {
      const longEnough = currentTime() - pastSuccess(rrdp) >= this.#options.rsyncFallback;
      // One tenant can put a publication server over its budget. Waiting would not mend that for the others.
      const overBudget = rrdp.job.error instanceof BudgetError;
      answer = this.#options.rsync && rrdp.job.failures > 0 && (longEnough || overBudget);
      // A dormant CA may be asking before this pass has tried RRDP for the others.
      if (!dormant) this.#fallingBack.set(rrdp, answer);
    }
    return answer;
  }

  #newAnchor(
    { name, uris }: { name: string; uris: readonly string[] },
    usable: (bytes: Buffer) => boolean,
  ): { job: Job; tried: AnchorFetch } {
    const secureFirst = uris.toSorted((a, b) => Number(isRsyncUri(a)) - Number(isRsyncUri(b)));
    const fetch = async (onStart: () => void): Promise<Fetched> => {
      onStart();
      const tried = await tryAnchorUris(secureFirst, (uri) => this.#fetchFile(uri, name), usable);
      const last = tried.at(-1);
      const failed = !last || "error" in last || !usable(last.bytes);
      const takeEffect = (): void => {
        anchor.tried = tried;
      };
      return failed ? { takeEffect, error: new Error("no usable certificate") } : { takeEffect };
    };
    const job = new Job({ fetch, finished: ({ missed }) => missed && this.#late() });
    job.essential = true;
    job.backsOff = false;
    const pending: AnchorFetch = uris
      .slice(0, 1)
      .map((uri) => ({ uri, error: "it is still being fetched" }));
    const anchor = { job, tried: pending };
    return anchor;
  }

  #fetchFile(uri: string, trustAnchor: string): Promise<Buffer> {
    return withDeadline(this.#options, this.#closing.signal, async (transfer) => {
      if (isRsyncUri(uri)) {
        if (!this.#options.rsync) throw new Error("rsync is turned off");
        await rsync(uri, this.#clients.rsync([trustAnchor]), transfer);
        return readOne(this.#clients.rsyncRoot, uri);
      }
      return wholeBody(
        await this.#clients
          .http([trustAnchor])
          .get(uri, { ...transfer, maxBytes: objectLimit.bytes }),
      );
    });
  }
}

/** A success that is dated in the future was under a wrong clock, and says nothing about now. */
function pastSuccess({ job: { lastSuccess } }: Remote): number {
  return lastSuccess !== null && lastSuccess <= currentTime() ? lastSuccess : -Infinity;
}

function tooMany(uri: string, budget: Budget): Repository {
  const detail = `${budget.describeLimit("repositories")}, so there is no room for ${uri}`;
  return refusedRepository(["repository.too-many", detail], fixedGenerations.tooMany);
}

function findingsOn({ job, repository }: Remote): Finding[] {
  const { uri, warning } = repository;
  if (job.error instanceof RsyncMissingError) return [finding("rsync.not-installed", uri)];
  if (job.failures > 0)
    return [finding(isRsyncUri(uri) ? "rsync.failed" : "rrdp.failed", uri, describeFailure(job))];
  return warning ? [finding(warning[0], uri, warning[1])] : [];
}
