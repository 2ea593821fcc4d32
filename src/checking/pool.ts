/**
 * The validation threads. Objects from any number of publication points are packed into batches,
 * and are read only as their batch leaves, so a long queue costs next to no memory. Each subtree has
 * a queue of its own, and the queues take turns.
 */

import { Worker } from "node:worker_threads";
import { appendTo } from "../base/collections.js";
import { codeOf } from "../base/errors.js";
import { objectLimit } from "../limits.js";
import type { ObjectType } from "../objects/check.js";
import type { Batch, BatchAnswer, BatchIssuer } from "./batch.js";

export interface CheckJob {
  type: ObjectType;
  uri: string;
  size: number;
  read(): Buffer;
  /** Takes the object's summary as JSON, and all that the object costs. */
  done(summary: string, cost: number): void;
}

/** Whoever the checking is charged to. */
export interface Payer {
  /** Any object that stands for the queue. */
  readonly subtree: object;
  /** False to have no more checked. */
  spend(bytes: number, summary?: string): boolean;
  refuse(detail: string): void;
}

/** The jobs of one call of `check`. */
interface Order {
  issuer: BatchIssuer;
  payer: Payer;
  unsent: CheckJob[];
  unanswered: number;
  /** It was in a batch that exhausted a thread's memory, so it gets batches to itself. */
  suspect: boolean;
  resolve(complete: boolean): void;
  reject(error: unknown): void;
}

interface SentBatch {
  subtree: object;
  bytes: number;
  jobs: { order: Order; job: CheckJob }[];
}

interface Thread {
  worker: Worker;
  /** Oldest first. */
  batches: SentBatch[];
}

const BATCH_JOBS = 96;
const BATCH_BYTES = 1 << 19;
/** Enough that a thread has work at hand while this one is busy with the database. */
const BATCHES_PER_THREAD = 6;
/** A subtree with this much in the threads waits, so that its large objects cannot occupy them all. */
const SUBTREE_BYTES_PER_THREAD = 1 << 20;

/** A thread takes as long to start as this much takes to check, so a small change starts no second one. */
const BYTES_WORTH_A_THREAD = 1 << 22;

/** Long enough for the passes that follow a slow fetch. An idle thread holds some 25 MB. */
const IDLE_MILLISECONDS = 5000;

const bytesIn = (batches: readonly SentBatch[]): number =>
  batches.reduce((sum, it) => sum + it.bytes, 0);

export class Pool {
  objectsChecked = 0;
  readonly #fcOids: readonly string[];
  readonly #heapMegabytes: number;
  readonly #size: number;
  readonly #threads: Thread[] = [];
  /** By subtree. The one whose turn is next comes first. */
  readonly #queues = new Map<object, Order[]>();
  /** Since threads were last ended. */
  #bytesOrdered = 0;
  #scheduled = false;
  #idleTimer: NodeJS.Timeout | undefined;
  #failure: unknown;

  constructor(size: number, fcOids: readonly string[], heapMegabytes: number) {
    this.#fcOids = fcOids;
    this.#heapMegabytes = heapMegabytes;
    this.#size = size;
  }

  /** Gives false, and checks no more of the jobs, once the payer refuses. */
  check(issuer: BatchIssuer, jobs: readonly CheckJob[], payer: Payer): Promise<boolean> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      if (jobs.length === 0) return resolve(true);
      clearTimeout(this.#idleTimer);
      // It loads while the walk goes on.
      if (this.#threads.length === 0) this.#threads.push(this.#startThread());
      for (const { size } of jobs) this.#bytesOrdered += size;
      const unsent = jobs.toReversed();
      const order = {
        issuer,
        payer,
        unsent,
        unanswered: jobs.length,
        suspect: false,
        resolve,
        reject,
      };
      appendTo(this.#queues, payer.subtree, order);
      this.#schedule();
    });
  }

  /** For when much work is sure to come: the threads load while it is being found. */
  startAll(): void {
    while (this.#threads.length < this.#size) this.#threads.push(this.#startThread());
  }

  /**
   * Ends the threads if none has work. They start again when they are needed. After little work, one
   * waits a while for more. After much, the large table that follows needs their memory.
   */
  shrink(): void {
    this.#endThreadsFrom(this.#bytesOrdered < BYTES_WORTH_A_THREAD ? 1 : 0);
    clearTimeout(this.#idleTimer);
    this.#idleTimer = setTimeout(() => this.#endThreadsFrom(0), IDLE_MILLISECONDS).unref();
  }

  async close(): Promise<void> {
    this.#fail(new Error("the cache is closing"));
    await Promise.all(this.#threads.map(({ worker }) => worker.terminate()));
  }

  #endThreadsFrom(index: number): void {
    if (this.#queues.size > 0 || this.#threads.some(({ batches }) => batches.length > 0)) return;
    this.#bytesOrdered = 0;
    for (const { worker } of this.#threads.splice(index)) void worker.terminate();
  }

  #startThread(): Thread {
    const worker = new Worker(new URL("./worker.js", import.meta.url), {
      workerData: { fcOids: this.#fcOids, objectBytes: objectLimit.bytes },
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: this.#heapMegabytes, maxYoungGenerationSizeMb: 6 },
    });
    const thread: Thread = { worker, batches: [] };
    worker.on("message", (summaries: BatchAnswer) => this.#receive(thread, summaries));
    worker.on("error", (error) => {
      const objectAtFault =
        codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY" && thread.batches.length > 0;
      if (objectAtFault && !this.#failure) this.#replace(thread);
      else this.#fail(new Error(`a validation thread died: ${error.message}`));
    });
    worker.on("exit", () => {
      if (this.#threads.includes(thread)) this.#fail(new Error("a validation thread ended"));
    });
    return thread;
  }

  /** The batch that it was working on is tried again order by order, and the order at fault refused. */
  #replace(dead: Thread): void {
    this.#threads[this.#threads.indexOf(dead)] = this.#startThread();
    const batches = dead.batches.splice(0);
    const suspects = new Set(batches[0]?.jobs.map(({ order }) => order));
    for (const order of suspects) {
      order.suspect = true;
      if (suspects.size > 1) continue;
      order.payer.refuse(
        `an object needs more than the ${this.#heapMegabytes} MB of a validation thread`,
      );
      giveUp(order);
    }
    for (const { order, job } of batches.flatMap(({ jobs }) => jobs)) {
      if (order.unanswered === 0) continue;
      order.unsent.push(job);
      if (order.unsent.length === 1) appendTo(this.#queues, order.payer.subtree, order);
    }
    this.#schedule();
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      this.#dispatch();
    });
  }

  #dispatch(): void {
    try {
      this.#sendBatches();
    } catch (error) {
      this.#fail(error);
    }
  }

  #sendBatches(): void {
    // A queue that is served moves to the end of the map, where this loop meets it again.
    for (const [subtree, orders] of this.#queues) {
      const thread = this.#threadFor(subtree);
      if (thread.batches.length >= BATCHES_PER_THREAD) return;
      const sent = this.#threads.flatMap(({ batches }) =>
        batches.filter((it) => it.subtree === subtree),
      );
      if (bytesIn(sent) >= SUBTREE_BYTES_PER_THREAD * this.#threads.length) continue;
      this.#send(thread, subtree, orders);
      this.#queues.delete(subtree);
      if (orders.length > 0) this.#queues.set(subtree, orders);
    }
  }

  /** Another thread is started for much work, and so that no subtree waits behind another. */
  #threadFor(subtree: object): Thread {
    const threads = this.#threads;
    const allBusy = threads.every(({ batches }) => batches.length > 0);
    const isWorthIt =
      this.#bytesOrdered >= BYTES_WORTH_A_THREAD * threads.length ||
      threads.some(({ batches }) => batches.some((it) => it.subtree !== subtree));
    if (threads.length < this.#size && allBusy && isWorthIt) threads.push(this.#startThread());
    return threads.reduce((a, b) => (bytesIn(b.batches) < bytesIn(a.batches) ? b : a));
  }

  #send(thread: Thread, subtree: object, orders: Order[]): void {
    const sent: SentBatch = { subtree, bytes: 0, jobs: [] };
    const jobs: Batch["jobs"] = [];
    const issuers: Batch["issuers"] = [];
    const parts: Buffer[] = [];
    const hasRoom = (): boolean => jobs.length < BATCH_JOBS && sent.bytes < BATCH_BYTES;
    for (let order = orders[0]; order && hasRoom(); order = orders[0]) {
      if (order.suspect && jobs.length > 0) break;
      const { subject, ski, key } = order.issuer;
      issuers.push({ subject, ski, key, objects: order.unsent.length });
      for (let job = order.unsent.at(-1); job && hasRoom(); job = order.unsent.at(-1)) {
        if (!order.payer.spend(job.size)) {
          giveUp(order);
          break;
        }
        const part = job.read();
        order.unsent.pop();
        parts.push(part);
        jobs.push([issuers.length - 1, job.type, job.uri, part.length]);
        sent.jobs.push({ order, job });
        sent.bytes += part.length;
      }
      if (order.unsent.length === 0) orders.shift();
      if (order.suspect) break;
    }
    if (jobs.length === 0) return;
    const bytes = Buffer.allocUnsafeSlow(sent.bytes);
    parts.reduce((at, part) => at + part.copy(bytes, at), 0);
    const batch: Batch = { issuers, jobs, bytes: bytes.buffer };
    thread.batches.push(sent);
    thread.worker.postMessage(batch, [batch.bytes]);
  }

  #receive(thread: Thread, { summaries, costs }: BatchAnswer): void {
    this.objectsChecked += summaries.length;
    for (const [at, { order, job }] of (thread.batches.shift()?.jobs ?? []).entries()) {
      const [summary = "", cost = 0] = [summaries[at], costs[at]];
      if (order.unanswered === 0) continue;
      job.done(summary, cost);
      if (!order.payer.spend(cost - job.size, summary)) giveUp(order);
      else if (--order.unanswered === 0) order.resolve(true);
    }
    // At once, so that the thread has work while these summaries are stored.
    this.#dispatch();
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    const sent = this.#threads.flatMap(({ batches }) =>
      batches.splice(0).flatMap(({ jobs }) => jobs),
    );
    const queued = [...this.#queues.values()].flat();
    this.#queues.clear();
    for (const order of [...queued, ...sent.map(({ order }) => order)]) order.reject(this.#failure);
  }
}

/** Answers to the jobs that it has in the threads are then ignored. */
function giveUp(order: Order): void {
  order.unsent = [];
  order.unanswered = 0;
  order.resolve(false);
}
