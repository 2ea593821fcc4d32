/** How one kind of table in the file is read, and written back. */
import type { TomlValue } from "../../base/toml.js";
import { path, type Scalar } from "./kinds.js";

export interface TableKind<T> {
  /** Such as "partner", for [[partner]]. */
  heading: string;
  keys: readonly string[];
  /** `base` is the directory that a relative path starts from. */
  read(table: TomlValue, base: string): T;
  write(value: T): Record<string, Scalar | readonly Scalar[] | undefined>;
}

export function readPath(value: TomlValue, base: string): string {
  if (value.string() === "") value.fail(`"${value.key}" is empty`);
  return path("FILE").read(value.string(), base);
}
