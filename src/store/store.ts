import { currentTime } from "../base/time.js";
import { openDatabase } from "./database.js";
import { type FindingStore, findingStore } from "./findings.js";
import { type ObjectStore, objectStore } from "./objects.js";
import { type PointStore, pointStore } from "./points.js";
import { type RecordChange, type RecordStore, recordStore } from "./records.js";
import { type RepositoryStore, repositoryStore } from "./repositories.js";
import { type ServedChange, writeServed } from "./served.js";
import { Writer } from "./writer.js";

/** The one writing connection, with the statements of each part of the database. */
export interface Store {
  objects: ObjectStore;
  repositories: RepositoryStore;
  points: PointStore;
  findings: FindingStore;
  records: RecordStore;
  forgetRecords(): void;
  /** Durable, since a serial that a router has seen must never be given to other data. */
  serve(change: ServedChange, records: RecordChange): void;
  commit(): void;
  close(): void;
}

export function openStore(dataDir: string, clock: () => number = currentTime): Store {
  const database = openDatabase(dataDir);
  const writer = new Writer(database);
  try {
    const objects = objectStore(database, writer);
    const records = recordStore(database);
    return {
      objects,
      repositories: repositoryStore(database, writer, objects),
      points: pointStore(database, writer, objects),
      findings: findingStore(database, writer, clock),
      records,
      forgetRecords: () => writer.write(records.clear),
      serve: (change, recordChange) =>
        writer.writeDurably(() => {
          writeServed(database, change);
          records.change(recordChange);
        }),
      commit: () => writer.commit(),
      close: () => writer.close(),
    };
  } catch (error) {
    writer.close();
    throw error;
  }
}
