import { LONGEST_TIMER_MILLISECONDS } from "../base/time.js";

/** How long a fetch may take. */

export interface Deadline {
  fetchTimeout: number;
  /** Bytes a second on the wire, which let it run past the timeout. With 0, nothing does. */
  fetchMinRate: number;
}

/** One fetch under way. */
export interface Transfer {
  signal: AbortSignal;
  /** For each piece that arrives, before it is decompressed. */
  countWire(bytes: number): void;
}

/** The rate is an average over this long, or over the timeout if that is shorter. */
const RATE_SECONDS = 60;

/** Gives up on work that cannot be cancelled, such as a name lookup, as soon as the signal fires. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Runs `work` with a signal that fires at the deadline, or when `closing` does. */
export async function withDeadline<T>(
  { fetchTimeout, fetchMinRate }: Deadline,
  closing: AbortSignal,
  work: (transfer: Transfer) => Promise<T>,
): Promise<T> {
  closing.throwIfAborted();
  const deadline = new AbortController();
  const close = (): void => deadline.abort(closing.reason);
  const window = Math.min(fetchTimeout, RATE_SECONDS);
  const timedOut = `it timed out at the limit of ${fetchTimeout} s for one fetch`;
  let bytes = 0;
  let timer: NodeJS.Timeout | undefined;

  // The first window ends at the timeout, and each later one follows the last.
  const startWindow = (): void => {
    bytes = 0;
    timer = setTimeout(endWindow, window * 1000);
  };
  const endWindow = (): void => {
    const rate = Math.floor(bytes / window);
    if (fetchMinRate === 0) deadline.abort(new Error(timedOut));
    else if (rate >= fetchMinRate) startWindow();
    else
      deadline.abort(
        new Error(
          `${timedOut}, with ${rate} bytes a second where ${fetchMinRate} would let it go on`,
        ),
      );
  };
  const untilWindow = Math.min((fetchTimeout - window) * 1000, LONGEST_TIMER_MILLISECONDS);
  if (fetchTimeout === window) startWindow();
  else timer = setTimeout(startWindow, untilWindow);

  closing.addEventListener("abort", close);
  const countWire = (more: number): void => {
    bytes += more;
  };
  try {
    return await work({ signal: deadline.signal, countWire });
  } catch (error) {
    throw deadline.signal.aborted ? deadline.signal.reason : error;
  } finally {
    clearTimeout(timer);
    closing.removeEventListener("abort", close);
  }
}
