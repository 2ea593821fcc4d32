/** The generations of each RRDP repository's directories, which must change in the same transaction as its files. */
import type { Database } from "./database.js";
import type { Writer } from "./writer.js";

/** In place of a directory: all those that have no generation of their own. */
export const OTHER_DIRECTORIES = "";

export interface GenerationStore {
  all(repository: string): Map<string, number>;
  set(repository: string, directories: readonly string[], generation: number): void;
  clear(repository: string): void;
}

export function generationStore(database: Database, writer: Writer): GenerationStore {
  const sql = {
    all: database
      .prepare("SELECT directory, generation FROM generations WHERE repository = ?")
      .raw(),
    set: database.prepare("INSERT OR REPLACE INTO generations VALUES (?, ?, ?)"),
    clear: database.prepare("DELETE FROM generations WHERE repository = ?"),
  };
  return {
    all: (repository) => new Map(sql.all.all(repository) as [string, number][]),
    set: (repository, directories, generation) =>
      writer.write(() => {
        for (const directory of directories) sql.set.run(repository, directory, generation);
      }),
    clear: (repository) => void writer.write(() => sql.clear.run(repository)),
  };
}
