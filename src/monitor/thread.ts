/** The monitor's own thread, so that no router's feed and no question holds up RTR. */
import { workerData } from "node:worker_threads";
import { limitRepeats } from "../base/log-repeats.js";
import { answerCalls, sendEvent, threadLogger } from "../base/threads.js";
import { Monitor } from "./monitor.js";
import type { MonitorSettings } from "./settings.js";

const logger = limitRepeats(threadLogger, ["info", "warn"]);

answerCalls(() => new Monitor(workerData as MonitorSettings, logger, sendEvent));
