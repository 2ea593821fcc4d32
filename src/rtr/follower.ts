/** The router's side of the protocol on one connection, with no sockets and no timers in it. */

import { currentTime } from "../base/time.js";
import type { Snapshot } from "../payloads/snapshot.js";
import { emptySnapshot } from "../payloads/snapshot.js";
import {
  defaultTimers,
  type ErrorName,
  expectLength,
  isStandardType,
  ProtocolError,
  pduTypes,
  readErrorReport,
  type Timers,
  timerRanges,
  wordPdu,
  wrongVersion,
} from "./pdu.js";
import { Transaction } from "./transaction.js";

/** A whole table, and what it takes to ask for the changes to it. */
export interface RtrState {
  readonly version: number;
  readonly sessionId: number;
  readonly serial: number;
  readonly timers: Timers;
  readonly snapshot: Snapshot;
}

/** The cache sent an Error Report, or answered in a lower version as those of version 0 do. */
export class CacheRefusal extends Error {
  override name = "CacheRefusal";

  constructor(
    readonly report: ErrorName | undefined,
    message: string,
  ) {
    super(message);
  }
}

/** Out-of-range values are clamped: a cache must not make us poll in a loop or keep data for ever. */
function readTimers(pdu: Buffer): Timers {
  if (pdu[0] === 0) return defaultTimers;
  const timer = (name: keyof Timers, at: number): number =>
    Math.min(Math.max(pdu.readUInt32BE(at), timerRanges[name][0]), timerRanges[name][1]);
  const [refresh, retry, expire] = [timer("refresh", 12), timer("retry", 16), timer("expire", 20)];
  // Against the RFC, a cache may ask us to wait until after the table has expired.
  return { refresh: refresh < expire ? refresh : expire >> 1, retry, expire };
}

export interface FollowerOptions {
  version: number;
  fcPduType: number;
  source: string;
  /** From an earlier connection. */
  state: RtrState | undefined;
  send(pdu: Buffer): void;
}

export class Follower {
  readonly #options: FollowerOptions;
  #state: RtrState | undefined;
  #agreed = false;
  #asking = false;
  #notified: number | undefined;
  #answer: { sessionId: number; transaction: Transaction } | undefined;

  constructor(options: FollowerOptions) {
    this.#options = options;
    this.#state = options.state?.version === options.version ? options.state : undefined;
  }

  /** Whether a query awaits the end of its answer. */
  get asking(): boolean {
    return this.#asking;
  }

  ask(): void {
    const { version, send } = this.#options;
    const state = this.#state;
    this.#asking = true;
    this.#notified = undefined;
    if (state) send(wordPdu(version, pduTypes.serialQuery, state.sessionId, [state.serial]));
    else send(wordPdu(version, pduTypes.resetQuery, 0));
  }

  /** Gives the new state at an End of Data. Throws a ProtocolError or a CacheRefusal. */
  receive(pdu: Buffer): RtrState | undefined {
    const [version, type] = [pdu[0]!, pdu[1]!];
    if (type === pduTypes.errorReport) {
      const { name, summary } = readErrorReport(pdu);
      throw new CacheRefusal(name, `the cache reported ${summary}`);
    }
    if (type === pduTypes.serialNotify && !this.#agreed) return undefined;
    if (version < this.#options.version && !this.#agreed) {
      throw new CacheRefusal("Unsupported Protocol Version", `it speaks version ${version}`);
    }
    if (version !== this.#options.version) throw wrongVersion(this.#options.version, pdu);
    this.#agreed = true;

    if (type === pduTypes.serialNotify) this.#onNotify(pdu);
    else if (this.#answer && type === pduTypes.endOfData) return this.#onEndOfData(pdu);
    else if (this.#answer) this.#answer.transaction.add(pdu);
    else if (this.#asking && type === pduTypes.cacheResponse) this.#onCacheResponse(pdu);
    else if (this.#asking && this.#state && type === pduTypes.cacheReset) {
      expectLength(pdu, 8);
      this.#state = undefined;
      this.ask();
    } else {
      const name = isStandardType(version, type) ? "Corrupt Data" : "Unsupported PDU Type";
      throw new ProtocolError(name, `a PDU of type ${type} outside an answer`, pdu);
    }
    return undefined;
  }

  #onNotify(pdu: Buffer): void {
    expectLength(pdu, 12);
    if (this.#asking) this.#notified = pdu.readUInt32BE(8);
    else this.ask();
  }

  #onCacheResponse(pdu: Buffer): void {
    expectLength(pdu, 8);
    const sessionId = this.#sessionIdOf(pdu, this.#state?.sessionId);
    const { fcPduType, source } = this.#options;
    const transaction = new Transaction(this.#state?.snapshot ?? emptySnapshot, fcPduType, source);
    this.#answer = { sessionId, transaction };
  }

  #onEndOfData(pdu: Buffer): RtrState {
    const { version } = this.#options;
    expectLength(pdu, version === 0 ? 12 : 24);
    const sessionId = this.#sessionIdOf(pdu, this.#answer!.sessionId);
    const [serial, timers, now] = [pdu.readUInt32BE(8), readTimers(pdu), currentTime()];
    const snapshot = this.#answer!.transaction.commit(now, now + timers.expire);
    this.#state = { version, sessionId, serial, timers, snapshot };
    this.#answer = undefined;
    this.#asking = false;
    if ((this.#notified ?? serial) !== serial) this.ask();
    return this.#state;
  }

  #sessionIdOf(pdu: Buffer, expected: number | undefined): number {
    const sessionId = pdu.readUInt16BE(2);
    if (sessionId === (expected ?? sessionId)) return sessionId;
    throw new ProtocolError("Corrupt Data", `session ID ${sessionId} is not ${expected}`, pdu);
  }
}
