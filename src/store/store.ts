import { openDatabase } from "./database.js";
import { type FindingStore, findingStore } from "./findings.js";
import { type ObjectStore, objectStore } from "./objects.js";
import { type PointStore, pointStore } from "./points.js";
import { type RepositoryStore, repositoryStore } from "./repositories.js";
import { type ServedChange, writeServed } from "./served.js";
import { Writer } from "./writer.js";

/** The one writing connection, with the statements of each part of the database. */
export interface Store {
  objects: ObjectStore;
  repositories: RepositoryStore;
  points: PointStore;
  findings: FindingStore;
  /** Durable, since a serial that a router has seen must never be given to other data. */
  serve(change: ServedChange): void;
  commit(): void;
  close(): void;
}

export function openStore(dataDir: string): Store {
  const database = openDatabase(dataDir);
  const writer = new Writer(database);
  try {
    const objects = objectStore(database, writer);
    return {
      objects,
      repositories: repositoryStore(database, writer, objects),
      points: pointStore(database, writer),
      findings: findingStore(database, writer),
      serve: (change) => writer.writeDurably(() => writeServed(database, change)),
      commit: () => writer.commit(),
      close: () => writer.close(),
    };
  } catch (error) {
    writer.close();
    throw error;
  }
}
