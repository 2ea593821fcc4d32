/** What `publish` and `ca` say of a run. */
import { counted, printable } from "../../base/text.js";
import type { Change } from "../../issuer/objects.js";
import type { Product } from "../../issuer/products.js";
import type { Decision } from "../../issuer/trial.js";
import { formatPrefix } from "../../resources/prefix.js";
import { complain, warn } from "../messages.js";

/** Each object takes a new RSA key, so a large topology takes minutes the first time. */
export function showProgress(done: number, total: number): void {
  if (!process.stderr.isTTY) return;
  process.stderr.write(`\r\x1b[K${done < total ? `issuing: ${done}/${total} objects` : ""}`);
}

function contentOf(product: Product): string {
  if (product.kind === "routers") return `a router key of AS${product.asn}`;
  if (product.kind === "aspa") return `providers ${product.providers.join(", ")}`;
  if (product.kind === "fc") {
    const intents = product.intents.map(({ previousASes, nexthopASes, originASes }) => {
      const origins = originASes?.length ? ` for origins ${originASes.join(", ")}` : "";
      return `from ${previousASes.join(", ")} to ${nexthopASes.join(", ")}${origins}`;
    });
    return intents.join("; ");
  }
  return product.prefixes
    .map((it) => formatPrefix(it) + (it.maxLength === undefined ? "" : `-${it.maxLength}`))
    .join(", ");
}

function printProposed({ proposed }: Decision): void {
  for (const { action, product } of proposed)
    console.log(`would ${action.padEnd(7)} ${product.file}: ${contentOf(product)}`);
}

export function printChanges(changes: readonly Change[]): void {
  for (const { action, uri } of changes) console.log(`${action.padEnd(8)} ${printable(uri)}`);
}

/** Says what is held back, and why. Gives the exit code. */
export function reportDecision(decision: Decision, isDryRun = false): number {
  const { proposed, broken, failure, isHeldBack } = decision;
  if (isDryRun || isHeldBack) printProposed(decision);
  if (isDryRun) console.log(`This is a dry run, of ${counted(proposed.length, "change")}.`);
  const why = failure ?? `the change breaks ${counted(broken, "route")}`;
  if (!isHeldBack) {
    if (failure || broken > 0) warn(why);
    return 0;
  }
  complain(isDryRun ? why : `${why}; it is held back, unless you give --force`);
  return failure ? 2 : 1;
}
