/** A validation thread: bytes and issuers in, summaries out. It keeps nothing but imported keys. */
import { getPriority, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../errors.js";
import { checkObject, type Issuer, type ObjectType } from "../objects/check.js";
import { importRsaKey } from "../objects/public-key.js";
import { type Summary, summarise } from "../objects/summary.js";
import type { Batch, BatchIssuer, BatchResults } from "./batch.js";
import { costOf } from "./cost.js";

const KEPT_KEYS = 512;
const NICENESS = 4;
const { fcOids } = workerData as { fcOids: string[] };
const keys = new Map<string, Issuer["key"]>();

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

function issuerOf({ subject, ski, key: base64 }: BatchIssuer): Issuer {
  let key = keys.get(base64);
  if (!key) {
    if (keys.size === KEPT_KEYS) keys.clear();
    key = importRsaKey(Buffer.from(base64, "base64"));
    keys.set(base64, key);
  }
  return { subject, ski, key };
}

function check(bytes: Buffer, type: ObjectType, uri: string, issuer: BatchIssuer): Summary {
  try {
    return summarise(checkObject(bytes, type, { issuer: issuerOf(issuer), fcOids }), uri);
  } catch (error) {
    // A mistake of ours that one object provokes rejects that object, and does not fail the refresh.
    return { type, faults: [["object.check-failed", messageOf(error)]] };
  }
}

giveWay();
parentPort!.on("message", ({ issuers, jobs, bytes }: Batch) => {
  let at = 0;
  const answer: BatchResults = { results: [], costs: [] };
  for (const [issuer, type, uri, length] of jobs) {
    const summary = check(Buffer.from(bytes, at, length), type, uri, issuers[issuer]!);
    const result = JSON.stringify(summary);
    answer.results.push(result);
    answer.costs.push(costOf(length, summary, result.length));
    at += length;
  }
  // To transfer the batch without sending it frees it now.
  parentPort!.postMessage(answer, [bytes]);
});
