/** The database as a command reads it, perhaps beside a running cache. It sees one state throughout. */
import { InputError } from "../base/errors.js";
import { currentTime } from "../base/time.js";
import { splitUri } from "../resources/uri.js";
import { type Database, isCurrent, readDatabase } from "./database.js";
import type { AnchorCertificate } from "./fetched.js";
import { type FindingStore, findingStore } from "./findings.js";
import { objectStore } from "./objects.js";
import { type PointStore, pointStore } from "./points.js";
import { Writer } from "./writer.js";

export interface PointPlace {
  id: number;
  parent: number;
  key: string;
  reached: number;
}

export interface StoreReader {
  database: Database;
  points: Pick<PointStore, "load">;
  findings: Pick<FindingStore, "on" | "search" | "hasError">;
  object(id: number | null, sha256: string): Buffer;
  anchors(): AnchorCertificate[];
  /** For each CA with this key identifier: the publication points from its trust anchor's down to its own. */
  pathsTo(ski: string): PointPlace[][];
  /** From a last good state if one has it, and otherwise as RRDP brought it. */
  fileAt(uri: string): Buffer | undefined;
}

/** Any number of CAs may certify one key. */
const PATHS_TRIED = 64;

function readerOf(database: Database): StoreReader {
  const writer = new Writer(database);
  const objects = objectStore(database, writer);
  const columns = "id, parent, key, unreached_since IS NULL AS reached";
  const byId = database.prepare(`SELECT ${columns} FROM points WHERE id = ?`);
  const byKey = database.prepare(
    `SELECT ${columns} FROM points WHERE substr(key, 1, 40) = ? ORDER BY reached DESC, basis IS NULL, id LIMIT ${PATHS_TRIED}`,
  );
  const file = database.prepare(`
    SELECT object, hash FROM points CROSS JOIN entries ON point = points.id
    WHERE directory = @directory AND name = @name AND object NOT NULL AND unreached_since IS NULL
    UNION ALL
    SELECT object, hash FROM repositories CROSS JOIN files USING (listing)
    WHERE directory = @directory AND name = @name AND object NOT NULL`);

  function pathTo(place: PointPlace): PointPlace[] {
    const above = byId.get(place.parent) as PointPlace | undefined;
    return above ? [...pathTo(above), place] : [place];
  }
  return {
    database,
    points: pointStore(database, writer, objects),
    findings: findingStore(database, writer, currentTime),
    object: objects.read,
    anchors: () =>
      database
        .prepare("SELECT uri, certificate AS bytes FROM trust_anchors")
        .all() as AnchorCertificate[],
    pathsTo: (ski) => (byKey.all(ski) as PointPlace[]).map(pathTo),
    fileAt(uri) {
      const [directory, name] = splitUri(uri);
      const row = file.get({ directory, name }) as { object: number; hash: string } | undefined;
      return row && objects.read(row.object, row.hash);
    },
  };
}

export function readStore<T>(dataDir: string, read: (store: StoreReader) => T): T {
  return readDatabase(dataDir, "the data", (database) => {
    if (!database || !isCurrent(database)) {
      const state = database
        ? "the data in it is from an earlier release"
        : "there is no data in it";
      const advice = 'run "pathlet validate" or "pathlet serve" first';
      throw new InputError(`${dataDir}: ${state}; ${advice}`, { code: "no-table" });
    }
    return database.transaction(read)(readerOf(database));
  });
}
