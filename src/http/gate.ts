/**
 * The one gate for costly questions. It has a fixed number of places and a short queue, so that no
 * number of clients can fill the memory, hold back a new table, or stall the thread that serves RTR.
 */
import type { FastifyInstance, FastifyReply } from "fastify";
import { limits } from "../limits.js";
import { HttpError } from "./errors.js";

const PLACES = 16;
/** The most places that the questions in the queue may be waiting for. */
const PLACES_AWAITED = 4 * PLACES;

/** How many places each takes. A new table waits for a what-if that has begun, so only one fits. */
const placesFor = { export: 1, routeSearch: 1, earlierTable: 2, largeBody: 6, whatIf: 9 } as const;

export type CostlyQuestion = keyof typeof placesFor;

interface Waiter {
  places: number;
  admit(): void;
}

/** A request's places. They are given back when it has neither work under way nor an open answer. */
interface Holding {
  places: number;
  uses: number;
}

class Gate {
  #free = PLACES;
  readonly #queue = new Set<Waiter>();
  readonly #holdings = new WeakMap<FastifyReply, Holding>();

  async pass<T>(reply: FastifyReply, question: CostlyQuestion, work: () => T): Promise<Awaited<T>> {
    const holding = this.#holdings.get(reply) ?? (await this.#enter(reply, placesFor[question]));
    holding.uses++;
    try {
      return await work();
    } finally {
      this.#endUse(holding);
    }
  }

  #enter(reply: FastifyReply, places: number): Promise<Holding> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        clearTimeout(timer);
        this.#queue.delete(waiter);
        this.#admitMore();
        reject(new HttpError(503, "too-many", "too many costly questions are waiting; try again"));
      };
      const admit = (): void => {
        const holding = { places, uses: 1 };
        clearTimeout(timer);
        this.#holdings.set(reply, holding);
        reply.raw.off("close", giveUp).once("close", () => this.#endUse(holding));
        resolve(holding);
      };
      const waiter = { places, admit };
      const timer = setTimeout(giveUp, limits.questionWaitSeconds * 1000);
      const awaited = [...this.#queue].reduce((sum, it) => sum + it.places, places);
      if (awaited > PLACES_AWAITED || reply.raw.destroyed) return giveUp();
      reply.raw.once("close", giveUp);
      this.#queue.add(waiter);
      this.#admitMore();
    });
  }

  #endUse(holding: Holding): void {
    if (--holding.uses > 0) return;
    this.#free += holding.places;
    holding.places = 0;
    this.#admitMore();
  }

  /** In the order of their coming, so that small questions cannot starve a large one. */
  #admitMore(): void {
    for (const waiter of this.#queue) {
      if (waiter.places > this.#free) return;
      this.#free -= waiter.places;
      this.#queue.delete(waiter);
      waiter.admit();
    }
  }
}

declare module "fastify" {
  interface FastifyInstance {
    gate: Gate;
  }
}

/** A large body waits at the gate before it is read. */
export function useGate(app: FastifyInstance): void {
  app.decorate("gate", new Gate());
  app.addHook("onRequest", async ({ headers }, reply) => {
    const bytes = Number(
      headers["content-length"] ?? (headers["transfer-encoding"] ? Infinity : 0),
    );
    if (bytes > limits.largeBodyBytes) await throughGate(reply, "largeBody", () => {});
  });
}

/** Does `work` in its turn, or throws a 503. The request keeps its places until its answer is sent. */
export function throughGate<T>(
  reply: FastifyReply,
  question: CostlyQuestion,
  work: () => T,
): Promise<Awaited<T>> {
  return reply.server.gate.pass(reply, question, work);
}
