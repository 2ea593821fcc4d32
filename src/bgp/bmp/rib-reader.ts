/** Reads the UPDATEs of one peer's RIB, in the format that its Peer Up announced. */
import { InputError } from "../../base/errors.js";
import type { Family, Prefix } from "../../resources/prefix.js";
import type { Cursor } from "../cursor.js";
import type { BgpRole, Open } from "../open.js";
import {
  type Nlri,
  type RouteUpdate,
  readNlri,
  readRouteUpdate,
  type UpdateContext,
} from "../route-update.js";
import type { PeerHeader, Rib } from "./peer-header.js";
import { type Quirks, withoutOwnAs } from "./quirks.js";

/** A BGP session of the monitored router, or its Loc-RIB. A new session is a new object. */
export interface BmpPeer {
  /** The same for each session with this peer. */
  readonly key: string;
  readonly distinguisher: string | null;
  readonly address: Prefix;
  /** For the router's own routes and its Loc-RIB, the same as `localAs`. */
  readonly asn: number;
  /** Not known without a Peer Up. */
  readonly localAs: number | undefined;
  /** What the peer is to the router, by the capability of RFC 9234. */
  readonly role: BgpRole | undefined;
}

export interface Opens {
  readonly sent: Open;
  readonly received: Open;
}

/** RFC 7911 §5. For a Loc-RIB the capability alone is enough (RFC 9069 §5.2). */
function hasAddPath({ sent, received }: Opens, rib: Rib, family: Family): boolean {
  if (rib === "loc-rib") return [...sent.receivesPaths, ...sent.sendsPaths].includes(family);
  const [from, to] = rib.startsWith("out-") ? [sent, received] : [received, sent];
  return from.sendsPaths.has(family) && to.receivesPaths.has(family);
}

/** The A flag decides. Without it the path should have four octets, but not every router converts it. */
function asOctetsOf(header: PeerHeader, opens: readonly Opens[]): UpdateContext["asOctets"] {
  if (header.twoOctetAs) return 2;
  return opens.every(({ sent, received }) => sent.fourOctetAs && received.fourOctetAs)
    ? 4
    : "either";
}

export class RibReader implements UpdateContext {
  readonly peer: BmpPeer;
  readonly rib: Rib;
  readonly internal: boolean;
  readonly incomplete: boolean;
  readonly asOctets: UpdateContext["asOctets"];
  readonly fcAttributeType: number;
  readonly #prependsOwnAs: boolean;
  /** By family: whether the session has ADD-PATH, and whether the router's reports show it. */
  readonly #negotiated: Record<Family, boolean>;
  readonly #pathIds: Record<Family, boolean>;

  /** A router may send a Peer Up for each address family, so there can be several `opens`. */
  constructor(
    peer: BmpPeer,
    header: PeerHeader,
    opens: readonly Opens[],
    quirks: Quirks,
    fcAttributeType: number,
  ) {
    const { rib } = header;
    this.peer = peer;
    this.rib = rib;
    this.internal = peer.asn === peer.localAs;
    // Only these two are UPDATEs that went over a BGP session (RFC 8671 §5.2).
    const asOnTheWire = rib === "pre-policy" || rib === "out-post-policy";
    this.incomplete = !asOnTheWire || quirks.omitsAttributes;
    this.asOctets = asOctetsOf(header, opens);
    this.fcAttributeType = fcAttributeType;
    this.#prependsOwnAs = quirks.prependsOwnAs && (!this.internal || rib === "loc-rib");
    const negotiated = (family: Family): boolean => opens.some((it) => hasAddPath(it, rib, family));
    this.#negotiated = { 4: negotiated(4), 6: negotiated(6) };
    this.#pathIds = quirks.omitsPathIds ? { 4: false, 6: false } : { ...this.#negotiated };
  }

  read(message: Cursor): RouteUpdate {
    const update = readRouteUpdate(message, this);
    if (this.#prependsOwnAs) update.asPath = withoutOwnAs(update.asPath, this.peer.localAs);
    return update;
  }

  /** Routers differ in whether they report path identifiers. A field that fits only one way decides. */
  readNlri(field: Cursor, family: Family, into: Nlri[]): void {
    // Without identifiers, two octets of 0 would be the default route twice.
    if (this.#negotiated[family] && field.left > 1 && field.copy().u16() === 0)
      this.#pathIds[family] = true;
    const [start, count, pathIds] = [field.at, into.length, this.#pathIds[family]];
    try {
      readNlri(field, family, pathIds, into);
    } catch (error) {
      if (!(error instanceof InputError) || !this.#negotiated[family]) throw error;
      field.at = start;
      into.length = count;
      readNlri(field, family, !pathIds, into);
      this.#pathIds[family] = !pathIds;
    }
  }
}
