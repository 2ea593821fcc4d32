/** When the view is brought up to date: at the cache's events, and now and then for what has none. */

/** Routers, repositories and the time send no event. */
const IDLE_MILLISECONDS = 10_000;
const [LEAST_REST_MILLISECONDS, LONGEST_REST_MILLISECONDS] = [500, 5000];
/** After an update, the page rests this many times as long as it took, so that it cannot keep a cache busy. */
const REST = 4;

export function keepUpToDate(update: () => Promise<void>): void {
  let stream: EventSource | undefined;
  let timer: number | undefined;
  let [busy, wanted] = [false, false];

  async function run(): Promise<void> {
    wanted = true;
    if (busy || document.hidden) return;
    [busy, wanted] = [true, false];
    clearTimeout(timer);
    if (!stream || stream.readyState === EventSource.CLOSED) listen();
    const began = performance.now();
    await update();
    const rest = Math.max(LEAST_REST_MILLISECONDS, REST * (performance.now() - began));
    await new Promise((resolve) => setTimeout(resolve, Math.min(rest, LONGEST_REST_MILLISECONDS)));
    busy = false;
    timer = setTimeout(run, wanted ? 0 : IDLE_MILLISECONDS);
  }

  function listen(): void {
    stream = new EventSource("api/v1/events");
    for (const event of ["start", "serial", "health", "routes", "bgp", "incident"])
      stream.addEventListener(event, run);
    // A stream that breaks off is news. One that is refused is asked for again at the next update.
    stream.addEventListener("error", () => stream?.readyState === EventSource.CONNECTING && run());
  }

  // A browser allows six connections to a host, so a tab that nobody sees must not hold one.
  document.addEventListener("visibilitychange", () => (document.hidden ? stream?.close() : run()));
  void run();
}
