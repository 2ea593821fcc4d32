/** HTTP with everything that an untrusted server calls for: guarded addresses, bounds, one origin. */
import { setMaxListeners } from "node:events";
import { isIP, type Socket } from "node:net";
import { unescape as unescapeUri } from "node:querystring";
import { pipeline } from "node:stream";
import { createSecureContext, rootCertificates } from "node:tls";
import { createGunzip } from "node:zlib";
import {
  Agent,
  buildConnector,
  type Dispatcher,
  EnvHttpProxyAgent,
  request,
  WebSocket,
} from "undici";
import { codeOf } from "../../base/errors.js";
import { withoutSecrets } from "../../resources/uri.js";
import { version } from "../../version.js";
import { type Transfer, unlessAborted } from "../deadline.js";
import type { Access } from "../fetcher.js";
import { connectToAny, type SourceAddresses } from "./connect.js";
import { refusePrivateHost, resolveHost } from "./hosts.js";

const CONNECT_MILLISECONDS = 15_000;
const SILENCE_MILLISECONDS = 60_000;
/** For a proxy's addresses, which Node tries one after another. */
const PROXY_ATTEMPT_MILLISECONDS = 2500;
const REDIRECTS = 5;
const WEB_SOCKET_MESSAGE_BYTES = 1_000_000;
const closedCodes: unknown[] = ["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"];

export interface HttpOptions extends Access {
  sourceAddresses?: SourceAddresses;
}

export interface Validators {
  etag?: string;
  lastModified?: string;
}

export interface HttpRequest extends Transfer {
  /** Both on the wire and after decompression. */
  maxBytes: number;
  /** Refuse a redirect to another origin, as RFC 9674 demands of RRDP. */
  sameOrigin?: boolean;
  validators?: Validators;
}

export interface HttpAnswer {
  validators: Validators;
  /** To be read at once, and only once. */
  body: AsyncIterable<Buffer>;
}

type Headers = Dispatcher.ResponseData["headers"];

function header(headers: Headers, name: string): string | undefined {
  return [headers[name]].flat()[0];
}

function validatorsOf(headers: Headers): Validators {
  const lastModified = header(headers, "last-modified");
  // A file labelled with the present second may change again within it (RFC 9110 §8.8.2.2).
  // Only an ETag, which overrides the date, would show that.
  const etag = header(headers, "etag");
  const settled = etag !== undefined || lastModified !== header(headers, "date");
  return { etag, lastModified: settled ? lastModified : undefined };
}

function authorizationOf({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${unescapeUri(username)}:${unescapeUri(password)}`).toString("base64")}`;
}

export class HttpClient {
  bytesFetched = 0;
  readonly #dispatcher: Dispatcher;
  readonly #allowPrivate: boolean;
  readonly #sources: SourceAddresses;
  readonly #proxied: boolean;
  readonly #closing = new AbortController();

  constructor({ extraCa, allowPrivateHosts, proxies, sourceAddresses = [] }: HttpOptions) {
    // Made once: loading the authorities for each connection would cost more than its handshake.
    const ca = [...rootCertificates, ...extraCa];
    const tls = extraCa.length > 0 ? { secureContext: createSecureContext({ ca }) } : {};
    const startTls = buildConnector({ ...tls, timeout: CONNECT_MILLISECONDS });
    const connect: buildConnector.connector = (target, done) => {
      this.#dial(target)
        .then((socket) => {
          if (target.protocol === "https:") startTls({ ...target, httpSocket: socket }, done);
          else done(null, socket);
        })
        .catch((error: Error) => done(error, null));
    };
    const options = {
      connect,
      headersTimeout: SILENCE_MILLISECONDS,
      bodyTimeout: SILENCE_MILLISECONDS,
      webSocket: { maxPayloadSize: WEB_SOCKET_MESSAGE_BYTES },
    };
    this.#allowPrivate = allowPrivateHosts;
    this.#sources = sourceAddresses;
    const [localAddress] = sourceAddresses;
    const source = localAddress && { localAddress, family: isIP(localAddress) };
    this.#proxied = proxies.https !== undefined;
    this.#dispatcher = this.#proxied
      ? new EnvHttpProxyAgent({
          ...options,
          httpProxy: proxies.http ?? "",
          httpsProxy: proxies.https,
          // Most proxies allow CONNECT only to port 443.
          proxyTunnel: false,
          requestTls: tls,
          proxyTls: {
            ...tls,
            ...source,
            autoSelectFamilyAttemptTimeout: PROXY_ATTEMPT_MILLISECONDS,
          },
        })
      : new Agent(options);
    setMaxListeners(0, this.#closing.signal);
  }

  /** Undefined if the validators show that the file has not changed. */
  async get(
    uri: string,
    { signal, countWire, maxBytes, sameOrigin, validators = {} }: HttpRequest,
  ): Promise<HttpAnswer | undefined> {
    const headers = {
      "user-agent": `pathlet/${version}`,
      "accept-encoding": "gzip",
      "if-none-match": validators.etag,
      "if-modified-since": validators.lastModified,
    };
    const first = new URL(uri);
    let url = first;
    for (let redirects = 0; redirects <= REDIRECTS; redirects++) {
      // A proxy chooses the address itself, so all that we can refuse is a name that we see to be private.
      if (this.#proxied && !this.#allowPrivate)
        await unlessAborted(refusePrivateHost(url.hostname), signal);
      const shown = withoutSecrets(url);
      const authorization = url.origin === first.origin ? authorizationOf(first) : undefined;
      const options = {
        dispatcher: this.#dispatcher,
        headers: { ...headers, authorization },
        signal,
      };
      const sent = request(url, options).catch((error: unknown) => {
        // RFC 9112 §9.3.1: a server may close a kept-alive connection just as a request is sent.
        if (!closedCodes.includes(codeOf(error))) throw error;
        return request(url, options);
      });
      const answer = await unlessAborted(sent, signal);
      const { statusCode, body } = answer;
      if (statusCode === 200) {
        return {
          validators: validatorsOf(answer.headers),
          body: this.#read(answer, shown, maxBytes, countWire),
        };
      }
      body.on("error", () => {}).destroy();
      if (statusCode === 304 && (validators.etag || validators.lastModified)) return undefined;
      const location = header(answer.headers, "location");
      if (!location || ![301, 302, 303, 307, 308].includes(statusCode)) {
        throw new Error(`${shown} answers with HTTP status ${statusCode}`);
      }
      const target = new URL(location, url);
      if (sameOrigin && target.origin !== url.origin) {
        throw new Error(`${shown} redirects to another origin, ${target.origin} (RFC 9674)`);
      }
      if (target.protocol !== "https:" && target.protocol !== url.protocol) {
        throw new Error(`${shown} redirects to ${withoutSecrets(target)}, which is not HTTPS`);
      }
      url = target;
    }
    throw new Error(`${withoutSecrets(first)} redirects more than ${REDIRECTS} times`);
  }

  /** Follows no redirect, and gives the answer whatever its status. */
  async post(
    uri: string,
    type: string,
    body: Buffer,
    {
      signal,
      maxBytes,
      headers: given,
    }: Pick<HttpRequest, "signal" | "maxBytes"> & { headers?: Record<string, string> },
  ): Promise<{ status: number; body: Buffer }> {
    const url = new URL(uri);
    if (this.#proxied && !this.#allowPrivate)
      await unlessAborted(refusePrivateHost(url.hostname), signal);
    const headers = {
      "user-agent": `pathlet/${version}`,
      "content-type": type,
      ...given,
      authorization: authorizationOf(url),
    };
    const sent = request(url, {
      dispatcher: this.#dispatcher,
      method: "POST",
      // It cannot be repeated, so it must not meet a kept-alive connection that is closing.
      reset: true,
      headers,
      body,
      signal,
    });
    const answer = await unlessAborted(sent, signal);
    const chunks = this.#read(answer, withoutSecrets(url), maxBytes, () => {});
    return { status: answer.statusCode, body: await wholeBody({ body: chunks }) };
  }

  webSocket(url: URL): WebSocket {
    const authorization = authorizationOf(url);
    const headers = { "user-agent": `pathlet/${version}`, ...(authorization && { authorization }) };
    return new WebSocket(withoutSecrets(url) + url.search, {
      dispatcher: this.#dispatcher,
      headers,
    });
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#dispatcher.destroy();
  }

  /** Dials only addresses that were checked, so that a second lookup cannot swap them. */
  async #dial({ hostname, port, protocol }: buildConnector.Options): Promise<Socket> {
    const addresses = await resolveHost(hostname, this.#allowPrivate);
    const attempt = new AbortController();
    const giveUp = (): void => attempt.abort();
    const timer = setTimeout(giveUp, CONNECT_MILLISECONDS);
    this.#closing.signal.addEventListener("abort", giveUp);
    try {
      this.#closing.signal.throwIfAborted();
      return await connectToAny(
        addresses,
        Number(port) || (protocol === "https:" ? 443 : 80),
        attempt.signal,
        this.#sources,
      );
    } finally {
      clearTimeout(timer);
      this.#closing.signal.removeEventListener("abort", giveUp);
    }
  }

  async *#read(
    { headers, body }: Dispatcher.ResponseData,
    uri: string,
    maxBytes: number,
    countWire: Transfer["countWire"],
  ): AsyncGenerator<Buffer> {
    const tooLarge = (): Error => new Error(`${uri} is larger than the limit of ${maxBytes} bytes`);
    const encoding = header(headers, "content-encoding")?.trim().toLowerCase() || "identity";
    async function* fromWire(): AsyncGenerator<Buffer> {
      let received = 0;
      for await (const chunk of body as AsyncIterable<Buffer>) {
        received += chunk.length;
        countWire(chunk.length);
        if (received > maxBytes) throw tooLarge();
        yield chunk;
      }
    }
    try {
      if (Number(header(headers, "content-length")) > maxBytes) throw tooLarge();
      let stream: AsyncIterable<Buffer> = fromWire();
      if (encoding === "gzip" || encoding === "x-gzip") {
        stream = pipeline(stream, createGunzip({ chunkSize: 1 << 17 }), () => {});
      } else if (encoding !== "identity") {
        throw new Error(`${uri} comes in the encoding "${encoding}", which we did not ask for`);
      }
      let size = 0;
      for await (const chunk of stream) {
        size += chunk.length;
        this.bytesFetched += chunk.length;
        if (size > maxBytes) throw tooLarge();
        yield chunk;
      }
    } finally {
      body.on("error", () => {}).destroy();
    }
  }
}

export async function wholeBody(answer: Pick<HttpAnswer, "body"> | undefined): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of answer?.body ?? []) chunks.push(chunk);
  return Buffer.concat(chunks);
}
