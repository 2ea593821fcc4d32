/** One RRDP repository, brought up to date by deltas where that is sound, and else by its snapshot. */
import { messageOf } from "../../base/errors.js";
import type { Fault } from "../../findings.js";
import { isStoreFailure } from "../../store/database.js";
import type { Directory } from "../../store/fetched.js";
import type { RepositoryStore } from "../../store/repositories.js";
import { type Transfer, unlessAborted } from "../deadline.js";
import { Generations } from "../generation.js";
import type { HttpClient, Validators } from "../http/client.js";
import { type Account, noUsage, type Usage } from "../schedule/account.js";
import type { Fetched } from "../schedule/job.js";
import type { RemoteRepository } from "../schedule/remote.js";
import { RrdpDownload } from "./download.js";
import type { Notification, Reference } from "./files.js";
import {
  lagsBehind,
  nearlySameSerial,
  type Position,
  planUpdate,
  positionAt,
  readPosition,
  sameContent,
} from "./position.js";

/** A notification that lags for longer than this is taken at its word. */
const LAGGING_FETCHES = 2;

export interface RrdpContext {
  store: RepositoryStore;
  http(): HttpClient;
  /** The working repositories whose URIs may be other spellings of this one's. */
  lookalikes(): RrdpRepository[];
  onWork(): void;
}

export class RrdpRepository implements RemoteRepository {
  readonly uri: string;
  readonly keepsGenerations = true;
  position: Position | undefined;
  warning: Fault | undefined;
  /** The repository that this URI is another spelling of. Its files are then read in place of ours. */
  sameAs: RrdpRepository | undefined;
  readonly #context: RrdpContext;
  readonly #generations: Generations;
  #lagging = 0;
  /** What it holds, or is fetching files for. Undefined while it follows another spelling. */
  #target: Position | undefined;
  /** How many fetches in a row have found no other spelling with the very same notification. */
  #disagreements = 0;
  /** Resolves once the fetch under way has read its notification. */
  #notified: Promise<unknown> = Promise.resolve();

  constructor(uri: string, context: RrdpContext) {
    this.uri = uri;
    this.#context = context;
    const { position } = context.store.get(uri);
    this.position = position ? readPosition(position) : undefined;
    this.#target = this.position;
    this.#generations = new Generations(uri, context.store.generations, position !== null);
  }

  get usage(): Usage {
    return this.position ?? noUsage;
  }

  generation(directory: string): number {
    return this.#generations.of(directory);
  }

  open(directory: string): Directory {
    return this.#context.store.open(this.uri, directory);
  }

  async prepareUpdate(transfer: Transfer, account: Account): Promise<Fetched> {
    if (this.#target?.session !== this.position?.session) this.#target = this.position;
    const download = new RrdpDownload(
      this.#context.http(),
      transfer,
      account,
      this.#context.onWork,
    );
    const reading = download.notification(this.uri, this.position?.validators).then((answer) => {
      if (answer && answer.notification.session === this.#target?.session)
        this.#aimAt(answer.notification);
      return answer;
    });
    this.#notified = reading.catch(() => {});
    const answer = await reading;
    if (!answer) return {};
    const { notification, validators } = answer;

    if (notification.session !== this.#target?.session) {
      const lookalikes = this.#context.lookalikes();
      await unlessAborted(Promise.all(lookalikes.map((other) => other.#notified)), transfer.signal);
      const original = this.#findOriginal(notification, lookalikes);
      if (original) return this.#follow(original);
      this.#aimAt(notification);
    }
    this.#lagging = lagsBehind(this.position, notification) ? this.#lagging + 1 : 0;
    if (this.#lagging > 0 && this.#lagging <= LAGGING_FETCHES) return {};

    let { deltas, fallback } = planUpdate(this.position, notification);
    if (deltas?.length === 0) {
      this.#savePosition(positionAt(notification, validators, this.usage));
      return {};
    }
    try {
      if (deltas)
        return await this.#applyDeltas(download, deltas, notification, validators, transfer.signal);
    } catch (error) {
      if (isStoreFailure(error)) throw error;
      fallback = ["rrdp.deltas-rejected", messageOf(error).slice(0, 500)];
    }
    return this.#takeSnapshot(download, notification, validators, fallback);
  }

  #aimAt(notification: Notification): void {
    this.#target = structuredClone(positionAt(notification, {}, noUsage));
  }

  /** The repository that has, or is fetching, what this notification describes. */
  #findOriginal(
    notification: Notification,
    lookalikes: readonly RrdpRepository[],
  ): RrdpRepository | undefined {
    const wanted = positionAt(notification, {}, noUsage);
    const same = lookalikes.find((other) => sameContent(other.#target, wanted));
    // Two requests a moment apart can see different serials, but not again and again.
    this.#disagreements = same ? 0 : this.#disagreements + 1;
    if (same || this.#disagreements > LAGGING_FETCHES) return same;
    return lookalikes.find((other) => nearlySameSerial(other.#target, wanted));
  }

  #follow(original: RrdpRepository): Fetched {
    this.#target = undefined;
    if (this.sameAs === original) return {};
    const takeEffect = (): void => {
      this.#context.store.remove(this.uri);
      this.position = undefined;
      this.sameAs = original;
      this.warning = ["rrdp.other-spelling", original.uri];
    };
    return { takeEffect };
  }

  /** Throws if a delta is at fault. If only time runs out, the deltas that came whole take effect. */
  async #applyDeltas(
    download: RrdpDownload,
    deltas: readonly Reference[],
    notification: Notification,
    validators: Validators,
    signal: AbortSignal,
  ): Promise<Fetched> {
    const staging = this.#context.store.stage(this.uri);
    const held = this.usage;
    let usage = held;
    const applied: Reference[] = [];
    const merge = (position: Position): void => {
      this.#moveTo(position, undefined, staging.merge(JSON.stringify(position)));
    };
    try {
      for (const delta of deltas) {
        const growth = await download.stage("delta", delta, staging);
        staging.completeDelta();
        usage = { bytes: usage.bytes + growth, excess: download.excessAfter(held.excess) };
        applied.push(delta);
      }
      return { takeEffect: () => merge(positionAt(notification, validators, usage)) };
    } catch (error) {
      const last = signal.aborted ? applied.at(-1) : undefined;
      const slowDeltas = applied.length < deltas.length / 2;
      if (last) {
        const reached = {
          ...positionAt(notification, {}, usage),
          serial: String(last.serial),
          snapshotHash: "",
          slowDeltas,
        };
        return { takeEffect: () => merge(reached), error: signal.reason };
      }
      staging.discard();
      if (!signal.aborted) throw error;
      if (this.position) this.#savePosition({ ...this.position, slowDeltas });
      return { error: signal.reason };
    }
  }

  async #takeSnapshot(
    download: RrdpDownload,
    notification: Notification,
    validators: Validators,
    fallback: Fault | undefined,
  ): Promise<Fetched> {
    // If the snapshot fails as well, the next update tries the deltas again.
    if (this.position?.slowDeltas) this.#savePosition({ ...this.position, slowDeltas: false });
    const staging = this.#context.store.stage(this.uri);
    download.replaceStored();
    try {
      const bytes = await download.stage("snapshot", notification.snapshot, staging);
      const position = positionAt(notification, validators, {
        bytes,
        excess: download.excessAfter(0),
      });
      const takeEffect = (): void => {
        staging.replace(JSON.stringify(position));
        this.#moveTo(position, fallback, undefined);
      };
      return { takeEffect };
    } catch (error) {
      staging.discard();
      throw error;
    }
  }

  #savePosition(position: Position): void {
    const json = JSON.stringify(position);
    if (json === JSON.stringify(this.position)) return;
    this.#context.store.setPosition(this.uri, json);
    this.position = readPosition(json);
  }

  #moveTo(
    position: Position,
    fallback: Fault | undefined,
    directories: string[] | undefined,
  ): void {
    // A copy, since a string that was cut from a file keeps that whole piece of the file in memory.
    this.position = structuredClone(position);
    this.warning = fallback;
    this.sameAs = undefined;
    if (directories) this.#generations.renew(directories);
    else this.#generations.renewAll();
  }
}
