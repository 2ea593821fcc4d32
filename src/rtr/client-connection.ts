/** One connection of the client: the socket and the timers around a Follower. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { messageOf } from "../base/errors.js";
import { MAX_FC_PDU_BYTES } from "./decode.js";
import { Follower, type RtrState } from "./follower.js";
import { PduFramer } from "./framing.js";
import { errorReport, MAX_PDU_BYTES, ProtocolError, pduTypes } from "./pdu.js";
import { type Handshake, hangUp } from "./transport.js";

export interface CacheAddress {
  host: string;
  port: number;
  name: string;
  secure: Handshake | undefined;
  fcPduType: number;
  /** Seconds of silence while we wait for the cache. */
  timeout: number;
  signal: AbortSignal;
}

const CLOSED = "the cache closed the connection";
const closed = (): Error => new Error(CLOSED);

/** The cache took our first query, and closed the connection without a word. */
export class ClosedUnanswered extends Error {
  override message = CLOSED;
}

/** Rejects when the socket ends: a turn late, so that what the cache last said is read first. */
function lossOf(socket: Socket): Promise<never> {
  return new Promise((_, reject) => {
    socket.on("error", reject).on("close", () => setImmediate(reject, closed()));
  });
}

/** Rejects when the stream ends, or `onData` throws. */
function readAll(stream: Duplex, onData: (chunk: Buffer) => void): Promise<never> {
  return new Promise((_, reject) => {
    const guarded = (chunk: Buffer): void => {
      try {
        onData(chunk);
      } catch (error) {
        stream.off("data", guarded);
        reject(error);
      }
    };
    stream.on("data", guarded).on("error", reject);
    stream.on("end", () => reject(closed()));
  });
}

/** Calls `onState` at every End of Data, and gives the error that ended the connection. */
export async function followConnection(
  { host, port, name, secure, fcPduType, timeout, signal }: CacheAddress,
  version: number,
  state: RtrState | undefined,
  onState: (state: RtrState) => void,
): Promise<unknown> {
  const socket = connect({ host, port, noDelay: true }).setKeepAlive(true, 60_000);
  const lost = lossOf(socket);
  let stream: Duplex = socket;
  let timer: NodeJS.Timeout | undefined;
  const after = (seconds: number, act: () => void): void => {
    clearTimeout(timer);
    timer = setTimeout(act, seconds * 1000);
  };
  const wait = (): void =>
    after(timeout, () => socket.destroy(new Error(`no answer in ${timeout} s`)));
  const send = (pdu: Buffer): void => {
    stream.write(pdu);
    wait();
  };
  const follower = new Follower({ version, fcPduType, source: name, state, send });
  const framer = new PduFramer((type) => (type === fcPduType ? MAX_FC_PDU_BYTES : MAX_PDU_BYTES));
  let unanswered = false;
  const onData = (chunk: Buffer): void => {
    unanswered = false;
    if (follower.asking) wait();
    for (const pdu of framer.push(chunk)) {
      const next = follower.receive(pdu);
      if (!next) continue;
      if (!follower.asking) after(next.timers.refresh, () => follower.ask());
      onState(next);
    }
  };
  const abandon = (): void => void socket.destroy();
  signal.addEventListener("abort", abandon);

  try {
    wait();
    await Promise.race([once(socket, "connect"), lost]);
    if (secure) stream = await Promise.race([secure(socket), lost]);
    follower.ask();
    unanswered = true;
    return await Promise.race([readAll(stream, onData), lost]);
  } catch (error) {
    if (error instanceof ProtocolError && error.pdu?.[1] !== pduTypes.errorReport) {
      hangUp(stream, socket, errorReport(version, error.report, error.message, error.pdu));
    } else socket.destroy();
    return unanswered && messageOf(error) === CLOSED ? new ClosedUnanswered() : error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", abandon);
  }
}
