/** One attempt to reach a receiver. The libraries for HTTP and mail are loaded when first needed. */
import { messageOf } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import { unlessAborted } from "../../fetch/deadline.js";
import type { HttpClient } from "../../fetch/http/client.js";
import { readProxies } from "../../fetch/http/proxies.js";
import type { Notice } from "../incident.js";
import { type Channel, withoutSecretsOf } from "./channel.js";
import { runCommand } from "./command.js";
import { postNotices } from "./webhook.js";

const ATTEMPT_SECONDS = 20;
const ANSWER_CHARACTERS = 200;

export interface Attempt {
  ok: boolean;
  /** What the receiver answered, or why it could not be reached. It holds no secret. */
  answer: string;
}

export class Courier {
  readonly #extraCa: readonly string[];
  readonly #closing = new AbortController();
  #http: Promise<HttpClient> | undefined;

  constructor(extraCa: readonly string[]) {
    this.#extraCa = extraCa;
  }

  /** Loads ahead what the first notice by HTTP would otherwise wait for. */
  http(): Promise<HttpClient> {
    const options = { extraCa: this.#extraCa, allowPrivateHosts: true };
    this.#http ??= import("../../fetch/http/client.js").then(
      ({ HttpClient }) => new HttpClient({ ...options, proxies: readProxies(process.env) }),
    );
    return this.#http;
  }

  async send(channel: Channel, notices: readonly Notice[]): Promise<Attempt> {
    const attempt = new AbortController();
    const stop = (): void => attempt.abort(new Error(`no answer in ${ATTEMPT_SECONDS} s`));
    const timer = setTimeout(stop, ATTEMPT_SECONDS * 1000);
    this.#closing.signal.addEventListener("abort", stop, { signal: attempt.signal });
    const shown = (text: string): string =>
      printable(withoutSecretsOf(channel, text).slice(0, ANSWER_CHARACTERS));
    try {
      const answer = await unlessAborted(
        this.#send(channel, notices, attempt.signal),
        attempt.signal,
      );
      return { ok: true, answer: shown(answer) };
    } catch (error) {
      return { ok: false, answer: shown(messageOf(attempt.signal.reason ?? error)) };
    } finally {
      clearTimeout(timer);
      this.#closing.signal.removeEventListener("abort", stop);
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#http?.then((http) => http.close()).catch(() => {});
  }

  async #send(channel: Channel, notices: readonly Notice[], signal: AbortSignal): Promise<string> {
    const { receiver, secret } = channel;
    if (receiver.type === "command") return runCommand(receiver, notices[0]!, signal);
    if (receiver.type === "webhook")
      return postNotices(receiver, notices, { http: await this.http(), secret, signal });
    const { mailNotice } = await import("./mail.js");
    const milliseconds = ATTEMPT_SECONDS * 1000;
    return mailNotice(receiver, notices[0]!, { secret, extraCa: this.#extraCa, milliseconds });
  }
}
