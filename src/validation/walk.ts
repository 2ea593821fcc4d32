/**
 * The walk (RFC 6480 §6): from each trust anchor to its publication point, and from there to that of
 * each CA with a valid certificate. Many points are under way at once.
 */
import { appendTo } from "../base/collections.js";

/**
 * Enough to keep the signature checks busy. With more, a point takes so long that V8 moves its data
 * to the old generation, which then grows by hundreds of megabytes.
 */
const POINTS_AT_ONCE = 128;

/** What is to be done at a CA. */
export type Step<Ca> =
  /** The CAs below it are known. */
  | { children: readonly Ca[] }
  /** Its repository is being fetched. It is visited again after that. */
  | { wait: Promise<unknown> }
  /** Its publication point must be validated, which gives the CAs below it. */
  | { validate(): Promise<readonly Ca[]> };

/** Each trust anchor starts as soon as it is known. The first error ends the walk. */
export function walk<Ca>(
  anchors: readonly Promise<Ca | undefined>[],
  stepAt: (ca: Ca) => Step<Ca>,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const toValidate: (() => Promise<readonly Ca[]>)[] = [];
    const waiting = new Map<Promise<unknown>, Ca[]>();
    let [validating, outstanding, failed] = [0, 0, false];

    function after<T>(work: Promise<T>, then: (value: T) => void): void {
      outstanding++;
      work
        .then((value) => {
          if (failed) return;
          then(value);
          validateMore();
          if (--outstanding === 0) resolve();
        })
        .catch((error: unknown) => {
          failed = true;
          reject(error);
        });
    }

    function visit(ca: Ca): void {
      const step = stepAt(ca);
      if ("children" in step) step.children.forEach(visit);
      else if ("wait" in step) visitAfter(step.wait, ca);
      else {
        toValidate.push(step.validate);
        // Start at once if there is room, since the points that are met first have the longest manifests.
        validateMore();
      }
    }

    function visitAfter(fetch: Promise<unknown>, ca: Ca): void {
      const isFirst = !waiting.has(fetch);
      appendTo(waiting, fetch, ca);
      if (!isFirst) return;
      after(fetch, () => {
        const cas = waiting.get(fetch) ?? [];
        waiting.delete(fetch);
        cas.forEach(visit);
      });
    }

    function validateMore(): void {
      while (validating < POINTS_AT_ONCE && toValidate.length > 0) {
        validating++;
        after(toValidate.pop()!(), (children) => {
          validating--;
          children.forEach(visit);
        });
      }
    }

    if (anchors.length === 0) resolve();
    for (const anchor of anchors) after(anchor, (ca) => ca && visit(ca));
  });
}
