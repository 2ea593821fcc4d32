/** A validation thread: bytes and issuers in, summaries out. It keeps nothing. */

import { getPriority, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../base/errors.js";
import { costOf } from "../budget/cost.js";
import { objectLimit } from "../limits.js";
import { checkObject, type Issuer, type ObjectType } from "../objects/check.js";
import { importRsaKey } from "../objects/public-key.js";
import { type Summary, summarise } from "../objects/summary.js";
import type { Batch, BatchAnswer } from "./batch.js";

/** An imported key verifies a quarter faster, but holds kilobytes outside the heap until a full collection. */
const OBJECTS_WORTH_AN_IMPORT = 3;
const NICENESS = 4;
const { fcOids, objectBytes } = workerData as { fcOids: string[]; objectBytes: number };
objectLimit.bytes = objectBytes;

/**
 * These threads outnumber the cores, and must not hold up the engine that feeds them, or the serving
 * thread. Only Linux gives each thread a priority of its own.
 */
function giveWay(): void {
  try {
    if (process.platform === "linux") setPriority(Math.min(getPriority() + NICENESS, 19));
  } catch {
    // A sandbox may forbid it, which only costs time.
  }
}

function issuerOf({ subject, ski, key, objects }: Batch["issuers"][number]): Issuer {
  const pkcs1 = Buffer.from(key, "base64");
  try {
    return { subject, ski, key: objects >= OBJECTS_WORTH_AN_IMPORT ? importRsaKey(pkcs1) : pkcs1 };
  } catch {
    // A key that OpenSSL refuses verifies nothing, however many objects it has signed.
    return { subject, ski, key: pkcs1 };
  }
}

function check(bytes: Buffer, type: ObjectType, uri: string, issuer: Issuer): Summary {
  try {
    return summarise(checkObject(bytes, type, { issuer, fcOids }), uri);
  } catch (error) {
    // A mistake of ours that one object provokes rejects that object, and does not fail the refresh.
    return { type, faults: [["object.check-failed", messageOf(error)]] };
  }
}

giveWay();
parentPort!.on("message", ({ issuers, jobs, bytes }: Batch) => {
  let at = 0;
  const answer: BatchAnswer = { summaries: [], costs: [] };
  const prepared = issuers.map(issuerOf);
  for (const [issuer, type, uri, length] of jobs) {
    const summary = check(Buffer.from(bytes, at, length), type, uri, prepared[issuer]!);
    const text = JSON.stringify(summary);
    answer.summaries.push(text);
    answer.costs.push(costOf(length, summary, text.length));
    at += length;
  }
  // Listing the batch for transfer frees it at once.
  parentPort!.postMessage(answer, [bytes]);
});
