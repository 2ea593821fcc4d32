/** One router's BMP session. A fault costs the RIB that it concerns, or if that cannot be told, this session. */
import type { Socket } from "node:net";
import { InputError, messageOf } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import { currentTime } from "../../base/time.js";
import type { AsPath } from "../../bgp/as-path.js";
import { BmpFraming } from "../../bgp/bmp/framing.js";
import type { Rib } from "../../bgp/bmp/peer-header.js";
import type { RouterIdentity } from "../../bgp/bmp/quirks.js";
import type { BmpPeer } from "../../bgp/bmp/rib-reader.js";
import { type BmpListener, BmpSession } from "../../bgp/bmp/session.js";
import type { RouteUpdate } from "../../bgp/route-update.js";
import { formatAddress, formatPrefix } from "../../resources/prefix.js";
import type { RouteValidator } from "../judging/validator.js";
import type { PeerRib } from "../rib/ribs.js";
import type { Feed, PeerOwner } from "./feed.js";
import type { Feeds } from "./feeds.js";

/** Where routes go. */
export interface Intake {
  readonly feeds: Feeds;
  readonly validator: RouteValidator;
  readonly logger: Logger;
  readonly fcAttributeType: number;
}

/** A router starts with its Initiation at once (RFC 7854 §3.3). */
const FIRST_MESSAGE_MILLISECONDS = 60_000;

export function ownerOf(peer: BmpPeer, rib: Rib): PeerOwner {
  const { distinguisher, asn, localAs, role, fault } = peer;
  return {
    distinguisher,
    address: formatAddress(peer.address),
    asn,
    rib,
    fault,
    bmp: { rib, localAs, role },
  };
}

export class BmpConnection implements BmpListener {
  readonly #socket: Socket;
  readonly #intake: Intake;
  readonly #feed: Feed;
  readonly #framing = new BmpFraming();
  readonly #session: BmpSession;
  readonly #silence: NodeJS.Timeout;
  #ended = false;

  constructor(socket: Socket, router: string, intake: Intake) {
    this.#socket = socket;
    this.#intake = intake;
    this.#session = new BmpSession(this, intake.fcAttributeType);
    this.#feed = intake.feeds.add(
      {
        router,
        source: "bmp",
        name: null,
        description: null,
        up: true,
        since: currentTime(),
        error: null,
      },
      (reason) => this.end(reason),
    );
    this.#silence = setTimeout(() => this.end("it sent no message"), FIRST_MESSAGE_MILLISECONDS);
    socket.on("data", (bytes) => this.#read(bytes));
    socket.on("error", (error) => this.end(`the connection failed: ${messageOf(error)}`));
    socket.on("end", () => {
      const where = this.#framing.betweenMessages ? "" : " in the middle of a message";
      this.end(`the router closed the connection${where}`);
    });
  }

  get router(): string {
    return this.#feed.report.router;
  }

  end(reason: string): void {
    if (this.#ended) return;
    this.#ended = true;
    clearTimeout(this.#silence);
    this.#socket.destroy();
    this.#intake.feeds.remove(this.#feed, reason);
    this.#intake.logger.warn({ ...this.#fields, reason }, "BMP session ended");
  }

  initiation({ name, description }: RouterIdentity): void {
    Object.assign(this.#feed.report, { name, description });
    this.#intake.logger.info({ ...this.#fields, description }, "BMP session started");
  }

  termination(reason: string): void {
    this.end(reason);
  }

  peerUp(peer: BmpPeer, rib: Rib): void {
    this.#feed.peerUp(peer.key, ownerOf(peer, rib));
  }

  peerDown(peer: BmpPeer, reason: string): void {
    this.#feed.peerDown(peer.key);
    const fields = { ...this.#fields, peer: formatAddress(peer.address), reason };
    this.#intake.logger.info(fields, "BGP peer down");
  }

  ribLost(peer: BmpPeer, name: Rib, reason: string): void {
    const rib = this.#ribOf(peer, name);
    const fields = { ...this.#fields, peer: rib.owner.address, rib: name, reason };
    if (!rib.lost)
      this.#intake.logger.warn(fields, "a RIB's routes are dropped after a malformed message");
    this.#intake.validator.withdrawAll(rib);
    rib.malformed++;
    rib.lost = `its earlier routes are dropped, since at byte ${this.#framing.offset} ${reason}`;
  }

  routerAsKnown(peer: BmpPeer, mend: (rib: Rib, path: AsPath) => AsPath): void {
    this.#feed.changePeer(
      peer.key,
      (rib) => ownerOf(peer, rib),
      (from, to) => this.#intake.validator.copy(from, to, (path) => mend(to.owner.rib, path)),
    );
  }

  update(peer: BmpPeer, name: Rib, update: RouteUpdate): void {
    const { validator, feeds, logger } = this.#intake;
    const { withdrawn, announced, asPath, fcAttribute, bgpsec, otc, fault } = update;
    const rib = this.#ribOf(peer, name);
    if (update.endOfRib) rib.ended[update.endOfRib] = true;
    if (update.otherFamily) rib.passedOver++;
    if (fault) {
      rib.malformed++;
      const prefix = formatPrefix(withdrawn.at(-1)!.prefix);
      const fields = { ...this.#fields, peer: rib.owner.address, prefix, reason: fault };
      logger.warn(fields, "a malformed UPDATE is treated as a withdrawal");
    }
    for (const nlri of withdrawn) validator.withdraw(rib, nlri);
    const sharesUpdate = announced.length > 1;
    if (announced.length > 0)
      validator.announce(rib, announced, { asPath, fcAttribute, bgpsec, otc, sharesUpdate });
    feeds.enforceLimit();
  }

  #ribOf(peer: BmpPeer, name: Rib): PeerRib {
    return this.#feed.ribOf(peer.key, name) ?? this.#feed.addRib(peer.key, ownerOf(peer, name));
  }

  get #fields(): Record<string, unknown> {
    const { router, name } = this.#feed.report;
    return name === null ? { router } : { router, routerName: name };
  }

  #read(bytes: Uint8Array): void {
    try {
      this.#framing.read(bytes, (type, body) => {
        if (!this.#ended) this.#session.read(type, body);
      });
      if (this.#framing.offset > 0) clearTimeout(this.#silence);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.end(`at byte ${this.#framing.offset}: ${error.message}`);
    }
  }
}
