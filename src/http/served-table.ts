/** How a route gets at the table, and how a client learns that its copy is still current. */
import { randomUUID } from "node:crypto";
import type { FastifyReply, preHandlerHookHandler } from "fastify";
import { InputError } from "../base/errors.js";
import { parseMoment } from "../base/time.js";
import type { Cache } from "../cache/cache.js";
import { type Absence, absencesOf, queriesFor, type Subject } from "../history/absences.js";
import type { ServedTable } from "../payloads/served-table.js";
import type { Snapshot } from "../payloads/snapshot.js";
import { HttpError } from "./errors.js";
import { throughGate } from "./gate.js";

export function servedTable({ table, health }: Cache): ServedTable {
  if (table) return table;
  const why =
    health.reasons[0]?.code === "no-table"
      ? "there is no table to serve yet"
      : "too much of the table has run out or failed";
  throw new HttpError(503, "not-ready", `${why}; see /api/v1/status`);
}

/** For routes that need the tree of CAs. After a start, the stored table is served before there is one. */
export function needTree(cache: Cache): void {
  if (!cache.status().lastRefresh)
    throw new HttpError(503, "not-ready", "the first refresh since the start is still under way");
  // While the cache is down, what it last found explains why.
  if (!cache.withheld) servedTable(cache);
}

/** The served table, or with `at` the one that was served then. */
export async function snapshotAt(
  cache: Cache,
  at: string | undefined,
  reply: FastifyReply,
): Promise<Snapshot> {
  if (at === undefined) return servedTable(cache).snapshot;
  const time = parseMoment(at);
  return throughGate(reply, "earlierTable", () => cache.history.snapshotAt(time));
}

/** For one route or one AS. With `earlier`, as things stood then. */
export async function absencesIn(
  cache: Cache,
  subject: Subject,
  earlier?: { snapshot: Snapshot; at: string },
): Promise<Absence[]> {
  if (!earlier) return cache.absences(subject);
  const events = await cache.history.gather(queriesFor(subject, parseMoment(earlier.at)));
  return absencesOf(subject, { snapshot: earlier.snapshot, events });
}

/** Where a client of a change feed says that it is. */
export interface Position {
  session?: number;
  serial?: number;
}

export function checkPosition({ session, serial }: Position): void {
  if ((session === undefined) !== (serial === undefined))
    throw new InputError("give both session and serial from your last answer, or neither");
}

/** The session that the API reports is that of RTR version 1. */
export function positionOf({ sessionIds, serial }: ServedTable): Required<Position> {
  return { session: sessionIds[1], serial };
}

/** Tags the answer, and sends 304 if the client already holds it. */
export function answerIfCurrent(reply: FastifyReply, tag: string): boolean {
  // Weak, because the same tag goes on the compressed answer.
  reply.header("etag", `W/"${tag}"`);
  const held = reply.request.headers["if-none-match"];
  if (held !== "*" && !held?.includes(`"${tag}"`)) return false;
  reply.code(304).send();
  return true;
}

// The serial would not do as a tag: it stays when only expiry times or sources change.
const tags = new WeakMap<ServedTable, string>();

/** For routes whose answer follows from the URL and the table alone. */
export function tagByTable(cache: Cache): preHandlerHookHandler {
  return (request, reply, done) => {
    // An answer from the history does not depend on the served table, so it gets no tag.
    if ("at" in (request.query as object) && request.url.startsWith("/api/")) return done();
    const table = servedTable(cache);
    const tag = tags.get(table) ?? randomUUID();
    tags.set(table, tag);
    if (!answerIfCurrent(reply, tag)) done();
  };
}
