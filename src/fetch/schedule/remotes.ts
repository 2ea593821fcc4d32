/** The repositories that CAs name: each with its fetch and its account, for as long as it is named. */
import { posix } from "node:path";
import { unescape as unescapeUri } from "node:querystring";
import { appendTo } from "../../base/collections.js";
import { messageOf } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import { currentTime } from "../../base/time.js";
import { type Budget, BudgetError } from "../../budget/budget.js";
import { isRsyncUri, normalRepositoryUri } from "../../resources/uri.js";
import { isStoreFailure } from "../../store/database.js";
import type { RepositoryStore } from "../../store/repositories.js";
import { type Deadline, withDeadline } from "../deadline.js";
import { RrdpRepository } from "../rrdp/repository.js";
import { RsyncCopy, removeCopy } from "../rsync/copy.js";
import { Account } from "./account.js";
import type { Clients } from "./clients.js";
import { type Fetched, Job, type JobWork } from "./job.js";
import { FetchQueue } from "./queue.js";
import type { RemoteRepository } from "./remote.js";

export interface Remote {
  job: Job;
  account: Account;
  repository: RemoteRepository;
}

export interface RemotesContext {
  store: RepositoryStore;
  clients: Clients;
  deadline: Deadline;
  closing: AbortSignal;
  logger: Logger;
  onWork(repository: string): void;
  /** A fetch has ended. `previousSuccess` is the time of the last success before it. */
  onFinished(
    remote: Remote,
    outcome: Parameters<JobWork["finished"]>[0],
    previousSuccess: number | null,
  ): void;
}

/** How long a repository that no certificate names keeps its files. */
const UNUSED_SECONDS = 86_400;

/**
 * Equal for URIs that many servers take for the same, but that some do not. Two of them are one
 * repository only if their notifications also agree.
 */
function lookalikeKey(uri: string): string {
  const { hostname, port, pathname } = new URL(uri);
  const path = unescapeUri(pathname)
    .toLowerCase()
    .replace(/;[^/]*/g, "")
    .replaceAll("\\", "/");
  return `${hostname}:${port}${posix.resolve("/", path)}`;
}

export class Remotes {
  /** A failure of the database that a fetch met, for the pass to throw. */
  storeFailure: unknown;
  readonly #context: RemotesContext;
  readonly #queue = new FetchQueue();
  readonly #byUri = new Map<string, Remote>();
  /** By the URI as a certificate spells it, which saves parsing it for each CA. */
  readonly #bySpelling = new Map<string, Remote>();
  readonly #lookalikes = new Map<string, Remote[]>();
  /** The copies that are being deleted, which a new fetch must wait for. */
  readonly #removals = new Map<string, Promise<void>>();

  constructor(context: RemotesContext) {
    this.#context = context;
  }

  get all(): Remote[] {
    return [...this.#byUri.values()];
  }

  /** Resolves when nothing runs in the background any more. */
  async idle(): Promise<void> {
    await Promise.all([...this.all.map(({ job }) => job.running), ...this.#removals.values()]);
  }

  /** The repository that a CA names; undefined if it is new, and the CA's budget has no room for another. */
  named(spelling: string, budget: Budget): Remote | undefined {
    let remote = this.#bySpelling.get(spelling);
    if (!remote) {
      const uri = normalRepositoryUri(spelling);
      if (!this.#byUri.has(uri) && budget.room("repositories") < 1) return undefined;
      remote = this.#byUri.get(uri) ?? this.#add(uri, budget);
      this.#bySpelling.set(spelling, remote);
    }
    const { job, account } = remote;
    job.essential ||= budget.depth <= 1 && !this.#context.clients.partners.has(budget.trustAnchor);
    job.backsOff &&= budget.depth > 0;
    if (account.addSponsor(budget)) {
      this.#queue.reconsider();
      if (job.error instanceof BudgetError && budget.subtree !== account.payer.subtree)
        job.retryIfFailed();
    }
    return remote;
  }

  /** Forgets the repositories that no CA has named since the last sweep, and deletes old files. */
  sweep(): void {
    const { store } = this.#context;
    const unnamed = this.all.filter(({ account, job }) => !account.sweep() && !job.running);
    for (const { account, repository } of unnamed) {
      account.close();
      this.#byUri.delete(repository.uri);
    }
    if (unnamed.length > 0) {
      this.#bySpelling.clear();
      this.#lookalikes.clear();
      for (const remote of this.all) this.#index(remote);
    }
    // One that holds more than it earned is deleted at once, since no budget pays for that any more.
    for (const uri of store.removable(currentTime() - UNUSED_SECONDS)) {
      if (this.#byUri.has(uri)) continue;
      store.remove(uri);
      if (isRsyncUri(uri)) this.#removeCopy(uri);
    }
  }

  #removeCopy(uri: string): void {
    const { clients, logger } = this.#context;
    const removal = removeCopy(clients.rsyncRoot, uri)
      // A repository chose these paths, and must not be able to fail a refresh by them.
      .catch((error: unknown) =>
        logger.warn({ uri, error: messageOf(error) }, "an unused copy could not be deleted"),
      )
      .finally(() => this.#removals.delete(uri));
    this.#removals.set(uri, removal);
  }

  #index(remote: Remote): void {
    const { uri } = remote.repository;
    if (!isRsyncUri(uri)) appendTo(this.#lookalikes, lookalikeKey(uri), remote);
  }

  #lookalikesOf(uri: string): RrdpRepository[] {
    return (this.#lookalikes.get(lookalikeKey(uri)) ?? [])
      .filter(({ job, repository }) => repository.uri !== uri && job.failures === 0)
      .flatMap(({ repository }) => (repository instanceof RrdpRepository ? repository : []));
  }

  #add(uri: string, budget: Budget): Remote {
    const { store, clients, onWork } = this.#context;
    const repository: RemoteRepository = isRsyncUri(uri)
      ? new RsyncCopy(uri, store, clients.rsyncRoot, () =>
          clients.rsync(remote.account.trustAnchors),
        )
      : new RrdpRepository(uri, {
          store,
          http: () => clients.http(remote.account.trustAnchors),
          lookalikes: () => this.#lookalikesOf(uri),
          onWork: () => onWork(uri),
        });
    const { lastSuccess, lastAttempt } = store.get(uri);
    let previousSuccess = lastSuccess;
    const work: JobWork = {
      fetch: (onStart) => this.#fetch(remote, onStart),
      finished: (outcome) => {
        this.#record(remote);
        this.#context.onFinished(remote, outcome, previousSuccess);
        previousSuccess = remote.job.lastSuccess;
      },
    };
    const remote: Remote = {
      job: new Job(work, lastSuccess, lastAttempt),
      account: new Account(budget, repository.usage),
      repository,
    };
    this.#byUri.set(uri, remote);
    this.#index(remote);
    return remote;
  }

  async #fetch({ repository, account }: Remote, onStart: () => void): Promise<Fetched> {
    const { deadline, closing } = this.#context;
    await this.#removals.get(repository.uri);
    return this.#queue.run(
      account,
      repository instanceof RsyncCopy ? "rsyncRuns" : "transfers",
      () => {
        onStart();
        account.endUpdate(repository.usage, false);
        return withDeadline(deadline, closing, (transfer) =>
          repository.prepareUpdate(transfer, account),
        );
      },
    );
  }

  #record({ job, account, repository }: Remote): void {
    const { store, logger, closing } = this.#context;
    const { uri } = repository;
    account.endUpdate(repository.usage, job.failures > 0);
    if (closing.aborted) return;
    this.#context.onWork("");
    try {
      if (isStoreFailure(job.error)) throw job.error;
      store.noteAttempt(uri, job.lastAttempt ?? currentTime(), job.lastSuccess);
    } catch (error) {
      this.storeFailure = error;
    }
    if (job.failures === 0) logger.debug({ uri, seconds: job.seconds }, "fetched a repository");
    else
      logger.warn({ uri, error: describeFailure(job), failures: job.failures }, "a fetch failed");
  }
}

/** A repository chooses much of the text of its own errors. */
export function describeFailure({ error }: Job): string {
  return messageOf(error).slice(0, 500);
}
