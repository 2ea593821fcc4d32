/** A route's five states in one small number, with three bits for each. 0 is `pending`. */
import {
  isFailure,
  type Mechanism,
  mechanisms,
  type State,
  states,
} from "../../verify/verdicts.js";

export const PENDING = "pending";
export type LiveState<M extends Mechanism = Mechanism> = State<M> | typeof PENDING;
export type LiveStates = { [M in Mechanism]: LiveState<M> };

/** Some check newly fails, or else some check no longer does. */
export type Effect = "broken" | "mended";

const SHIFTS: Record<Mechanism, number> = { origin: 0, aspa: 3, intents: 6, fcbgp: 9, bgpsec: 12 };

export function maskOf(check: Mechanism): number {
  return 7 << SHIFTS[check];
}

/** The checks that depend on the path alone, and those that need signatures to be verified. */
export const PATH_CHECKS = maskOf("aspa") | maskOf("intents");
export const SIGNATURE_CHECKS = maskOf("fcbgp") | maskOf("bgpsec");

export function packState<M extends Mechanism>(check: M, state: State<M>): number {
  return ((states[check] as readonly string[]).indexOf(state) + 1) << SHIFTS[check];
}

export function stateIn<M extends Mechanism>(packed: number, check: M): LiveState<M> {
  return states[check][((packed >> SHIFTS[check]) & 7) - 1] ?? PENDING;
}

export function packStates(given: LiveStates): number {
  return mechanisms.reduce((packed, check) => packed | packState(check, given[check] as State), 0);
}

export function unpackStates(packed: number): LiveStates {
  return {
    origin: stateIn(packed, "origin"),
    aspa: stateIn(packed, "aspa"),
    intents: stateIn(packed, "intents"),
    fcbgp: stateIn(packed, "fcbgp"),
    bgpsec: stateIn(packed, "bgpsec"),
  };
}

export function failsCheck(packed: number, check: Mechanism): boolean {
  return isFailure(stateIn(packed, check));
}

/** By states, once each has been asked for: whether some check fails. It is asked of every route. */
const failing = new Map<number, boolean>();

export function isFailing(packed: number): boolean {
  let fails = failing.get(packed);
  if (fails === undefined) {
    fails = mechanisms.some((check) => failsCheck(packed, check));
    failing.set(packed, fails);
  }
  return fails;
}

export function isPending(packed: number): boolean {
  return mechanisms.some((check) => (packed & maskOf(check)) === 0);
}

/** The checks that have another state. One that was or is pending has not changed. */
export function changedChecks(before: number, after: number): Mechanism[] {
  return mechanisms.filter((check) => {
    const [was, is] = [before & maskOf(check), after & maskOf(check)];
    return was !== 0 && is !== 0 && was !== is;
  });
}

export function effectOf(before: number, after: number): Effect | null {
  const newlyFails = (from: number, to: number): boolean =>
    mechanisms.some(
      (check) => failsCheck(to, check) && !failsCheck(from, check) && from & maskOf(check),
    );
  if (newlyFails(before, after)) return "broken";
  return newlyFails(after, before) ? "mended" : null;
}
