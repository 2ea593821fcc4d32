/** For SQL that is put together as it is needed. A statement's memory is freed only by a full collection, which a quiet thread seldom has. */
import type Sqlite from "better-sqlite3";
import type { Database } from "./database.js";

const KEPT_STATEMENTS = 100;
const statements = new WeakMap<Database, Map<string, Sqlite.Statement>>();

/** The same statement for the same text. */
export function prepared(database: Database, sql: string): Sqlite.Statement {
  const known = statements.get(database) ?? new Map<string, Sqlite.Statement>();
  const statement = known.get(sql) ?? database.prepare(sql);
  if (known.size === KEPT_STATEMENTS) known.clear();
  statements.set(database, known.set(sql, statement));
  return statement;
}
