/** The history's own clock, as it is stored. history/dating.ts has the rules. */
import type { Database } from "../database.js";

export interface StoredClock {
  /** Up to when the history is whole. Null until its first recording. */
  time: number | null;
  /** Null until there has been a recording by the real clock. */
  bootedAt: number | null;
}

export interface ClockStep {
  since: number;
  until: number;
}

export interface ClockStore {
  set(clock: StoredClock): void;
  /** Oldest first. */
  steps(): ClockStep[];
  setSteps(steps: readonly ClockStep[]): void;
  /** Gives all that is dated after `since` the date `now`. True if there was such a serial. */
  redate(since: number, now: number): boolean;
}

/** This also reads an earlier release's database, as a command may before it is migrated. */
export function readClock(database: Database): StoredClock {
  const hasClock = database.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'clock'").get();
  const query = hasClock
    ? "SELECT time, booted_at AS bootedAt FROM clock"
    : "SELECT max(time) AS time, 0 AS bootedAt FROM serials";
  return database.prepare(query).get() as StoredClock;
}

export function clockStore(database: Database): ClockStore {
  const run = (sql: string, values: object = {}): number =>
    database.prepare(sql).run(values).changes;
  return {
    set: (clock) => void run("UPDATE clock SET time = @time, booted_at = @bootedAt", clock),
    steps: () => database.prepare("SELECT * FROM clock_steps ORDER BY since").all() as ClockStep[],
    setSteps(steps) {
      run("DELETE FROM clock_steps");
      for (const step of steps) run("INSERT INTO clock_steps VALUES (@since, @until)", step);
    },
    redate(since, now) {
      const times = { since, now };
      run("DELETE FROM counts WHERE time > @since", times);
      run("UPDATE horizon SET time = @now WHERE time > @now", times);
      run("DELETE FROM gaps WHERE since > @since", times);
      run("UPDATE gaps SET until = @now WHERE until > @since", times);
      for (const table of ["events", "reasons"])
        run(`UPDATE ${table} SET time = @now WHERE time > @since`, times);
      return run("UPDATE serials SET time = @now WHERE time > @since", times) > 0;
    },
  };
}
