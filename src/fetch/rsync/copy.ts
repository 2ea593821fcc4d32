/** Our copy of one rsync module, and what it counts against a budget. */
import { rm } from "node:fs/promises";
import { type Budget, BudgetError } from "../../budget/budget.js";
import type { Fault } from "../../findings.js";
import type { Directory, Repository } from "../../store/fetched.js";
import type { RepositoryStore } from "../../store/repositories.js";
import type { Transfer } from "../deadline.js";
import { diskRepository, pathOf } from "../disk.js";
import { type Account, excessOf, noUsage, type Usage } from "../schedule/account.js";
import type { Fetched } from "../schedule/job.js";
import type { RemoteRepository } from "../schedule/remote.js";
import { type RsyncItem, type RsyncOptions, rsync } from "./rsync.js";

/** A file or directory takes whole blocks of the disk, and at least one. */
const BLOCK_BYTES = 4096;

/**
 * In each subtree, the URI of the one copy that earns from each source. rsync has no certificates,
 * so a CA can give another's server any number of names.
 */
const earners = new WeakMap<Budget, Map<string, string>>();

function earnsFrom(source: string, uri: string, { subtree }: Budget): boolean {
  const bySource = earners.get(subtree) ?? new Map<string, string>();
  earners.set(subtree, bySource);
  if (!bySource.has(source)) bySource.set(source, uri);
  return bySource.get(source) === uri;
}

class Tally {
  #bytes = 0;
  #earningBytes = 0;

  count(size: number, earns: boolean): void {
    this.#bytes += BLOCK_BYTES * Math.max(1, Math.ceil(size / BLOCK_BYTES));
    if (earns) this.#earningBytes += size;
  }

  get usage(): Usage {
    return { bytes: this.#bytes, excess: excessOf(this.#bytes, this.#earningBytes) };
  }
}

export class RsyncCopy implements RemoteRepository {
  readonly uri: string;
  readonly keepsGenerations = true;
  usage: Usage;
  warning: Fault | undefined;
  readonly #store: RepositoryStore;
  readonly #root: string;
  readonly #options: () => RsyncOptions;
  #files: Repository;

  constructor(uri: string, store: RepositoryStore, root: string, options: () => RsyncOptions) {
    this.#root = root;
    this.#files = diskRepository(root);
    this.uri = uri;
    this.#store = store;
    this.#options = options;
    const { position } = store.get(uri);
    this.usage = position ? (JSON.parse(position) as Usage) : noUsage;
  }

  generation(directory: string): number {
    return this.#files.generation(directory);
  }

  prepare(directory: string): Promise<void> | undefined {
    return this.#files.prepare?.(directory);
  }

  open(directory: string): Directory {
    return this.#files.open(directory);
  }

  /** rsync changes the files in place. The manifests' hashes expose a copy that is half done. */
  async prepareUpdate(transfer: Transfer, account: Account): Promise<Fetched> {
    const held = this.usage;
    const [all, added] = [new Tally(), new Tally()];
    const onItem = ({ size, isNew, source }: RsyncItem): void => {
      const earns = earnsFrom(source, this.uri, account.payer);
      all.count(size, earns);
      if (!isNew) return;
      added.count(size, earns);
      account.chargeUpdate(added.usage);
    };
    try {
      const complaint = await rsync(this.uri, this.#options(), transfer, onItem);
      this.warning = complaint === undefined ? undefined : ["rsync.incomplete", complaint];
      this.#setUsage(all.usage);
      return { takeEffect: () => this.#advance() };
    } catch (error) {
      // A run that breaks off deletes nothing, so what it brought lies beside what was there.
      const left = {
        bytes: held.bytes + added.usage.bytes,
        excess: held.excess + added.usage.excess,
      };
      this.#setUsage(error instanceof BudgetError ? noUsage : left);
      if (error instanceof BudgetError) await removeCopy(this.#root, this.uri);
      // Even so it may have brought some publication points whole.
      if (added.usage.bytes > 0 && !(error instanceof BudgetError))
        return { takeEffect: () => this.#advance(), error };
      this.#advance();
      throw error;
    }
  }

  #advance(): void {
    this.#files = diskRepository(this.#root);
  }

  #setUsage(usage: Usage): void {
    this.usage = usage;
    this.#store.setPosition(this.uri, JSON.stringify(usage));
  }
}

export async function removeCopy(root: string, uri: string): Promise<void> {
  const path = pathOf(root, uri);
  if (path) await rm(path, { recursive: true, force: true });
}
