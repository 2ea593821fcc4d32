/** The history's own thread, so that neither serving nor validation waits for its database. */
import { parentPort, workerData } from "node:worker_threads";
import { InputError, messageOf } from "../errors.js";
import {
  type Database,
  historyDatabase,
  isDamage,
  openDatabase,
  setAside,
} from "../store/database.js";
import { release } from "../transfer.js";
import { HistoryReader } from "./reader.js";
import { type CatchUp, type HistoryLimits, Recorder } from "./recorder.js";

export interface ThreadSettings extends HistoryLimits {
  dataDir: string;
}

export interface Methods
  extends Pick<HistoryReader, "search" | "summarise" | "counts" | "gather" | "tableAt"> {
  catchUp(request: CatchUp): boolean;
  close(): void;
}

export interface Call {
  id: number;
  method: keyof Methods;
  argument: unknown;
}

export interface Answer {
  id: number;
  value?: unknown;
  /** `input` if the question is at fault. `movedTo` if the database was damaged, and has been set aside. */
  error?: { text: string; input: boolean; movedTo?: string };
}

const settings = workerData as ThreadSettings;
let open: { database: Database; reader: HistoryReader; recorder: Recorder } | undefined;
let lostBecause: string | undefined;

function opened(): NonNullable<typeof open> {
  if (open) return open;
  const database = openDatabase(settings.dataDir, historyDatabase);
  try {
    // The cache forgets a serial's causes once they are here.
    database.pragma("synchronous = FULL");
    database.pragma("wal_autocheckpoint = 256");
    database.pragma("journal_size_limit = 16000000");
    open = {
      database,
      reader: new HistoryReader(database),
      recorder: new Recorder(database, settings),
    };
    return open;
  } catch (error) {
    database.close();
    throw error;
  }
}

const methods: Methods = {
  catchUp(request) {
    const done = opened().recorder.catchUp(request, lostBecause);
    if (request.payloads) release([request.payloads]);
    return done;
  },
  search: (query) => opened().reader.search(query),
  summarise: (query) => opened().reader.summarise(query),
  counts: (since) => opened().reader.counts(since),
  gather: (queries) => opened().reader.gather(queries),
  tableAt: (time) => opened().reader.tableAt(time),
  close() {
    open?.database.close();
    open = undefined;
  },
};

function describeFailure(error: unknown): Answer["error"] {
  const text = messageOf(error);
  if (open && error instanceof InputError) return { text, input: true };
  methods.close();
  if (!isDamage(error)) return { text, input: false };
  lostBecause = "its database was damaged";
  return { text, input: false, movedTo: setAside(settings.dataDir, historyDatabase) };
}

parentPort?.on("message", ({ id, method, argument }: Call) => {
  let answer: Answer;
  try {
    answer = { id, value: Reflect.apply(methods[method], methods, [argument]) };
  } catch (error) {
    answer = { id, error: describeFailure(error) };
  }
  parentPort?.postMessage(answer);
});
