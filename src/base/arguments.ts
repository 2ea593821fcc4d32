/** Checks what a program gives the library, since JavaScript has no compiler to do that. */
import { InputError } from "./errors.js";

const isObject = (value: unknown): boolean =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const isText = (value: unknown): boolean => typeof value === "string";

const types = {
  text: isText,
  "a number": (value: unknown) => Number.isFinite(value),
  "true or false": (value: unknown) => typeof value === "boolean",
  bytes: (value: unknown) => value instanceof Uint8Array,
  "text or bytes": (value: unknown) => isText(value) || value instanceof Uint8Array,
  "an object": isObject,
  "a function": (value: unknown) => typeof value === "function",
  "a list of text": (value: unknown) => Array.isArray(value) && value.every(isText),
  "a list": Array.isArray,
};

type TypeName = keyof typeof types;
export type Shape<Options> = Record<keyof Options, TypeName>;

export function expectType(name: string, value: unknown, type: TypeName): void {
  if (!types[type](value)) throw new InputError(`${name} must be ${type}`);
}

/** Gives a copy without the members that are null. Digits in text count as a number, as from the environment. */
export function readOptions<Options extends object>(
  options: Options,
  shape: Shape<Options>,
  required: readonly (keyof Options)[] = [],
): Options {
  expectType("the options", options, "an object");
  const copy = { ...options } as Record<string, unknown>;
  for (const [name, type] of Object.entries<TypeName>(shape)) {
    const given = copy[name] ?? undefined;
    const isDigits = type === "a number" && typeof given === "string" && /^\d+$/.test(given);
    copy[name] = isDigits ? Number(given) : given;
    if (given !== undefined || required.includes(name as keyof Options))
      expectType(name, copy[name], type);
  }
  return copy as Options;
}
