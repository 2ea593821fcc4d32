/** Lines for a person. They go to standard error, so that standard output holds only data. */
import { messageOf } from "../base/errors.js";
import { printable } from "../base/text.js";

/** Takes an error, or its text. */
export function complain(problem: unknown): void {
  console.error(`pathlet: ${printable(messageOf(problem))}`);
}

export function warn(message: string): void {
  complain(`warning: ${message}`);
}

export function tell(note: string): void {
  complain(`note: ${note}`);
}
