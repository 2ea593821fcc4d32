/** Reads the members of a request, which may be any JSON, and names the member that is wrong. */
import { closest, distance } from "fastest-levenshtein";
import { InputError } from "../base/errors.js";
import { FC_ATTRIBUTE_TYPE, type Revision, revisions } from "../bgp/fc-attribute.js";
import { attributeTypes } from "../bgp/path-attributes.js";
import { limits } from "../limits.js";
import { parseAsn } from "../resources/asn.js";
import { type Prefix, parsePrefix } from "../resources/prefix.js";
import type { Confederation } from "./route.js";

/** `64496`, `"64496"`, `"AS64496"` or `"as64496"`. */
export type AsnInput = number | string;

export interface ConfederationInput {
  /** The public AS number. */
  id: AsnInput;
  members: readonly AsnInput[];
  /** Skip the signatures that members made for each other. */
  trustMembers?: boolean;
}

/** How the FC path attribute is encoded. */
export interface FcFormat {
  /** `"2025-04"` by default. It is never guessed. */
  revision?: Revision;
  /** 64 by default. */
  fcAttributeType?: number;
}

/** A message quotes the value at fault, which may be megabytes long. */
function placed(error: unknown, place: string): unknown {
  if (!(error instanceof InputError)) return error;
  const { message } = error;
  const brief =
    message.length > 1000 ? `${message.slice(0, 80)}...${message.slice(-100)}` : message;
  return new InputError(`${place}: ${brief}`);
}

/** Runs `read`, and says where any fault of the input lies. */
export function within<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw placed(error, place);
  }
}

/** A member that is absent or null gives undefined. */
export function optional<R, K extends keyof R & string, T>(
  request: R,
  name: K,
  read: (value: NonNullable<R[K]>) => T,
): T | undefined {
  const value = request[name];
  if (value === undefined || value === null) return undefined;
  try {
    return read(value);
  } catch (error) {
    throw placed(error, name);
  }
}

export function required<R, K extends keyof R & string, T>(
  request: R,
  name: K,
  read: (value: NonNullable<R[K]>) => T,
): T {
  const value = optional(request, name, read);
  if (value === undefined) throw new InputError(`${name} is required`);
  return value;
}

/** A misspelt member would silently switch a check off. */
export function checkMembers(request: unknown, known: readonly string[]): void {
  if (typeof request !== "object" || request === null || Array.isArray(request)) {
    throw new InputError(
      `expected an object with members such as ${known.slice(0, 2).join(" and ")}`,
    );
  }
  for (const key of Object.keys(request)) {
    if (known.includes(key) || (request as Record<string, unknown>)[key] === undefined) continue;
    const name = key.slice(0, 40);
    const near = closest(name, known);
    const hint = distance(name, near) <= 3 ? `; did you mean ${near}?` : "";
    throw new InputError(`unexpected member "${name}"${hint}`);
  }
}

export function asn(value: AsnInput): number {
  if (typeof value === "number" || typeof value === "string") return parseAsn(value);
  throw new InputError("expected an AS number such as 64496");
}

export function asns(list: readonly AsnInput[]): number[] {
  if (Array.isArray(list) && list.length <= limits.pathAsNumbers) return list.map(asn);
  throw new InputError(`expected a list of at most ${limits.pathAsNumbers} AS numbers`);
}

export function prefix(value: string): Prefix {
  if (typeof value === "string") return parsePrefix(value);
  throw new InputError('expected text such as "192.0.2.0/24"');
}

export function flag(value: boolean): boolean {
  if (typeof value === "boolean") return value;
  throw new InputError("expected true or false");
}

export function oneOf<T extends string>(choices: readonly T[]): (value: T) => T {
  return (value) => {
    if (choices.includes(value)) return value;
    throw new InputError(`expected one of "${choices.join('", "')}"`);
  };
}

export function octet(value: number): number {
  if (Number.isInteger(value) && value >= 1 && value <= 255) return value;
  throw new InputError("expected a whole number from 1 to 255");
}

export function confederation(value: ConfederationInput): Confederation {
  checkMembers(value, ["id", "members", "trustMembers"]);
  return {
    id: required(value, "id", asn),
    members: required(value, "members", asns),
    trustMembers: optional(value, "trustMembers", flag) ?? false,
  };
}

function attributeType(value: number): number {
  const taken = Object.entries(attributeTypes).find(([, type]) => type === value);
  if (taken) throw new InputError(`${value} is the type of ${taken[0]}`);
  return octet(value);
}

const revision = oneOf(revisions);

export function fcFormat(request: FcFormat): Required<FcFormat> {
  return {
    revision: optional(request, "revision", revision) ?? revisions[0],
    fcAttributeType: optional(request, "fcAttributeType", attributeType) ?? FC_ATTRIBUTE_TYPE,
  };
}
