/** The messages between the pool and a validation thread. */
import type { ObjectType } from "../objects/check.js";

export interface BatchIssuer {
  subject: string;
  ski: string;
  key: string;
}

export interface Batch {
  /** Each with the number of its objects that were left to check. */
  issuers: (BatchIssuer & { objects: number })[];
  jobs: [issuer: number, type: ObjectType, uri: string, length: number][];
  /** The objects, end to end. */
  bytes: ArrayBuffer;
}

/** In the order of the jobs. */
export interface BatchAnswer {
  summaries: string[];
  costs: number[];
}
