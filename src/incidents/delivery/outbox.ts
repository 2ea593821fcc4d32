/** A queue for each channel: at least once, in order, with retries for a day. No channel waits for another. */
import type { Logger } from "../../base/log.js";
import { currentTime } from "../../base/time.js";
import type { IncidentStore, Waiting } from "../../store/incidents.js";
import { DAY, type Notice } from "../incident.js";
import type { Entry } from "../ledger.js";
import { type Channel, describeReceiver } from "./channel.js";
import { Courier } from "./courier.js";

export interface ChannelStatus {
  name: string;
  type: Channel["receiver"]["type"];
  receiver: string;
  waiting: number;
  /** Since the start: notices delivered, attempts that failed, and notices given up. */
  delivered: number;
  failures: number;
  dropped: number;
  /** Why the last attempt failed. */
  error: string | null;
}

interface Queue extends Pick<ChannelStatus, "delivered" | "failures" | "dropped" | "error"> {
  readonly notices: Waiting[];
  busy: boolean;
  /** In milliseconds since the start. */
  retryAt: number;
  remindAt: number;
  pauseSeconds: number;
}

const MOST_WAITING = 10_000;
const LONGEST_PAUSE_SECONDS = 60;
/** Alertmanager forgets its alerts when it restarts, and expects its clients to repeat them. */
const REMIND_MILLISECONDS = 60_000;

export class Outbox {
  readonly #store: IncidentStore;
  readonly #logger: Logger;
  readonly #openIncidents: () => Entry[];
  readonly #queues = new Map<string, Queue>();
  #channels: readonly Channel[] = [];
  #courier: Courier | undefined;

  constructor(store: IncidentStore, logger: Logger, openIncidents: () => Entry[]) {
    [this.#store, this.#logger, this.#openIncidents] = [store, logger, openIncidents];
    for (const waiting of store.waiting()) this.#queueOf(waiting.channel).notices.push(waiting);
  }

  get status(): ChannelStatus[] {
    return this.#channels.map(({ name, receiver }) => {
      const { notices, delivered, failures, dropped, error } = this.#queueOf(name);
      const counts = { waiting: notices.length, delivered, failures, dropped };
      return { name, type: receiver.type, receiver: describeReceiver(receiver), ...counts, error };
    });
  }

  configure(channels: readonly Channel[], extraCa: readonly string[]): void {
    this.#channels = channels;
    this.#courier ??= new Courier(extraCa);
    if (channels.some(({ receiver }) => receiver.type === "webhook"))
      this.#courier.http().catch(() => {});
    for (const queue of this.#queues.values()) queue.retryAt = 0;
  }

  add(channels: readonly string[], notice: Notice): void {
    for (const channel of channels)
      this.#queueOf(channel).notices.push(this.#store.enqueue(channel, notice, currentTime()));
  }

  /** Starts whatever is due. */
  deliver(): void {
    for (const [name, queue] of this.#queues) {
      if (queue.busy) continue;
      const channel = this.#channels.find((it) => it.name === name);
      // After a long stop, a notice is still tried once.
      if (!channel || queue.error) this.#giveUpOldest(name, queue);
      if (channel && performance.now() >= queue.retryAt) void this.#send(channel, queue);
    }
  }

  close(): void {
    this.#channels = [];
    void this.#courier?.close();
  }

  #queueOf(name: string): Queue {
    const counts = { delivered: 0, failures: 0, dropped: 0, error: null };
    const times = { retryAt: 0, remindAt: 0, pauseSeconds: 0 };
    const queue = this.#queues.get(name) ?? { notices: [], busy: false, ...counts, ...times };
    this.#queues.set(name, queue);
    return queue;
  }

  #giveUpOldest(channel: string, queue: Queue): void {
    const { notices } = queue;
    const old = notices.findLastIndex(({ time }) => currentTime() - time > DAY) + 1;
    const dropped = notices.splice(0, Math.max(old, notices.length - MOST_WAITING));
    if (dropped.length === 0) return;
    for (const waiting of dropped) this.#store.dequeue(waiting);
    queue.dropped += dropped.length;
    this.#logger.error({ channel, notices: dropped.length }, "notices are given up");
  }

  #reminders({ name, receiver }: Channel, queue: Queue): Notice[] {
    const repeats = receiver.type === "webhook" && receiver.format === "alertmanager";
    if (!repeats || performance.now() < queue.remindAt) return [];
    return this.#openIncidents()
      .filter(({ channels }) => channels.includes(name))
      .map(({ incident }) => ({ event: "opened", incident }));
  }

  async #send(channel: Channel, queue: Queue): Promise<void> {
    const [next] = queue.notices;
    const notices = next ? [next.notice] : this.#reminders(channel, queue);
    if (notices.length === 0) return;
    queue.busy = true;
    const { ok, answer } = await this.#courier!.send(channel, notices);
    queue.busy = false;
    if (!ok) {
      if (answer !== queue.error)
        this.#logger.error({ channel: channel.name, error: answer }, "a notice was not delivered");
      queue.error = answer;
      queue.failures++;
      queue.pauseSeconds = Math.min(2 * queue.pauseSeconds || 1, LONGEST_PAUSE_SECONDS);
      queue.retryAt = performance.now() + queue.pauseSeconds * 1000;
      return;
    }
    Object.assign(queue, { error: null, pauseSeconds: 0 });
    if (!next || queue.remindAt === 0) queue.remindAt = performance.now() + REMIND_MILLISECONDS;
    if (!next) return;
    this.#store.dequeue(queue.notices.shift()!);
    queue.delivered++;
    if (this.#channels.includes(channel)) await this.#send(channel, queue);
  }
}
