/** The incidents' own thread, so that no disk and no receiver holds up a table. */
import { workerData } from "node:worker_threads";
import { answerCalls, sendEvent, threadLogger } from "../base/threads.js";
import { Desk } from "./desk.js";

answerCalls(() => new Desk(workerData, threadLogger, sendEvent));
