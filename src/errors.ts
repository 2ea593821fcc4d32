/** Something a user gave us is wrong. The message says what, where, and what to do about it. */
export class InputError extends Error {
  override name = "InputError";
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
