/** The history's own thread, so that neither serving nor validation waits for its database. */
import { workerData } from "node:worker_threads";
import { InputError, messageOf } from "../base/errors.js";
import { collectingSoon } from "../base/garbage.js";
import { answerCalls, threadLogger } from "../base/threads.js";
import { release } from "../base/transfer.js";
import {
  closeDatabase,
  type Database,
  describeFailure,
  historyDatabase,
  isDamage,
  openDatabase,
  setAside,
} from "../store/database.js";
import { HistoryReader } from "./reader.js";
import { type CatchUp, type HistoryLimits, Recorder } from "./recorder.js";

export interface ThreadSettings extends HistoryLimits {
  dataDir: string;
}

export interface Methods
  extends Pick<HistoryReader, "search" | "summarise" | "counts" | "gather" | "tableAt"> {
  catchUp(request: CatchUp): boolean;
}

const settings = workerData as ThreadSettings;
let open: { database: Database; reader: HistoryReader; recorder: Recorder } | undefined;
let lostBecause: string | undefined;

/** V8 would wait for hundreds of serials, and keep what is left over from rebuilding an earlier table. */
const collectSoon = collectingSoon(() => globalThis.gc?.());

function opened(): NonNullable<typeof open> {
  if (open) return open;
  const database = openDatabase(settings.dataDir, historyDatabase);
  try {
    // The cache forgets a serial's causes once they are here.
    database.pragma("synchronous = FULL");
    database.pragma("cache_size = -2000");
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

function close(): void {
  if (open) closeDatabase(open.database);
  open = undefined;
}

/** Only a wrong question is an InputError. After any other failure, the database is opened afresh. */
function guarded<T>(work: (parts: ReturnType<typeof opened>) => T): T {
  collectSoon();
  try {
    return work(opened());
  } catch (error) {
    if (open && error instanceof InputError) throw error;
    close();
    if (!isDamage(error)) throw new Error(describeFailure(error, settings.dataDir));
    lostBecause = "its database was damaged";
    threadLogger.error(
      { error: messageOf(error), movedTo: setAside(settings.dataDir, historyDatabase) },
      "the history is damaged; it is set aside, and starts again",
    );
    throw error;
  }
}

const methods: Methods = {
  catchUp(request) {
    const done = guarded(({ recorder }) => recorder.catchUp(request, lostBecause));
    if (request.payloads) release([request.payloads]);
    return done;
  },
  search: (query) => guarded(({ reader }) => reader.search(query)),
  summarise: (query) => guarded(({ reader }) => reader.summarise(query)),
  counts: (since) => guarded(({ reader }) => reader.counts(since)),
  gather: (queries) => guarded(({ reader }) => reader.gather(queries)),
  tableAt: (question) => guarded(({ reader }) => reader.tableAt(question)),
};

answerCalls(() => ({ ...methods, close }));
