/** Calls from one thread to the methods of an object on another, and events the other way. */
import { parentPort, type ResourceLimits, Worker } from "node:worker_threads";
import { codeOf, InputError, messageOf } from "./errors.js";
import type { Logger } from "./log.js";

interface Call {
  id: number;
  method: string;
  args: unknown[];
}

type Message<Event> =
  | { kind: "answer"; id: number; value: unknown }
  | { kind: "error"; id: number; text: string; code: string | undefined; input: boolean }
  | { kind: "log"; level: keyof Logger; fields: Record<string, unknown>; text: string }
  | { kind: "event"; event: Event };

interface ThreadOptions<Event> {
  logger: Logger;
  event?(event: Event): void;
  /** The thread has died of itself. Gives what the calls under way fail with. */
  crashed?(error: Error): Error;
  /** For messages, such as "the engine thread". */
  name: string;
  workerData: unknown;
  resourceLimits: ResourceLimits;
}

type AnyMethod = (...args: never[]) => unknown;
export type ArgumentsOf<Method> = Parameters<Extract<Method, AnyMethod>>;
export type AnswerOf<Method> = Promise<Awaited<ReturnType<Extract<Method, AnyMethod>>>>;

/** The calling side. `Target` is the object on the other. */
export class Thread<Target, Event = never> {
  /** Resolves once the thread has ended, and the calls under way have failed. */
  readonly ended: Promise<void>;
  readonly #worker: Worker;
  readonly #calls = new Map<
    number,
    { resolve(value: unknown): void; reject(error: Error): void }
  >();
  #lastId = 0;
  #deaf = false;

  constructor(code: URL, listener: ThreadOptions<Event>) {
    const { name, workerData, resourceLimits } = listener;
    const worker = new Worker(code, { workerData, resourceLimits, execArgv: [] });
    this.#worker = worker;
    // Made only when it is needed: an error keeps all that its callers refer to in memory.
    let ending: Error | undefined;
    worker.on("message", (message: Message<Event>) => {
      if (!this.#deaf) this.#receive(message, listener);
    });
    worker.on("error", (error) => {
      ending = new Error(`${name} ended: ${error.message}`);
      ending = listener.crashed?.(ending) ?? ending;
    });
    this.ended = new Promise((resolve) => {
      worker.on("exit", () => {
        resolve();
        ending ??= new Error(`${name} ended: it was stopped`);
        for (const call of this.#calls.values()) call.reject(ending);
      });
    });
  }

  call<Name extends keyof Target & string>(
    method: Name,
    args: ArgumentsOf<Target[Name]>,
    transfer: ArrayBuffer[] = [],
  ): AnswerOf<Target[Name]> {
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      this.#worker.postMessage({ id, method, args } satisfies Call, transfer);
      this.#calls.set(id, { resolve, reject });
    });
  }

  /** Has the thread call its `close` and end. It may report on work that is cut short, so that is ignored. */
  close(): Promise<void> {
    this.#deaf = true;
    this.#worker.postMessage({ id: 0, method: "close", args: [] } satisfies Call);
    return this.ended;
  }

  /** For a thread that has nothing to save. */
  terminate(): Promise<void> {
    this.#deaf = true;
    void this.#worker.terminate();
    return this.ended;
  }

  #receive(message: Message<Event>, listener: ThreadOptions<Event>): void {
    if (message.kind === "log") listener.logger[message.level](message.fields, message.text);
    else if (message.kind === "event") listener.event?.(message.event);
    else {
      const call = this.#calls.get(message.id);
      this.#calls.delete(message.id);
      if (message.kind === "answer") {
        call?.resolve(message.value);
        return;
      }
      // An error loses its class and its code between threads.
      const error = message.input ? new InputError(message.text) : new Error(message.text);
      call?.reject(Object.assign(error, { code: message.code }));
    }
  }
}

function send<Event>(message: Message<Event>, transfer: ArrayBuffer[] = []): void {
  parentPort?.postMessage(message, transfer);
}

export function sendEvent<Event>(event: Event): void {
  send({ kind: "event", event });
}

function logAt(level: keyof Logger): Logger[typeof level] {
  return (fields, text) => send({ kind: "log", level, fields, text });
}

/** Writes to the logger of the calling side. */
export const threadLogger: Logger = {
  debug: logAt("debug"),
  info: logAt("info"),
  warn: logAt("warn"),
  error: logAt("error"),
};

/** The answering side. `open` is tried at each call until it works. `movable` is an answer's memory. */
export function answerCalls<Target extends object & { close?(): unknown }>(
  open: () => Target,
  movable: (answer: unknown) => ArrayBuffer[] = () => [],
): void {
  let target: Target | undefined;
  parentPort?.on("message", async ({ id, method, args }: Call) => {
    if (method === "close") {
      await target?.close?.();
      process.exit();
    }
    try {
      target ??= open();
      const value: unknown = await Reflect.apply(
        Reflect.get(target, method) as () => unknown,
        target,
        args,
      );
      send({ kind: "answer", id, value }, movable(value));
    } catch (error) {
      const input = error instanceof InputError;
      send({ kind: "error", id, text: messageOf(error), code: codeOf(error), input });
    }
  });
}
