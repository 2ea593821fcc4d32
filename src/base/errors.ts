/** Stable: a code may be added, but none is renamed or removed. */
export type InputErrorCode =
  | "invalid-input"
  | "unreadable"
  | "unwritable"
  | "in-use"
  | "newer-format"
  | "no-table"
  | "stale-table";

/** Something a user gave us is wrong. The message says what, where, and what to do about it. */
export class InputError extends Error {
  override name = "InputError";
  /** For programs, since the wording of a message may change. */
  readonly code: InputErrorCode;

  constructor(message?: string, options?: { cause?: unknown; code?: InputErrorCode }) {
    super(message, options);
    this.code = options?.code ?? "invalid-input";
  }
}

/** Damage to stored data that SQLite cannot see, such as a flipped bit in a value. */
export class DamageError extends Error {
  override name = "DamageError";
  readonly code = "SQLITE_CORRUPT";
}

export function messageOf(error: unknown): string {
  // Node reports a host whose addresses all failed as an AggregateError with no message.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or SQLite error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}
