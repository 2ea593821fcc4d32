import { existsSync } from "node:fs";
import { join, resolve } from "node:path";

const data = resolve(
  process.env.PATHLET_CORPUS ?? join(import.meta.dirname, "../../../shared/data"),
);

/** A path in the public test data, which is kept outside the project. */
export function corpus(...parts) {
  const path = join(data, ...parts);
  if (!existsSync(path)) throw new Error(`${path} is missing: set PATHLET_CORPUS to the test data`);
  return path;
}
