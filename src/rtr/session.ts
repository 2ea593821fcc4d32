/**
 * The cache's side of one router's session. Queries are read one at a time and each chunk waits for
 * the one before it, so a router that stops reading holds a chunk of shared memory and no more.
 */
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../base/errors.js";
import { formatEndpoint, peerAddress } from "../base/sockets.js";
import { currentTime } from "../base/time.js";
import { limits } from "../limits.js";
import { PduFramer } from "./framing.js";
import {
  type ErrorName,
  errorReport,
  expectLength,
  isStandardType,
  ProtocolError,
  pduTypes,
  readErrorReport,
  timerRanges,
  versionHasError,
  wrongVersion,
} from "./pdu.js";
import { Responder, type Served } from "./responder.js";
import { hangUp, type Transport } from "./transport.js";

export interface RouterReport {
  address: string;
  port: number;
  transport: Transport;
  /** Whether its listener sends intents. */
  fc: boolean;
  /** Null until its first query. */
  version: number | null;
  /** Of the last End of Data that it was sent. */
  serial: number | null;
  connectedAt: number;
  lastQueryAt: number | null;
  resetQueries: number;
  serialQueries: number;
  bytesSent: number;
}

/** RFC 8210 section 8.2. */
const NOTIFY_INTERVAL_MS = 60_000;
/** For the handshake and the first query: a silent connection must not hold a place for long. */
const OPENING_SECONDS = 60;
/** BIRD answers No Data Available with another query at once, for as long as that lasts. */
const NO_DATA_PAUSE_MS = 1000;

export class RouterSession {
  readonly report: RouterReport;
  /** Settles when the socket has closed. */
  readonly closed: Promise<void>;
  readonly #socket: Socket;
  readonly #served: Served;
  readonly #responder: Responder;
  #stream: Duplex | undefined;
  /** The last query, and how many bytes the router had sent when the last chunk of its answer left. */
  #lastQuery: Buffer | undefined;
  #receivedBeforeAnswer = 0;
  #received = 0;
  #handled = 0;
  #answering = false;
  #ended = false;
  #deadline: NodeJS.Timeout | undefined;
  #notifyPause: NodeJS.Timeout | undefined;

  constructor(socket: Socket, transport: Transport, fc: boolean, served: Served) {
    this.#socket = socket;
    this.#served = served;
    this.report = {
      address: peerAddress(socket),
      port: socket.remotePort ?? 0,
      transport,
      fc,
      version: null,
      serial: null,
      connectedAt: currentTime(),
      lastQueryAt: null,
      resetQueries: 0,
      serialQueries: 0,
      bytesSent: 0,
    };
    this.#responder = new Responder(served, this.report);
    this.closed = new Promise((resolve) => socket.once("close", () => resolve()));
    void this.closed.then(() => {
      clearTimeout(this.#deadline);
      clearTimeout(this.#notifyPause);
      this.#stream?.destroy();
    });
  }

  /** Whether it has passed its transport's handshake, and is still being served. */
  get open(): boolean {
    return this.#stream !== undefined && !this.#ended;
  }

  /** Serves the router until one side ends the session. Rejects only if the handshake fails. */
  async run(): Promise<void> {
    this.#setDeadline(OPENING_SECONDS, "it sent no query");
    const stream = await this.#served.settings.acceptors[this.report.transport]!(this.#socket);
    this.#stream = stream.on("error", (error) => this.end("info", messageOf(error)));
    this.#log("info", "router connected");
    const framer = new PduFramer(() => limits.routerPduBytes);
    try {
      for await (const chunk of stream.iterator({ destroyOnReturn: false })) {
        if (this.#ended) return;
        this.#received += chunk.length;
        for (const pdu of framer.push(chunk)) {
          if (!this.#ended && !this.#isAnsweredAlready(pdu)) await this.#receive(pdu);
          this.#handled += pdu.length;
        }
      }
      this.end("info", "it closed the connection");
    } catch (error) {
      if (!(error instanceof ProtocolError)) {
        if (stream.destroyed) this.end("info", "the connection was lost");
        else this.end("error", messageOf(error), "Internal Error");
      } else if (error.pdu?.[1] === pduTypes.errorReport) this.end("warn", error.message);
      else this.end("warn", error.message, error.report, error.pdu);
    }
  }

  /** Tells the router of a serial that it has not heard of, now or as soon as that is allowed. */
  notify(): void {
    const { version } = this.report;
    if (version === null || this.#answering || this.#notifyPause || this.#ended) return;
    const notify = this.#responder.takeNotify(version);
    if (!notify) return;
    this.#write(notify);
    this.#notifyPause = setTimeout(() => {
      this.#notifyPause = undefined;
      this.notify();
    }, NOTIFY_INTERVAL_MS).unref();
  }

  /** Ends the session, with an Error Report if the router's version has that code. */
  end(level: "info" | "warn" | "error", reason: string, error?: ErrorName, cause?: Buffer): void {
    if (this.#ended) return;
    this.#ended = true;
    if (!this.#stream) return void this.#socket.destroy();
    this.#log(level, "router disconnected", reason);
    const version =
      this.report.version ?? Math.min(cause?.[0] ?? 0, this.#served.settings.maxVersion);
    const known = error !== undefined && versionHasError(version, error);
    hangUp(
      this.#stream,
      this.#socket,
      known ? errorReport(version, error, reason, cause) : undefined,
    );
  }

  /**
   * OpenBGPD repeats a Serial Query if its timer fires while it waits. It would apply both answers,
   * fail on the duplicates, and from then on keep the table that it had.
   */
  #isAnsweredAlready(pdu: Buffer): boolean {
    const sentBeforeAnswer = this.#handled < this.#receivedBeforeAnswer;
    return (
      sentBeforeAnswer && pdu[1] === pduTypes.serialQuery && this.#lastQuery?.equals(pdu) === true
    );
  }

  async #receive(pdu: Buffer): Promise<void> {
    const [version, type] = [pdu[0]!, pdu[1]!];
    if (type === pduTypes.errorReport) {
      return this.end("warn", this.#explainReport(pdu));
    }
    if (this.report.version !== null && version !== this.report.version) {
      throw wrongVersion(this.report.version, pdu);
    }
    const { maxVersion } = this.#served.settings;
    if (this.report.version === null && version > maxVersion) {
      const name = "Unsupported Protocol Version";
      const fault = `version ${version} is not supported; the highest is ${maxVersion}`;
      // Only in version 2 is this error not fatal, so that the router may try again at once.
      if (maxVersion < 2) return this.end("info", fault, name, pdu);
      return this.#send(errorReport(maxVersion, name, fault, pdu));
    }
    if (type !== pduTypes.resetQuery && type !== pduTypes.serialQuery) {
      throw isStandardType(version, type)
        ? new ProtocolError("Invalid Request", `only a cache sends PDUs of type ${type}`, pdu)
        : new ProtocolError("Unsupported PDU Type", `version ${version} has no type ${type}`, pdu);
    }
    expectLength(pdu, type === pduTypes.resetQuery ? 8 : 12);
    this.#answering = true;
    this.#lastQuery = pdu;
    await this.#answer(version, pdu);
    // A router may set its own timers, but none may go this long without asking.
    this.#setDeadline(timerRanges.expire[1], "it stopped asking");
    this.#answering = false;
    this.notify();
  }

  #explainReport(pdu: Buffer): string {
    const { name, summary, causeType } = readErrorReport(pdu);
    const { settings, standardListeners } = this.#served;
    const refusedIntents = name === "Unsupported PDU Type" || causeType === settings.fcPduType;
    if (!this.report.fc || !refusedIntents) return `it reported ${summary}`;
    const advice =
      standardListeners.length > 0
        ? `point it at ${standardListeners.join(" or ")}`
        : "give it an --rtr listener";
    return `it reported ${summary}; this port sends intents, which a stock router cannot read: ${advice}`;
  }

  async #answer(version: number, query: Buffer): Promise<void> {
    Object.assign(this.report, { version, lastQueryAt: currentTime() });
    this.report[query[1] === pduTypes.resetQuery ? "resetQueries" : "serialQueries"]++;
    if (this.#responder.stillLacksData(version, query))
      await sleep(NO_DATA_PAUSE_MS, null, { ref: false });
    const { parts, serial } = this.#responder.respond(version, query);
    await this.#sendInTime(parts);
    if (!this.#ended && serial !== undefined) this.report.serial = serial;
  }

  /** A stall of three retry intervals ends a session (8210bis, 9); so does a trickle past expiry. */
  async #sendInTime(parts: Iterable<Buffer>[]): Promise<void> {
    const { retry, expire } = this.#served.settings.timers;
    const latest = currentTime() + expire;
    for (const part of parts) {
      for (const chunk of part) {
        if (this.#ended) return;
        this.#setDeadline(Math.min(3 * retry, latest - currentTime()), "it stopped reading");
        this.#receivedBeforeAnswer = this.#received + (this.#stream?.readableLength ?? 0);
        await this.#send(chunk);
      }
    }
  }

  async #send(chunk: Buffer): Promise<void> {
    const stream = this.#stream!;
    await new Promise<void>((resolve) => {
      // An SSH channel that closes never calls back.
      const done = (): void => {
        this.#socket.off("close", done);
        resolve();
      };
      this.#socket.once("close", done);
      this.#write(chunk, done);
    });
    // SSH buffers whatever its peer's window allows, and the peer chooses that window.
    if (this.#socket.writableNeedDrain) {
      await new Promise((resolve) => this.#socket.write("", resolve));
    }
    if (stream.destroyed || this.#socket.destroyed) this.end("info", "the connection was lost");
    // A write to a fast reader ends without a turn of the event loop, which others are waiting for.
    await nextTurn();
  }

  #write(chunk: Buffer, done?: () => void): void {
    this.report.bytesSent += chunk.length;
    this.#stream!.write(chunk, done);
  }

  #setDeadline(seconds: number, reason: string): void {
    clearTimeout(this.#deadline);
    if (this.#ended) return;
    const expired = (): void => this.end("warn", reason, "Transport Error");
    this.#deadline = setTimeout(expired, Math.max(seconds, 0) * 1000).unref();
  }

  #log(level: "info" | "warn" | "error", message: string, reason?: string): void {
    const { address, port, transport } = this.report;
    const router = formatEndpoint(address, port);
    this.#served.settings.logger[level]({ router, transport, reason }, message);
  }
}
