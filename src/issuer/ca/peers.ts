/** The CA's exchanges with its parent and its repository. Each failure is an InputError that names the peer. */
import { InputError, messageOf } from "../../base/errors.js";
import { currentTime } from "../../base/time.js";
import { authoritiesFromEnvironment } from "../../fetch/http/authorities.js";
import { HttpClient } from "../../fetch/http/client.js";
import { readProxies } from "../../fetch/http/proxies.js";
import { limits } from "../../limits.js";
import { withoutSecrets } from "../../resources/uri.js";
import { keyFromText } from "../encoding/keys.js";
import {
  CLOCK_TOLERANCE,
  checkSigner,
  type Identity,
  readMessage,
  signMessage,
} from "../protocols/cms.js";
import * as provisioning from "../protocols/provisioning.js";
import * as publication from "../protocols/publication.js";
import type { State } from "./state.js";

const contentTypes = {
  parent: "application/rpki-updown",
  repository: "application/rpki-publication",
};
type Role = keyof typeof contentTypes;

const EXCHANGE_MILLISECONDS = 120_000;

/** Krill gives its reason as JSON, and others as text. */
function reasonIn(body: Buffer): string {
  let text = body.toString("utf8", 0, 4096);
  try {
    text = String(JSON.parse(text).msg ?? text);
  } catch {
    // It is plain text.
  }
  return text.trim() === "" ? "" : ` ("${text.replace(/\s+/g, " ").trim().slice(0, 300)}")`;
}

export class Peers {
  readonly parent: NonNullable<State["parent"]>;
  readonly repository: NonNullable<State["repository"]>;
  readonly #identity: Identity;
  readonly #http: HttpClient;

  constructor({ parent, repository, keys, httpsCa, allowPrivateHosts }: State) {
    if (!parent || !repository) {
      const role = parent ? "repository" : "parent";
      throw new InputError(
        `this CA has no ${role} yet; give its response to "pathlet ca connect --${role}"`,
      );
    }
    this.parent = parent;
    this.repository = repository;
    this.#identity = { key: keyFromText(keys.identity!), messageKey: keyFromText(keys.messages!) };
    this.#http = new HttpClient({
      extraCa: [...httpsCa, ...authoritiesFromEnvironment()],
      allowPrivateHosts,
      proxies: readProxies(process.env),
    });
  }

  /** Without those in which we have nothing, since no certificate can be had there. */
  async classes(): Promise<provisioning.OfferedClass[]> {
    const classes = await this.#askParent(provisioning.listRequest(this.parent), (reply) =>
      reply.type === "list_response" ? reply.classes : undefined,
    );
    return classes.filter(({ resources }) => Object.values(resources).flat().length > 0);
  }

  issue(className: string, pkcs10: Buffer): Promise<provisioning.OfferedClass> {
    return this.#askParent(provisioning.issueRequest(this.parent, className, pkcs10), (reply) =>
      reply.type === "issue_response"
        ? reply.classes.find(({ name }) => name === className)
        : undefined,
    );
  }

  /** A key or class that the parent does not know is as good as revoked. */
  async revoke(className: string, keyId: Buffer): Promise<void> {
    await this.#askParent(provisioning.revokeRequest(this.parent, className, keyId), (reply) =>
      reply.type === "revoke_response" && reply.className === className && reply.ski.equals(keyId)
        ? reply
        : undefined,
    ).catch((error: Error) => {
      const { cause } = error;
      if (
        !(cause instanceof provisioning.RequestNotPerformed && [1301, 1302].includes(cause.status))
      )
        throw error;
    });
  }

  listing(): Promise<publication.Listing> {
    return this.#exchange("repository", publication.listQuery, (xml) => {
      const reply = publication.readReply(xml);
      return reply === "success" ? undefined : reply;
    });
  }

  /** Makes the repository hold just these files, in one step. */
  async publish(held: publication.Listing, files: ReadonlyMap<string, Buffer>): Promise<void> {
    const update = async (listing: publication.Listing): Promise<void> => {
      const query = publication.updateQuery(listing, files);
      if (query)
        await this.#exchange(
          "repository",
          query,
          (xml) => publication.readReply(xml) === "success" || undefined,
        );
    };
    await update(held).catch(async (error: Error) => {
      if (!(error.cause instanceof publication.QueryRefused && error.cause.isOutOfStep))
        throw error;
      await update(await this.listing());
    });
  }

  close(): Promise<void> {
    return this.#http.close();
  }

  #askParent<T>(xml: string, pick: (reply: provisioning.Reply) => T | undefined): Promise<T> {
    return this.#exchange("parent", xml, (reply) =>
      pick(provisioning.readReply(reply, this.parent)),
    );
  }

  /** `read` gives undefined for a reply to some other request. */
  async #exchange<T>(role: Role, xml: string, read: (xml: string) => T | undefined): Promise<T> {
    const [peer, now] = [this[role], currentTime()];
    const name = `the ${role} at ${withoutSecrets(new URL(peer.serviceUri))}`;
    // Peers refuse a signing time that goes back, as it would after a small step of our clock.
    peer.lastSent = Math.min(Math.max(now, peer.lastSent ?? 0), now + CLOCK_TOLERANCE);
    const { status, body } = await this.#http
      .post(
        peer.serviceUri,
        contentTypes[role],
        await signMessage(xml, this.#identity, peer.lastSent),
        {
          signal: AbortSignal.timeout(EXCHANGE_MILLISECONDS),
          maxBytes: limits.caMessageBytes,
        },
      )
      .catch((error: unknown) => {
        const why = messageOf(error).replace(
          "give --allow-private-hosts",
          'give "pathlet ca connect" --allow-private-hosts',
        );
        const advice = /self.signed|unable to (verify|get)/.test(why)
          ? '; if you trust its certificate, give "pathlet ca connect" --https-ca'
          : "";
        throw new InputError(`${name} cannot be reached: ${why}${advice}`);
      });
    if (status !== 200) {
      const advice =
        status >= 500 || status === 429
          ? "that is its fault, and the next sync tries again"
          : "ask its operator whether it still knows this CA";
      throw new InputError(
        `${name} answers with HTTP status ${status}${reasonIn(body)}; ${advice}`,
      );
    }
    try {
      const message = readMessage(body);
      const lastReceived = Math.min(peer.lastReceived ?? 0, currentTime() + CLOCK_TOLERANCE);
      checkSigner(message, Buffer.from(peer.identity, "base64"), currentTime(), lastReceived);
      peer.lastReceived = message.signingTime;
      const answer = read(message.xml);
      if (answer === undefined) throw new InputError("it does not answer our request");
      return answer;
    } catch (cause) {
      if (!(cause instanceof InputError)) throw cause;
      const isRefusal =
        cause instanceof provisioning.RequestNotPerformed ||
        cause instanceof publication.QueryRefused;
      throw new InputError(
        `${name} ${isRefusal ? "refuses with" : "sent a reply that cannot be used:"} ${cause.message}`,
        { cause },
      );
    }
  }
}
