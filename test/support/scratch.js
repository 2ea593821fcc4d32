import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

let root;

/** A new empty folder, removed when the test process ends. */
export function scratch() {
  if (!root) {
    root = mkdtempSync(join(tmpdir(), "pathlet-test-"));
    process.on("exit", () => rmSync(root, { recursive: true, force: true }));
  }
  return mkdtempSync(join(root, "d"));
}
