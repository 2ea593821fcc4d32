/** The faults in path attributes for which a router treats an UPDATE as a withdrawal (RFC 7606). */
import { InputError } from "../base/errors.js";
import type { Cursor } from "./cursor.js";
import { attributeFlags } from "./fc-attribute.js";
import { attributeTypes, MP_UNREACH_NLRI } from "./path-attributes.js";

const { OPTIONAL, TRANSITIVE, EXTENDED } = attributeFlags;
const { ORIGIN, MP_REACH_NLRI } = attributeTypes;
const HIGHEST_ORIGIN = 2;

interface Rule {
  name: string;
  /** Its Optional and Transitive bits. */
  flags: number;
  /** Its length must be this, or with `repeats` any multiple of this but 0. */
  octets?: number;
  repeats?: boolean;
  /** From an external neighbour it is discarded, whatever it holds. */
  internal?: boolean;
}

/** §7, by type. A malformed ATOMIC_AGGREGATE or AGGREGATOR is only discarded, so they are not here. */
// biome-ignore format: a table reads best with one attribute to a line
const rules: Record<number, Rule> = {
  1: { name: "ORIGIN", flags: TRANSITIVE, octets: 1 },
  2: { name: "AS_PATH", flags: TRANSITIVE },
  3: { name: "NEXT_HOP", flags: TRANSITIVE, octets: 4 },
  4: { name: "MULTI_EXIT_DISC", flags: OPTIONAL, octets: 4 },
  5: { name: "LOCAL_PREF", flags: TRANSITIVE, octets: 4, internal: true },
  8: { name: "COMMUNITIES", flags: OPTIONAL | TRANSITIVE, octets: 4, repeats: true },
  9: { name: "ORIGINATOR_ID", flags: OPTIONAL, octets: 4, internal: true },
  10: { name: "CLUSTER_LIST", flags: OPTIONAL, octets: 4, repeats: true, internal: true },
  14: { name: "MP_REACH_NLRI", flags: OPTIONAL },
  15: { name: "MP_UNREACH_NLRI", flags: OPTIONAL },
  16: { name: "EXTENDED_COMMUNITIES", flags: OPTIONAL | TRANSITIVE, octets: 8, repeats: true },
  25: { name: "IPV6_EXTENDED_COMMUNITIES", flags: OPTIONAL | TRANSITIVE, octets: 20, repeats: true },
};

export interface CheckedAttributes {
  /** The first fault that calls for treat-as-withdraw. */
  fault: string | undefined;
  /** A bit for each type in the table above that is present. */
  present: number;
  mpReach: Cursor | undefined;
  mpUnreach: Cursor | undefined;
}

export interface AttributeContext {
  /** Whether the session is iBGP. */
  readonly internal: boolean;
  /** The router has made the UPDATE up from its tables, so attributes may be empty or absent. */
  readonly incomplete: boolean;
}

export function isPresent({ present }: CheckedAttributes, type: number): boolean {
  return (present & (1 << type)) !== 0;
}

function faultOf(rule: Rule, flags: number, length: number): string | undefined {
  const { name, octets = length, repeats } = rule;
  if ((flags & (OPTIONAL | TRANSITIVE)) !== rule.flags) return `${name} has the wrong flags`;
  const fits = repeats ? length > 0 && length % octets === 0 : length === octets;
  return fits ? undefined : `${name} has a length of ${length}`;
}

/** Throws if the prefixes cannot be found, on which a router would reset the session (§3 g). */
export function checkAttributes(all: Cursor, context: AttributeContext): CheckedAttributes {
  const found: CheckedAttributes = {
    fault: undefined,
    present: 0,
    mpReach: undefined,
    mpUnreach: undefined,
  };
  while (all.left > 0) {
    const flags = all.u8();
    const hasHeader = all.left >= (flags & EXTENDED ? 3 : 2);
    const type = hasHeader ? all.u8() : 0;
    const length = hasHeader ? (flags & EXTENDED ? all.u16() : all.u8()) : Infinity;
    const holdsPrefixes = type === MP_REACH_NLRI || type === MP_UNREACH_NLRI;
    if (length > all.left && !holdsPrefixes) {
      found.fault ??= "an attribute runs past the end of the list";
      break;
    }
    const rule = rules[type];
    const value = all.at;
    if (type === MP_REACH_NLRI) found.mpReach = all.part(length, "MP_REACH_NLRI");
    else if (type === MP_UNREACH_NLRI) found.mpUnreach = all.part(length, "MP_UNREACH_NLRI");
    else all.skip(length);
    if (!rule) continue;
    if (isPresent(found, type)) {
      if (holdsPrefixes) throw new InputError(`${rule.name} is repeated`);
      continue;
    }
    found.present |= 1 << type;
    if ((rule.internal && !context.internal) || (length === 0 && context.incomplete)) continue;
    found.fault ??= faultOf(rule, flags, length);
    if (type === ORIGIN && all.bytes[value]! > HIGHEST_ORIGIN)
      found.fault ??= "ORIGIN has an undefined value";
  }
  return found;
}
