/** Works through a batch in short turns, because the same thread answers routers. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { limits } from "../limits.js";
import { HttpError } from "./errors.js";

const TURN_MILLISECONDS = 4;

/** Groups what a lazy source yields by the turn in which it was made. */
function* turns<T>(source: Iterable<T>): Generator<T[]> {
  let items: T[] = [];
  let deadline = performance.now() + TURN_MILLISECONDS;
  for (const item of source) {
    items.push(item);
    if (performance.now() < deadline) continue;
    yield items;
    items = [];
    deadline = performance.now() + TURN_MILLISECONDS;
  }
  if (items.length > 0) yield items;
}

function checkBatchSize(routes: number): void {
  if (routes <= limits.routesPerBatch) return;
  throw new HttpError(413, "too-large", `the limit for a batch is ${limits.routesPerBatch} routes`);
}

/** All of a batch is read before any is answered, so that a bad request still gets a 400. */
export async function readBatch<T>(requests: Iterable<readonly T[]>): Promise<T[]> {
  const routes: T[] = [];
  let count = 0;
  const counted = function* (): Generator<readonly T[]> {
    for (const group of requests) {
      // An UPDATE that announces nothing has still to be read.
      count += Math.max(1, group.length);
      checkBatchSize(count);
      yield group;
    }
  };
  for (const groups of turns(counted())) {
    routes.push(...groups.flat());
    await nextTurn();
  }
  return routes;
}

/** The text of `{ [name]: [...answers], ...rest }`, a turn's work to a chunk. */
export function* answerBatch<T>(
  name: string,
  routes: readonly T[],
  answer: (route: T) => object,
  rest: Record<string, string> = {},
): Generator<string> {
  const answers = function* (): Generator<string> {
    for (const [i, route] of routes.entries())
      yield (i > 0 ? "," : "") + JSON.stringify(answer(route));
  };
  yield `{"${name}":[`;
  for (const texts of turns(answers())) yield texts.join("");
  yield `]${Object.keys(rest).length > 0 ? "," : ""}${JSON.stringify(rest).slice(1)}`;
}
