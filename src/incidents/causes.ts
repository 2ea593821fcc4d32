/** The latest changes in the RPKI that bear on a new incident. */
import { distinctBy } from "../base/collections.js";
import { InputError } from "../base/errors.js";
import { historyDatabase, readDatabase } from "../store/database.js";
import { searchEvents } from "../store/history/search.js";
import { type Condition, DAY, type Evidence } from "./incident.js";

const EVENTS_A_SEARCH = 3;

/** Undefined if there is no history to ask. */
export function findCauses(
  dataDir: string,
  queries: NonNullable<Condition["causeQueries"]>,
  now: number,
): Evidence["causes"] {
  if (queries.length === 0) return [];
  const bounds = { since: now - DAY, limit: EVENTS_A_SEARCH };
  try {
    const events = readDatabase(
      dataDir,
      "the history",
      (database) =>
        database && queries.flatMap((it) => searchEvents(database, { ...it, ...bounds }).events),
      historyDatabase,
    );
    return (
      events &&
      distinctBy(events, (it) => JSON.stringify(it)).map(
        ({ serial: _serial, before: _before, ...rest }) => rest,
      )
    );
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
