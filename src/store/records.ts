/** The rows that say which CAs and objects are behind the served table. The engine defines their content. */
import type { Database } from "./database.js";

export interface SourceRow {
  point: number;
  head: string;
  roas: Buffer;
  roaFiles: string;
}

export interface SourceChange {
  /** Each row is made only as it is written, since a first table has one for every CA. */
  put: (() => SourceRow)[];
  drop: number[];
}

export interface SourceStore {
  heads(): Iterable<[point: number, head: string]>;
  roas(point: number): Buffer;
  roaFiles(point: number): string;
  /** These two are for within the served table's transaction. */
  change(change: SourceChange): void;
  clear(): void;
}

export function sourceStore(database: Database): SourceStore {
  const sql = {
    heads: database.prepare("SELECT point, head FROM sources").raw(),
    roas: database.prepare("SELECT roas FROM sources WHERE point = ?").pluck(),
    roaFiles: database.prepare("SELECT roa_files FROM sources WHERE point = ?").pluck(),
    put: database.prepare(
      "INSERT OR REPLACE INTO sources VALUES (@point, @head, @roas, @roaFiles)",
    ),
    drop: database.prepare("DELETE FROM sources WHERE point = ?"),
    clear: database.prepare("DELETE FROM sources"),
  };
  return {
    heads: () => sql.heads.iterate() as Iterable<[number, string]>,
    roas: (point) => sql.roas.get(point) as Buffer,
    roaFiles: (point) => (sql.roaFiles.get(point) as string | undefined) ?? "",
    change({ put, drop }) {
      for (const point of drop) sql.drop.run(point);
      for (const row of put) sql.put.run(row());
    },
    clear: () => void sql.clear.run(),
  };
}
