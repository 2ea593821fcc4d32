/** Collecting a thread's garbage sooner than V8 would. It takes little time where the heap is small. */

/** Routers that ask at once for a new table have their answer by then. */
const COLLECT_AFTER_MILLISECONDS = 1000;

/** Gives a function that has `collect` called a second later, unless a call is due already. */
export function collectingSoon(collect: () => void): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    setTimeout(() => {
      isDue = false;
      collect();
    }, COLLECT_AFTER_MILLISECONDS).unref();
  };
}
