/**
 * Which times the history gives to what it records. They never go back, and a run at a wrong time
 * neither deletes anything early nor changes an earlier answer. Where the true time of a table is not
 * known, the history gets a gap.
 */
import { uptime } from "node:os";
import { currentTime } from "../base/time.js";
import type { Database } from "../store/database.js";
import { type ClockStep, clockStore, readClock } from "../store/history/clock.js";
import type { SerialStore } from "../store/history/serials.js";

export interface ClockReading {
  time: number;
  /** When the machine started, by that clock. It moves when the clock is stepped, and at a reboot. */
  bootedAt: number;
  /** Only with --time. */
  frozenAt: number | undefined;
}

export interface Dating {
  /** Up to when the history was whole before this recording. */
  wholeUntil: number | null;
  /** The time to record for a table that was served at these times: by --time, and by the real clock. */
  dateOf(served: { time: number; realTime: number }): number;
  /** Undefined while the clock is behind the history. */
  now: number | undefined;
  /** The present, less any step forward that may yet prove wrong. Ages count up to this. */
  trustedNow: number;
}

/** A smaller difference is no step. */
const DRIFT_SECONDS = 5;
/** A step forward is trusted once the clock has run on for as long again, or for this long. */
const LONGEST_DOUBT_SECONDS = 7 * 86_400;
const WRONG_CLOCK = "the clock was wrong, so the time of a change is not known";

export function readSystemClock(frozenAt: number | undefined): ClockReading {
  const time = currentTime();
  return { time, bootedAt: time - Math.round(uptime()), frozenAt };
}

function isInDoubt({ since, until }: ClockStep, now: number): boolean {
  return now - until < Math.min(until - since, LONGEST_DOUBT_SECONDS);
}

/** Brings the history's clock up to this reading. For use in the transaction that records up to it. */
export function advanceClock(
  database: Database,
  serials: SerialStore,
  reading: ClockReading,
): Dating {
  const [store, stored] = [clockStore(database), readClock(database)];
  // --time dates the history only where the real clock never has: in a replay.
  const isReplay = reading.frozenAt !== undefined && stored.bootedAt === null;
  const now = isReplay ? reading.frozenAt! : reading.time;
  let last = stored.time ?? now;
  let steps = store.steps().filter((step) => isInDoubt(step, last));
  /** How far the clock has been stepped forward. Any distance, if that is not known. */
  const shift = stored.bootedAt === null ? Infinity : reading.bootedAt - stored.bootedAt;

  function takeBackAfter(since: number): void {
    if (store.redate(since, now) && since + 1 < now)
      serials.addGap({ since: since + 1, until: now, reason: WRONG_CLOCK });
    steps = steps.filter((step) => step.since < since);
    last = now;
  }

  if (!isReplay && stored.bootedAt === null) {
    // This is the first recording by the real clock, so whatever lies in its future was a replay.
    if (last > now) takeBackAfter(serials.at(now)?.time ?? now);
    else store.redate(now, now);
  }
  const undone = !isReplay && steps.find(({ since, until }) => since <= now && now < until);
  if (undone) takeBackAfter(undone.since);
  // While the clock is behind, tables are dated just after `last`, where no question reaches them.
  const hasUndated = (serials.newest()?.time ?? 0) > last;
  if (shift < -DRIFT_SECONDS) {
    // The clock was put back. By the one before, questions have been answered up to here.
    if (!undone && !hasUndated) last = Math.max(last, now - shift);
  } else if (shift > DRIFT_SECONDS && now > last + DRIFT_SECONDS) {
    // By the clock before, or after a reboot at the least, it is now this late.
    steps.push({ since: Math.max(last, now - shift - DRIFT_SECONDS), until: now });
  }
  const isBehind = now < last || (now === last && hasUndated);
  if (hasUndated && now > last + 1)
    serials.addGap({ since: last + 1, until: now, reason: WRONG_CLOCK });

  steps = steps.filter((step) => isInDoubt(step, now));
  store.setSteps(steps);
  store.set({ time: Math.max(last, now), bootedAt: isReplay ? null : reading.bootedAt });
  let latest = stored.time === null ? 0 : hasUndated ? now : last;
  return {
    wholeUntil: stored.time === null ? null : last,
    dateOf({ time, realTime }) {
      if (isBehind) return last + 1;
      latest = Math.min(Math.max(latest, isReplay ? time : realTime), now);
      return latest;
    },
    now: isBehind ? undefined : now,
    trustedNow: Math.min(now, steps[0]?.since ?? now),
  };
}
