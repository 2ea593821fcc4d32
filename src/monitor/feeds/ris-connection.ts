/** A WebSocket to RIS Live that connects again when it ends, keeps its subscriptions, and bounds the rate. */
import type { WebSocket } from "undici";
import { messageOf } from "../../base/errors.js";
import { HttpClient } from "../../fetch/http/client.js";
import { readProxies } from "../../fetch/http/proxies.js";
import { limits } from "../../limits.js";

export interface RisListener {
  opened(): void;
  message(text: string): void;
  ended(reason: string): void;
}

const PING_MILLISECONDS = 30_000;
const LONGEST_PAUSE_SECONDS = 300;
/** The rate is taken over this long, since updates come in bursts. */
const WINDOW_SECONDS = 10;

export class RisConnection {
  readonly #url: URL;
  readonly #http: HttpClient;
  readonly #listener: RisListener;
  /** The `data` of each subscription, as JSON. */
  #filters = new Set<string>();
  #socket: WebSocket | undefined;
  #pings: NodeJS.Timeout | undefined;
  #pauseSeconds = 0;

  constructor(url: string, extraCa: readonly string[], listener: RisListener) {
    this.#url = new URL(url);
    if (!this.#url.searchParams.has("client")) this.#url.searchParams.set("client", "pathlet");
    this.#listener = listener;
    this.#http = new HttpClient({
      extraCa,
      allowPrivateHosts: true,
      proxies: readProxies(process.env),
    });
    this.#connect();
  }

  subscribe(filter: object): void {
    const text = JSON.stringify(filter);
    if (!this.#filters.has(text)) this.#send("ris_subscribe", text);
    this.#filters.add(text);
  }

  subscribeOnly(filters: readonly object[]): void {
    for (const filter of filters) this.subscribe(filter);
    const wanted = new Set(filters.map((it) => JSON.stringify(it)));
    for (const text of this.#filters) if (!wanted.has(text)) this.#send("ris_unsubscribe", text);
    this.#filters = wanted;
  }

  #send(type: string, data: string): void {
    const socket = this.#socket;
    if (socket && socket.readyState === socket.OPEN)
      socket.send(`{"type":"${type}","data":${data}}`);
  }

  #connect(): void {
    const socket = this.#http.webSocket(this.#url);
    const window = { start: performance.now(), messages: 0 };
    let hasHeard = true;
    this.#socket = socket;
    this.#pings = setInterval(() => {
      if (!hasHeard) return this.#end(socket, "it does not answer a ping");
      if (socket.readyState === socket.OPEN) this.#pauseSeconds = 0;
      hasHeard = false;
      this.#send("ping", "null");
    }, PING_MILLISECONDS);
    socket.onopen = () => {
      this.#listener.opened();
      for (const text of this.#filters) this.#send("ris_subscribe", text);
    };
    socket.onmessage = ({ data }) => {
      if (socket !== this.#socket) return;
      hasHeard = true;
      if (performance.now() - window.start > WINDOW_SECONDS * 1000)
        Object.assign(window, { start: performance.now(), messages: 0 });
      if (++window.messages <= WINDOW_SECONDS * limits.risMessagesASecond)
        this.#listener.message(String(data));
      else
        this.#end(
          socket,
          `it sends more than the limit of ${limits.risMessagesASecond} messages a second`,
        );
    };
    socket.onerror = ({ error }) =>
      this.#end(
        socket,
        `the connection failed: ${messageOf(error?.cause ?? error) || "no WebSocket answers there"}`,
      );
    socket.onclose = () => this.#end(socket, "it closed the connection");
  }

  #end(socket: WebSocket, reason: string): void {
    if (socket !== this.#socket) return;
    this.#socket = undefined;
    clearInterval(this.#pings);
    socket.close();
    this.#listener.ended(reason);
    this.#pauseSeconds = Math.min(2 * this.#pauseSeconds || 1, LONGEST_PAUSE_SECONDS);
    setTimeout(() => this.#connect(), this.#pauseSeconds * 1000);
  }
}
