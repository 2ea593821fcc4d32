/** Reads the UPDATEs of one peer's RIB, in the format that its Peer Up announced. */
import { InputError } from "../../base/errors.js";
import type { Family, Prefix } from "../../resources/prefix.js";
import type { AsPath } from "../as-path.js";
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
import { type Quirk, withoutOwnAs } from "./quirks.js";

/** A BGP session of the monitored router, or its Loc-RIB. A new session is a new object. */
export interface BmpPeer {
  /** The same for each session with this peer. */
  readonly key: string;
  readonly distinguisher: string | null;
  readonly address: Prefix;
  /** For the router's own routes and its Loc-RIB, the same as `localAs`. */
  readonly asn: number;
  /** Not known before a Peer Up has named it. */
  readonly localAs: number | undefined;
  /** What the peer is to the router, by the capability of RFC 9234. */
  readonly role: BgpRole | undefined;
  /** What was wrong with its Peer Up. */
  readonly fault?: string | undefined;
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
function asOctetsOf(
  header: PeerHeader,
  opens: readonly Opens[],
  quirks: ReadonlySet<Quirk>,
): UpdateContext["asOctets"] {
  if (header.twoOctetAs) return 2;
  const negotiated =
    opens.length > 0 &&
    opens.every(({ sent, received }) => sent.fourOctetAs && received.fourOctetAs);
  return negotiated && !quirks.has("twoOctetPaths") ? 4 : "either";
}

export class RibReader implements UpdateContext {
  readonly peer: BmpPeer;
  readonly rib: Rib;
  readonly internal: boolean;
  readonly incomplete: boolean;
  readonly asOctets: UpdateContext["asOctets"];
  readonly fcAttributeType: number;
  #prependsOwnAs: boolean;
  readonly #omitsPathIds: boolean;
  /** By family: whether the session has ADD-PATH, and whether the router's last report showed it. */
  readonly #negotiated: Record<Family, boolean>;
  readonly #pathIds: Record<Family, boolean>;
  /** Whether it has reported a route without the path identifier that the route has. */
  #hasOmittedPathIds = false;

  /** A router may send a Peer Up for each address family, so there can be several `opens`. */
  constructor(
    peer: BmpPeer,
    header: PeerHeader,
    opens: readonly Opens[],
    quirks: ReadonlySet<Quirk>,
    fcAttributeType: number,
  ) {
    const { rib } = header;
    this.peer = peer;
    this.rib = rib;
    this.internal = peer.asn === peer.localAs;
    // Only these two are UPDATEs that went over a BGP session (RFC 8671 §5.2).
    const asOnTheWire = rib === "pre-policy" || rib === "out-post-policy";
    this.incomplete = !asOnTheWire || quirks.has("omitsAttributes");
    this.asOctets = asOctetsOf(header, opens, quirks);
    this.fcAttributeType = fcAttributeType;
    this.#prependsOwnAs = quirks.has("prependsOwnAs") && (!this.internal || rib === "loc-rib");
    this.#omitsPathIds = quirks.has("omitsPathIds");
    const negotiated = (family: Family): boolean => opens.some((it) => hasAddPath(it, rib, family));
    this.#negotiated = { 4: negotiated(4), 6: negotiated(6) };
    this.#pathIds = { ...this.#negotiated };
  }

  read(message: Cursor): RouteUpdate {
    const update = readRouteUpdate(message, this);
    if (update.announced.length > 0) update.asPath = this.asReceived(update.asPath);
    if (!this.#hasOmittedPathIds) return update;
    // The route that was reported without its identifier may be this one, and nothing else would withdraw it.
    for (const { prefix, pathId } of [...update.withdrawn, ...update.announced])
      if (pathId !== undefined) update.withdrawn.unshift({ prefix, pathId: undefined });
    return update;
  }

  /** Without the AS that the router may have put in front. */
  asReceived(path: AsPath): AsPath {
    const { localAs } = this.peer;
    if (!this.#prependsOwnAs || localAs === undefined) return path;
    const received = withoutOwnAs(path, localAs);
    // Some builds of old versions have the mend. In a Loc-RIB, iBGP routes never have the AS.
    if (!received && this.rib !== "loc-rib") this.#prependsOwnAs = false;
    return received ?? path;
  }

  /** The router's AS, if it is not known, and this path shows it in front of the peer's. */
  routerAsIn([first, second]: AsPath): number | undefined {
    const { asn, localAs } = this.peer;
    const showsIt = this.#prependsOwnAs && localAs === undefined && second === asn && first !== asn;
    return showsIt && typeof first === "number" ? first : undefined;
  }

  readNlri(field: Cursor, family: Family, into: Nlri[]): void {
    if (field.left === 0) return;
    const [start, count] = [field.at, into.length];
    let pathIds = this.#expectsPathIds(field, family);
    try {
      readNlri(field, family, pathIds, into);
    } catch (error) {
      if (!(error instanceof InputError) || !this.#negotiated[family]) throw error;
      field.at = start;
      into.length = count;
      pathIds = !pathIds;
      readNlri(field, family, pathIds, into);
    }
    this.#pathIds[family] = pathIds;
    this.#hasOmittedPathIds ||= this.#negotiated[family] && !pathIds;
  }

  #expectsPathIds({ bytes, at, left }: Cursor, family: Family): boolean {
    // Without identifiers, two octets of 0 would be the default route twice. GoBGP 4.7 has them in its Loc-RIB unannounced.
    if (left > 1 && bytes[at] === 0 && bytes[at + 1] === 0) return true;
    if (!this.#omitsPathIds || !this.#negotiated[family]) return this.#pathIds[family];
    // Where such a router leaves them out, it sends each prefix alone.
    return left !== 1 + Math.ceil(bytes[at]! / 8);
  }
}
