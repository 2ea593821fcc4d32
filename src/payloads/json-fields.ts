/** The values that exports and SLURM files have in common. */
import { InputError } from "../base/errors.js";
import { parseAsn } from "../resources/asn.js";
import type { Intent } from "../resources/intent.js";
import { addressBits, type Prefix, parsePrefix } from "../resources/prefix.js";
import { arrayOf, asObjectOf, asString, describe, optional, required } from "./json-document.js";

export function asAsn(value: unknown): number {
  if (typeof value === "number" || typeof value === "string") return parseAsn(value);
  throw new InputError(`expected an AS number, not ${describe(value)}`);
}

const asAsns = arrayOf(asAsn);

export function asSomeAsns(value: unknown): number[] {
  const asns = asAsns(value);
  if (asns.length === 0)
    throw new InputError("the list is empty; write [0] to say that there are none");
  return asns;
}

export function asPrefix(value: unknown): Prefix {
  return parsePrefix(asString(value));
}

export function asMaxLength(value: unknown, { family, length }: Prefix): number {
  const max = typeof value === "string" && /^\d+$/.test(value.trim()) ? Number(value) : value;
  const bits = addressBits(family);
  if (typeof max === "number" && Number.isInteger(max) && max >= length && max <= bits) return max;
  throw new InputError(
    `the maximum length must be from ${length} to ${bits}, not ${describe(value)}`,
  );
}

/** Takes either alphabet of RFC 4648, padded or not. */
export function asBase64(value: unknown): Buffer {
  const digits = /^([\w+/-]+)={0,2}$/.exec(asString(value).trim())?.[1];
  if (digits && digits.length % 4 !== 1) return Buffer.from(digits, "base64");
  throw new InputError(`${describe(value)} is not base64`);
}

function asIntent(value: unknown): Intent {
  // Strict even in an export: to overlook a misspelt originASes would widen the intent.
  const intent = asObjectOf(value, ["previousASes", "nexthopASes", "originASes"]);
  return {
    previousASes: required(intent, "previousASes", asSomeAsns),
    nexthopASes: required(intent, "nexthopASes", asSomeAsns),
    originASes: optional(intent, "originASes", asAsns) ?? [],
  };
}

export function asIntents(value: unknown): Intent[] {
  const intents = arrayOf(asIntent)(value);
  if (intents.length === 0) throw new InputError("there must be at least one intent");
  return intents;
}
