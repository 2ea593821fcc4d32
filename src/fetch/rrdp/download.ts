/** The files of one RRDP update as they stream in, charged piece by piece to the repository's account. */
import { deflateRawSync } from "node:zlib";
import { limits } from "../../limits.js";
import type { NewFile, Staging } from "../../store/repositories.js";
import type { Transfer } from "../deadline.js";
import type { HttpClient, Validators } from "../http/client.js";
import { type Account, excessOf, noUsage } from "../schedule/account.js";
import { takeTurn } from "../schedule/queue.js";
import { RrdpError } from "./error.js";
import { type Notification, type Reference, readNotification, stageFile } from "./files.js";

/** What an element costs beyond its text: a row and its indexes, and the time to write them. */
const ELEMENT_BYTES = 256;
/** No real object compresses to a hundredth of its size. */
const PADDING = { afterExcess: 16_000_000, leastBytes: 4096, ratio: 100 };

export class RrdpDownload {
  readonly #http: HttpClient;
  readonly #transfer: Transfer;
  readonly #account: Account;
  readonly #onWork: () => void;
  #wireBytes = 0;
  #bytes = 0;
  #refunded = 0;

  constructor(http: HttpClient, transfer: Transfer, account: Account, onWork: () => void) {
    this.#http = http;
    this.#account = account;
    this.#onWork = onWork;
    const countWire = (bytes: number): void => {
      this.#wireBytes += bytes;
      transfer.countWire(bytes);
    };
    this.#transfer = { signal: transfer.signal, countWire };
  }

  /** What has come so far, added to an earlier excess. A surplus pays that off. */
  excessAfter(earlier: number): number {
    return excessOf(earlier + this.#bytes, this.#wireBytes);
  }

  /** Undefined if the validators show that it has not changed. */
  async notification(
    uri: string,
    validators: Validators | undefined,
  ): Promise<{ notification: Notification; validators: Validators } | undefined> {
    const request = {
      ...this.#transfer,
      maxBytes: limits.notificationBytes,
      sameOrigin: true,
      validators,
    };
    const answer = await this.#http.get(uri, request);
    if (!answer) return undefined;
    const notification = await readNotification(this.#charged(answer.body), uri);
    return { notification, validators: answer.validators };
  }

  /** A snapshot takes the place of what is stored, and of any deltas tried before it. */
  replaceStored(): void {
    this.#account.endUpdate(noUsage, false);
  }

  /** Gives the bytes by which the file grows the repository. */
  async stage(kind: "snapshot" | "delta", file: Reference, staging: Staging): Promise<number> {
    const request = { ...this.#transfer, maxBytes: limits.rrdpFileBytes, sameOrigin: true };
    const answer = await this.#http.get(file.uri, request);
    if (!answer) throw new RrdpError(`${file.uri} was not sent`);
    const screen = {
      element: (published: NewFile | undefined) => this.#screen(published),
      dropped: (bytes: number) => this.#refund(bytes),
    };
    return stageFile(this.#charged(answer.body), kind, file, staging, screen);
  }

  /**
   * Once an update has much excess, files that are nearly all repetition are not kept. One tenant of
   * a publication server then loses its own files, where it would have failed the update for all.
   */
  #screen(file: NewFile | undefined): NewFile | undefined {
    this.#bytes += ELEMENT_BYTES;
    if (!file?.bytes || file.size < PADDING.leastBytes || this.excessAfter(0) < PADDING.afterExcess)
      return file;
    if (deflateRawSync(file.bytes, { level: 1 }).length * PADDING.ratio > file.size) return file;
    this.#refund(file.size);
    return { hash: file.hash, size: file.size };
  }

  /** For content that is not kept. It still takes time, so there is a bound. */
  #refund(decodedBytes: number): void {
    const base64 = Math.min(
      Math.ceil((4 * decodedBytes) / 3),
      limits.droppedBytes - this.#refunded,
    );
    this.#refunded += base64;
    this.#bytes -= base64;
  }

  async *#charged(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of body) {
      this.#bytes += chunk.length;
      this.#charge();
      await takeTurn(this.#account.payer);
      this.#onWork();
      yield chunk;
    }
    this.#charge();
  }

  #charge(): void {
    this.#account.chargeUpdate({ bytes: this.#bytes, excess: this.excessAfter(0) });
  }
}
