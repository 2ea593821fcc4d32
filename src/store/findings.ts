/** Stored findings. Each belongs to an owner, and is replaced whenever its owner is judged again. */
import { numberInCursor, readCursor, writeCursor } from "../base/cursors.js";
import type { Finding } from "../findings.js";
import { parsePrefix } from "../resources/prefix.js";
import { type Range, rangeOf } from "../resources/range-lists.js";
import { type CertificateResources, coarsen, formatResources } from "../resources/ranges.js";
import type { Database } from "./database.js";
import type { FindingCount, FindingPage, FindingQuery } from "./finding-query.js";
import type { Writer } from "./writer.js";

/** The owners that are not publication points. */
export const Owner = { pass: 0, table: -1 } as const;

export interface StoredFinding extends Finding {
  /** The addresses and AS numbers that it bears on, by which an operator finds it. */
  about?: CertificateResources;
}

export interface FindingStore {
  replace(owner: number, findings: readonly StoredFinding[]): void;
  on(uri: string): Finding[];
  urisEndingIn(text: string): string[];
  /** Whether this owner has found an error in this object. */
  hasError(owner: number, uri: string): boolean;
  search(query: FindingQuery): FindingPage;
  counts(): FindingCount[];
  /** The publication points that give nothing, and since when. */
  failedPoints(): [id: number, since: number | null][];
}

/** Any number of failing CAs may inherit one long list. A search then finds too much, never too little. */
export const RANGES_KEPT = 64;
const columns = "code, severity, message, reference, uri";

function resourcesIn(about: string | null): CertificateResources {
  return JSON.parse(about ?? "{}") as CertificateResources;
}

function bearsOn({ asn, prefix }: FindingQuery): (about: string | null) => boolean {
  const wanted: Range[] = [];
  if (asn !== undefined) wanted.push({ kind: "asns", first: asn, last: asn });
  if (prefix !== undefined) wanted.push(rangeOf(parsePrefix(prefix)));
  return (about) =>
    wanted.every(({ kind, first, last }) => {
      const ranges = resourcesIn(about)[kind];
      // Those of a rejected certificate need not be in order.
      return (
        Array.isArray(ranges) &&
        ranges.some((start, i) => i % 2 === 0 && start <= last && ranges[i + 1] >= first)
      );
    });
}

export function findingStore(
  database: Database,
  writer: Writer,
  clock: () => number,
): FindingStore {
  const sql = {
    firstSeen: database
      .prepare("SELECT code || ' ' || uri, first_seen FROM findings WHERE owner = ?")
      .raw(),
    clear: database.prepare("DELETE FROM findings WHERE owner = ?"),
    add: database.prepare(
      `INSERT INTO findings (owner, ${columns}, about, first_seen) VALUES (?, ?, ?, ?, ?, ?, ?, ?)`,
    ),
    on: database.prepare(
      `SELECT ${columns}, min(first_seen) AS firstSeen FROM findings WHERE uri = ? GROUP BY ${columns} ORDER BY min(id) LIMIT 200`,
    ),
    endingIn: database
      .prepare("SELECT DISTINCT uri FROM findings WHERE substr(uri, -length(@text)) = @text")
      .pluck(),
    error: database.prepare(
      "SELECT 1 FROM findings INDEXED BY findings_by_uri WHERE uri = ? AND owner = ? AND severity = 'error'",
    ),
    search: database.prepare(`
      SELECT id, about, ${columns}, first_seen AS firstSeen FROM findings INDEXED BY findings_by_uri
      WHERE uri >= max(@after, @uri) AND uri < @uri || char(1114111) AND (uri, id) > (@after, @id)
        AND code = ifnull(@code, code) AND severity = ifnull(@severity, severity)
      ORDER BY uri, id`),
    failedPoints: database
      .prepare("SELECT owner, first_seen FROM findings WHERE code = 'point.unusable'")
      .raw(),
    counts: database.prepare(
      "SELECT code, severity, count(*) AS count FROM findings GROUP BY 1, 2",
    ),
  };

  return {
    replace(owner, findings) {
      const firstSeen = new Map(sql.firstSeen.all(owner) as [string, number | null][]);
      if (findings.length === 0 && firstSeen.size === 0) return;
      const now = clock();
      writer.write(() => {
        sql.clear.run(owner);
        for (const { code, severity, message, reference, uri, about } of findings) {
          sql.add.run(
            owner,
            code,
            severity,
            message,
            reference,
            uri,
            about ? JSON.stringify(coarsen(about, RANGES_KEPT)) : null,
            firstSeen.get(`${code} ${uri}`) ?? now,
          );
        }
      });
    },
    on: (uri) => sql.on.all(uri) as Finding[],
    urisEndingIn: (text) => sql.endingIn.all({ text }) as string[],
    hasError: (owner, uri) => sql.error.get(uri, owner) !== undefined,
    search(query) {
      const last = readCursor(query.cursor, (id, uri) => ({ id: numberInCursor(id), uri }));
      const { id = 0, uri: after = "" } = last ?? {};
      const { uri = "", code = null, severity = null } = query;
      const matches = bearsOn(query);
      const findings: FindingPage["findings"] = [];
      let cursor = "";
      for (const row of sql.search.iterate({ after, id, uri, code, severity })) {
        const {
          id: rowId,
          about,
          ...found
        } = row as Finding & { id: number; about: string | null };
        if (!matches(about)) continue;
        if (findings.length === query.limit) {
          return { findings, nextCursor: writeCursor(cursor) };
        }
        findings.push(
          query.resources ? { ...found, resources: formatResources(resourcesIn(about)) } : found,
        );
        cursor = `${rowId} ${found.uri}`;
      }
      return { findings, nextCursor: null };
    },
    failedPoints: () => sql.failedPoints.all() as ReturnType<FindingStore["failedPoints"]>,
    counts: () => sql.counts.all() as FindingCount[],
  };
}
