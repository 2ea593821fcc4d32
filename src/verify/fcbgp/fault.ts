import type { FcSegment } from "../../bgp/fc-attribute.js";
import type { LeakRule } from "../verdicts.js";

/** Why an FC path attribute fails. With neither a check nor a rule, it is a key or a signature. */
export interface Fault {
  readonly reason: string;
  /** Its number in fcbgp-protocol-2025-04 §5.2.1. */
  readonly check?: number;
  readonly leakRule?: LeakRule;
  readonly offender?: number;
  /** The segment at fault, if there is one. */
  readonly segment?: FcSegment;
}

export function faultIn(segment: FcSegment, check: number, problem: string): Fault {
  const offender = segment.currentAs;
  return { check, offender, segment, reason: `the segment of AS${offender} ${problem}` };
}
