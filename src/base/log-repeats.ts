/** Keeps a fault that recurs, such as a router that reconnects in a loop, from flooding the log. */
import type { Logger } from "./log.js";

type Level = Exclude<keyof Logger, "debug">;

const PERIOD_MS = 60_000;
/** In one period: lines that say the same about the same subject, and lines with one message. */
const SAME_LINES = 5;
const SAME_MESSAGES = 100;

interface Tally {
  level: Level;
  message: string;
  linesBySubject: Map<string, number>;
  written: number;
  heldBack: number;
}

/** Counts and durations differ from one repeat to the next, and so does a router's port. */
function subjectOf(fields: Record<string, unknown>): string {
  const texts = Object.values(fields).filter((value) => typeof value === "string");
  return texts.map((text) => text.replace(/:\d+$/, "")).join("\n");
}

/** Lines over the limits are logged at debug level, and counted in one line when the minute ends. */
export function limitRepeats(logger: Logger, levels: readonly Level[]): Logger {
  const tallies = new Map<string, Tally>();

  function endPeriod(): void {
    for (const { level, message, heldBack } of tallies.values()) {
      if (heldBack > 0)
        logger[level]({ repeats: heldBack }, `repeated in the last minute: ${message}`);
    }
    tallies.clear();
  }

  function tallyOf(level: Level, message: string): Tally {
    if (tallies.size === 0) setTimeout(endPeriod, PERIOD_MS).unref();
    const key = `${level} ${message}`;
    const tally = tallies.get(key) ?? {
      level,
      message,
      linesBySubject: new Map(),
      written: 0,
      heldBack: 0,
    };
    tallies.set(key, tally);
    return tally;
  }

  function write(level: Level, fields: Record<string, unknown>, message: string): void {
    if (levels.includes(level)) {
      const tally = tallyOf(level, message);
      const subject = subjectOf(fields);
      const lines = tally.linesBySubject.get(subject) ?? 0;
      if (lines >= SAME_LINES || tally.written >= SAME_MESSAGES) {
        tally.heldBack++;
        logger.debug(fields, message);
        return;
      }
      tally.linesBySubject.set(subject, lines + 1);
      tally.written++;
    }
    logger[level](fields, message);
  }

  return {
    debug: (fields, message) => logger.debug(fields, message),
    info: (fields, message) => write("info", fields, message),
    warn: (fields, message) => write("warn", fields, message),
    error: (fields, message) => write("error", fields, message),
  };
}
