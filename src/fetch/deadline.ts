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
  seconds: number,
  closing: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  closing.throwIfAborted();
  const deadline = new AbortController();
  const close = (): void => deadline.abort(closing.reason);
  const timer = setTimeout(
    () => deadline.abort(new Error(`it timed out at the limit of ${seconds} s for one fetch`)),
    Math.min(seconds * 1000, 2 ** 31 - 1),
  );
  closing.addEventListener("abort", close);
  try {
    return await work(deadline.signal);
  } catch (error) {
    throw deadline.signal.aborted ? deadline.signal.reason : error;
  } finally {
    clearTimeout(timer);
    closing.removeEventListener("abort", close);
  }
}
