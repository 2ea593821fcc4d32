/**
 * The serving thread's handle on the engine. An engine is never repaired: after a failure it is
 * stopped, and the next call starts a new one, which finds all that it needs in the database.
 */
import { type AnswerOf, type ArgumentsOf, Thread } from "../base/threads.js";
import { transferList } from "../base/transfer.js";
import type { ServedChange } from "../store/served.js";
import type { Engine, EngineListener } from "./engine.js";
import type { Progress, RepositoryReport } from "./reports.js";
import type { EngineSettings } from "./settings/settings.js";

export type EngineEvent =
  { kind: "progress"; progress: Progress; repositories: RepositoryReport[] } | { kind: "late" };

export interface ClientListener extends EngineListener {
  /** The engine has died of itself. True if some repository is to blame. */
  crashed(): boolean;
}

/** What the calls under way fail with, when the engine dies of itself. */
export class EngineCrash extends Error {
  override name = "EngineCrash";
  /** Whether a repository is now in quarantine for it, so that another try may work. */
  readonly blamed: boolean;

  constructor(message: string, blamed: boolean) {
    super(message);
    this.blamed = blamed;
  }
}

export class EngineClient {
  readonly #settings: EngineSettings;
  readonly #listener: ClientListener;
  #running: Thread<Engine, EngineEvent> | undefined;
  #stopping: Promise<void> | undefined;
  #closed = false;

  constructor(settings: EngineSettings, listener: ClientListener) {
    this.#settings = settings;
    this.#listener = listener;
  }

  async call<Method extends Exclude<keyof Engine, "close">>(
    method: Method,
    ...args: ArgumentsOf<Engine[Method]>
  ): AnswerOf<Engine[Method]> {
    while (this.#stopping) await this.#stopping;
    if (this.#closed) throw new Error("the cache is closed");
    this.#running ??= this.#start();
    const parts = method === "save" ? (args[0] as ServedChange).put.values() : [];
    return this.#running.call(method, args, transferList(parts));
  }

  /** Has the thread load its code now. It opens the database only at the first call. */
  preload(): void {
    this.#running ??= this.#start();
  }

  /** Calls under way fail. `meanwhile` runs while nothing has the database open. */
  async stop(meanwhile?: () => void): Promise<void> {
    while (this.#stopping) await this.#stopping;
    const running = this.#running;
    this.#running = undefined;
    this.#stopping = running?.close();
    await this.#stopping;
    this.#stopping = undefined;
    meanwhile?.();
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.stop();
  }

  #start(): Thread<Engine, EngineEvent> {
    const [listener, maxOldGenerationSizeMb] = [this.#listener, this.#settings.engineHeapMegabytes];
    const thread = new Thread<Engine, EngineEvent>(new URL("./thread.js", import.meta.url), {
      name: "the engine thread",
      workerData: this.#settings,
      resourceLimits: { maxOldGenerationSizeMb, maxYoungGenerationSizeMb: 48 },
      logger: listener.logger,
      event(event) {
        if (event.kind === "late") listener.late();
        else listener.progress(event.progress, event.repositories);
      },
      crashed: ({ message }) => new EngineCrash(message, listener.crashed()),
    });
    void thread.ended.then(() => {
      if (this.#running === thread) this.#running = undefined;
    });
    return thread;
  }
}
