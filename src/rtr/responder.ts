/** What the cache says to one router's queries, with no sockets and no timers in it. */

import { currentTime } from "../base/time.js";
import { listsAddress } from "../resources/prefix.js";
import type { Answer, Answers } from "./answers.js";
import type { Settings } from "./options.js";
import { endOfData, errorReport, ProtocolError, pduTypes, wordPdu } from "./pdu.js";
import type { SessionIds } from "./session-ids.js";

/** The server's state, which its sessions share. The server changes it in place. */
export interface Served {
  settings: Settings;
  answers: Answers | undefined;
  /** Of the last table. They outlast a time without one. */
  sessionIds: SessionIds | undefined;
  /** The addresses of the listeners that send no intents. */
  standardListeners: string[];
  /** The table is not fit for a router to start from. One that holds an earlier serial must still hear what is gone. */
  changesOnly: boolean;
}

export interface Response {
  parts: Iterable<Buffer>[];
  /** Of its End of Data, if it has one. */
  serial?: number;
}

export class Responder {
  readonly #served: Served;
  readonly #router: { address: string; fc: boolean };
  #sessionId: number | undefined;
  /** The session ID and serial that the router last heard of, or nothing if it lacks data. */
  #told: string | undefined;
  /**
   * The query that got No Data Available since the router last had data. A router may have
   * dropped its data meanwhile, and OpenBGPD then still follows a Serial Notify with its old serial.
   */
  #unanswered: "reset" | "serial" | undefined;
  #sentCacheReset = false;
  /** When the data of its last End of Data expires. Nothing is known of an earlier connection's. */
  #dataExpires = 0;

  constructor(served: Served, router: { address: string; fc: boolean }) {
    this.#served = served;
    this.#router = router;
  }

  /** Whether this query, like the one before it, gets No Data Available. */
  stillLacksData(version: number, query: Buffer): boolean {
    return (
      this.#unanswered !== undefined &&
      this.#told === undefined &&
      !this.#hasDataFor(version, query)
    );
  }

  /** A Serial Notify, if there is a serial that the router has not heard of. */
  takeNotify(version: number): Buffer | undefined {
    const { answers, changesOnly } = this.#served;
    if (!answers || (changesOnly && this.#told === undefined)) return undefined;
    const { sessionIds, serial } = answers.table;
    const news = `${sessionIds[version]} ${serial}`;
    if (news === this.#told) return undefined;
    this.#told = news;
    // A router that was told No Data Available has no session yet, and would wait out its retry interval.
    return wordPdu(version, pduTypes.serialNotify, this.#sessionId ?? sessionIds[version]!, [
      serial,
    ]);
  }

  respond(version: number, query: Buffer): Response {
    const isReset = query[1] === pduTypes.resetQuery;
    const { answers, sessionIds, settings } = this.#served;
    if (!answers || !sessionIds || !this.#hasDataFor(version, query)) {
      this.#told = undefined;
      this.#unanswered = isReset ? "reset" : (this.#unanswered ?? "serial");
      return { parts: [[errorReport(version, "No Data Available", "no table yet", query)]] };
    }
    const { serial } = answers.table;
    const answer = isReset ? answers.full() : this.#changesFor(version, query);
    this.#told = `${answers.table.sessionIds[version]} ${serial}`;
    if (!answer) {
      this.#sentCacheReset = true;
      return { parts: [[wordPdu(version, pduTypes.cacheReset, 0)]] };
    }

    const { address, fc } = this.#router;
    const sessionId = isReset
      ? this.#startAfresh(version, serial, sessionIds)
      : query.readUInt16BE(2);
    const repeatsWithdrawals = isReset && !fc && listsAddress(settings.repeatWithdrawals, address);
    this.#sessionId = sessionId;
    // Changes that are served alone may have gone to a router that had already dropped its data.
    if (!(this.#unanswered && this.#served.changesOnly)) {
      this.#unanswered = undefined;
      this.#dataExpires = currentTime() + settings.timers.expire;
    }
    const parts = [
      [wordPdu(version, pduTypes.cacheResponse, sessionId)],
      answer.chunks(version, fc ? settings.fcPduType : undefined),
      repeatsWithdrawals ? answers.aspaWithdrawals().chunks(version, undefined) : [],
      [endOfData(version, sessionId, serial, settings.timers)],
    ];
    return { parts, serial };
  }

  /** The session ID for a whole table. A router that asks for one unprompted does not expect a new ID. */
  #startAfresh(version: number, serial: number, sessionIds: SessionIds): number {
    const held = this.#sentCacheReset ? undefined : this.#sessionId;
    this.#sentCacheReset = false;
    if (held !== undefined && sessionIds.includes(version, held)) return held;
    return sessionIds.forWholeTable(version, serial);
  }

  /** If not, the answer to this query is No Data Available. */
  #hasDataFor(version: number, query: Buffer): boolean {
    const { answers, changesOnly } = this.#served;
    if (!answers) return false;
    if (!changesOnly) return true;
    const holdsData = query[1] === pduTypes.serialQuery && this.#unanswered !== "reset";
    return holdsData && this.#changesSince(version, query) !== undefined;
  }

  /** Another session's ID is an error only once this connection has had one (8210bis, 5.3). */
  #changesFor(version: number, query: Buffer): Answer | undefined {
    const asked = query.readUInt16BE(2);
    if (asked !== (this.#sessionId ?? asked)) {
      const fault = `the session ID is ${this.#sessionId}, not ${asked}`;
      throw new ProtocolError("Corrupt Data", fault, query);
    }
    const mayHaveExpired = this.#unanswered === "serial" && currentTime() >= this.#dataExpires;
    if (this.#unanswered === "reset" || (mayHaveExpired && !this.#served.changesOnly))
      return undefined;
    return this.#changesSince(version, query);
  }

  #changesSince(version: number, query: Buffer): Answer | undefined {
    const { answers, sessionIds } = this.#served;
    const inSession = sessionIds?.includes(version, query.readUInt16BE(2));
    return inSession ? answers?.since(query.readUInt32BE(8)) : undefined;
  }
}
