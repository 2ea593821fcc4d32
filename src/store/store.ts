import { currentTime } from "../base/time.js";
import { openDatabase } from "./database.js";
import { type FindingStore, findingStore } from "./findings.js";
import { type ObjectStore, objectStore } from "./objects.js";
import { type PointResultStore, pointResultStore } from "./point-results.js";
import { type PointStore, pointStore } from "./points.js";
import { type SourceChange, type SourceStore, sourceStore } from "./records.js";
import { type RepositoryStore, repositoryStore } from "./repositories.js";
import { type ServedChange, writeServed } from "./served.js";
import { Writer } from "./writer.js";

/** The one writing connection, with the statements of each part of the database. */
export interface Store {
  objects: ObjectStore;
  repositories: RepositoryStore;
  points: PointStore;
  pointResults: PointResultStore;
  findings: FindingStore;
  sources: SourceStore;
  forgetSources(): void;
  /** Durable, since a serial that a router has seen must never be given to other data. */
  serve(change: ServedChange, sources?: SourceChange): void;
  commit(): void;
  close(): void;
}

export function openStore(dataDir: string, clock: () => number = currentTime): Store {
  const database = openDatabase(dataDir);
  const writer = new Writer(database);
  try {
    const objects = objectStore(database, writer);
    const sources = sourceStore(database);
    return {
      objects,
      repositories: repositoryStore(database, writer, objects),
      points: pointStore(database, writer, objects),
      pointResults: pointResultStore(database, writer),
      findings: findingStore(database, writer, clock),
      sources,
      forgetSources: () => writer.write(sources.clear),
      serve: (change, sourceChange) =>
        writer.writeDurably(() => {
          writeServed(database, change);
          // Sources that were not kept up would give wrong causes later.
          if (sourceChange) sources.change(sourceChange);
          else sources.clear();
        }),
      commit: () => writer.commit(),
      close: () => writer.close(),
    };
  } catch (error) {
    writer.close();
    throw error;
  }
}
