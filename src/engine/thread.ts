/** The engine's thread: calls come in as messages, and answers and events go out. */
import { workerData } from "node:worker_threads";
import { answerCalls, sendEvent, threadLogger } from "../base/threads.js";
import { transferList } from "../base/transfer.js";
import { objectLimit } from "../limits.js";
import type { EngineEvent } from "./client.js";
import { Engine, type PassReport } from "./engine.js";
import type { EngineSettings } from "./settings/settings.js";

function vrpsIn(answer: unknown): ArrayBuffer[] {
  const report = answer as PassReport | undefined;
  const vrps = (report?.patch ?? report)?.payloads?.vrps;
  return transferList(vrps ? [vrps[4], vrps[6]] : []);
}

const settings = workerData as EngineSettings;

objectLimit.bytes = settings.maxObjectSize;

function openEngine(): Engine {
  return new Engine(settings, {
    logger: threadLogger,
    progress: (progress, repositories) =>
      sendEvent<EngineEvent>({ kind: "progress", progress, repositories }),
    late: () => sendEvent<EngineEvent>({ kind: "late" }),
  });
}

// The serving thread may still be reading the stored table, so this is the time to load the HTTP client.
if (settings.mirror === undefined && settings.upstream === undefined)
  await import("../fetch/schedule/network.js");
answerCalls(openEngine, vrpsIn);
