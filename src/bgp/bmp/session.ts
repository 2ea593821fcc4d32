/** One router's BMP messages, in order (RFC 7854, 8671, 9069 and 9736), and the peers that they name. */
import { InputError } from "../../base/errors.js";
import { limits } from "../../limits.js";
import type { AsPath } from "../as-path.js";
import type { Cursor } from "../cursor.js";
import { type BgpRole, readOpen } from "../open.js";
import type { RouteUpdate } from "../route-update.js";
import { messageTypes } from "./framing.js";
import {
  PEER_IDENTITY,
  PER_PEER_HEADER,
  type PeerHeader,
  type Rib,
  readPeerHeader,
} from "./peer-header.js";
import { quirksOf, type RouterIdentity } from "./quirks.js";
import { type BmpPeer, type Opens, RibReader } from "./rib-reader.js";

export interface BmpListener {
  initiation(router: RouterIdentity): void;
  /** `rib` is the one that the Peer Up names, which need not be one that the router reports. */
  peerUp(peer: BmpPeer, rib: Rib): void;
  /** All its routes are gone, from every RIB. */
  peerDown(peer: BmpPeer, reason: string): void;
  /** `time` is the router's, in seconds, or 0. */
  update(peer: BmpPeer, rib: Rib, update: RouteUpdate, time: number): void;
  /** A message could not be read, so any route of this RIB may have been withdrawn. */
  ribLost(peer: BmpPeer, rib: Rib, reason: string): void;
  /** The router's AS has become known. `peer` takes the place of the one with its key, whose paths `mend` puts right. */
  routerAsKnown(peer: BmpPeer, mend: (rib: Rib, path: AsPath) => AsPath): void;
  termination(reason: string): void;
}

interface KnownPeer {
  peer: BmpPeer;
  readonly header: PeerHeader;
  opens: Opens[];
  readonly readers: Map<string, RibReader>;
}

const [STRING, SYS_DESCR, SYS_NAME] = [0, 1, 2];
const TERMINATION_REASON = 1;
const TEXT_CHARACTERS = 255;
/** A router may send a Peer Up for each address family. This many are kept for one peer. */
const OPENS_KEPT = 16;

/** RFC 7854 §4.5. */
const terminationReasons = [
  "it was closed by an administrator",
  "it gave no reason",
  "it is out of resources",
  "it is redundant",
  "it was closed for good by an administrator",
];

/** RFC 7854 §4.9 and RFC 9069 §5.3. */
const peerDownReasons: Record<number, string> = {
  1: "the router sent a NOTIFICATION",
  2: "the router closed the session",
  3: "the peer sent a NOTIFICATION",
  4: "the peer closed the session",
  5: "it is no longer monitored",
  6: "the router closed it",
};

/** RFC 9234 §4.2. */
const counterparts: Record<BgpRole, BgpRole> = {
  provider: "customer",
  customer: "provider",
  "route-server": "rs-client",
  "rs-client": "route-server",
  peer: "peer",
};

/** Of a repeated type the first counts. They hold only text, so one that is cut short just ends the list. */
function readTlvs(body: Cursor): Map<number, Cursor> {
  const tlvs = new Map<number, Cursor>();
  while (body.left >= 4) {
    const [type, length] = [body.u16(), body.u16()];
    if (length > body.left) break;
    const value = body.part(length, `the TLV of type ${type}`);
    if (!tlvs.has(type)) tlvs.set(type, value);
  }
  return tlvs;
}

function textOf(value: Cursor | undefined): string | null {
  const bytes = value?.view(Math.min(value.left, TEXT_CHARACTERS));
  return new TextDecoder().decode(bytes).trim() || null;
}

function terminationReason(body: Cursor): string {
  const tlvs = readTlvs(body);
  const given = tlvs.get(TERMINATION_REASON);
  const code = given?.left === 2 ? given.u16() : 1;
  const [reason, text] = [terminationReasons[code] ?? `reason ${code}`, textOf(tlvs.get(STRING))];
  return `the router ended the session: ${reason}${text ? ` (${text})` : ""}`;
}

/** Gives the fault if they cannot be read. FRR has lost those of a session that came up before BMP was configured. */
function readOpens(body: Cursor): Opens | string {
  try {
    // The local address and the two ports.
    body.skip(20);
    return { sent: readOpen(body), received: readOpen(body) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return `its role and capabilities are not known, since in its Peer Up ${error.message}`;
  }
}

export class BmpSession {
  readonly #listener: BmpListener;
  readonly #fcAttributeType: number;
  readonly #peers = new Map<string, KnownPeer>();
  #router: RouterIdentity = { name: null, description: null };
  /** The AS that the router last gave as its own. */
  #routerAs: number | undefined;
  /** By the octets of a per-peer header, since most messages repeat one. */
  readonly #readers = new Map<string, RibReader>();
  #last: { identity: Uint8Array; reader: RibReader } | undefined;

  constructor(listener: BmpListener, fcAttributeType: number) {
    this.#listener = listener;
    this.#fcAttributeType = fcAttributeType;
  }

  /** Statistics, mirrored messages and unknown types are passed over. Throws for one whose peer cannot be told. */
  read(type: number, body: Cursor): void {
    if (type === messageTypes.routeMonitoring) this.#routeMonitoring(body);
    else if (type === messageTypes.peerUp) this.#peerUp(body);
    else if (type === messageTypes.peerDown) this.#peerDown(body);
    else if (type === messageTypes.initiation) this.#initiation(body);
    else if (type === messageTypes.termination) this.#listener.termination(terminationReason(body));
  }

  #initiation(body: Cursor): void {
    const tlvs = readTlvs(body);
    this.#router = { name: textOf(tlvs.get(SYS_NAME)), description: textOf(tlvs.get(SYS_DESCR)) };
    this.#listener.initiation(this.#router);
  }

  #peerUp(body: Cursor): void {
    const header = readPeerHeader(body.part(PER_PEER_HEADER, "the per-peer header"));
    if (!header) return;
    const opens = readOpens(body);
    if (typeof opens === "string") {
      if (this.#peers.has(header.key)) return;
      this.#add({ ...this.#peerOf(header, this.#routerAs, undefined), fault: opens }, [], header);
      return;
    }
    // FRR announces its own routes as a peer with AS 0, before any real one has named the router's AS.
    if (opens.sent.asn === 0) return;
    const { sent, received } = opens;
    const role = sent.role ? counterparts[sent.role] : received.role;
    const peer = this.#peerOf(header, sent.asn, role);
    this.#learnRouterAs(sent.asn);
    const known = this.#peers.get(header.key);
    this.#forgetReaders(known);
    const old = known?.peer;
    if (known && old?.asn === peer.asn && old.localAs === peer.localAs && old.role === role) {
      known.opens = [...known.opens, opens].slice(-OPENS_KEPT);
      return;
    }
    this.#remove(header, "a Peer Up announced another session");
    this.#add(peer, [opens], header);
  }

  #peerDown(body: Cursor): void {
    const header = readPeerHeader(body.part(PER_PEER_HEADER, "the per-peer header"));
    const code = body.left > 0 ? body.u8() : 0;
    if (header) this.#remove(header, peerDownReasons[code] ?? `reason ${code}`);
  }

  #routeMonitoring(body: Cursor): void {
    const header = body.part(PER_PEER_HEADER, "the per-peer header");
    const reader =
      this.#last && startsWith(header, this.#last.identity)
        ? this.#last.reader
        : this.#readerFor(header);
    if (!reader) return;
    header.at = header.end - 8;
    let update: RouteUpdate;
    try {
      update = reader.read(body);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#listener.ribLost(reader.peer, reader.rib, error.message);
      return;
    }
    const routerAs = reader.routerAsIn(update.asPath);
    if (routerAs !== undefined) {
      this.#learnRouterAs(routerAs);
      update.asPath = update.asPath.slice(1);
    }
    const { peer } = routerAs === undefined ? reader : this.#peers.get(reader.peer.key)!;
    this.#listener.update(peer, reader.rib, update, header.u32());
  }

  #learnRouterAs(routerAs: number): void {
    this.#routerAs = routerAs;
    for (const known of this.#peers.values()) {
      const { peer, header } = known;
      if (peer.localAs !== undefined) continue;
      known.peer = { ...peer, asn: peer.asn || routerAs, localAs: routerAs };
      this.#forgetReaders(known);
      this.#listener.routerAsKnown(known.peer, (rib, path) =>
        this.#ribReader(known, { ...header, rib }).asReceived(path),
      );
    }
  }

  #readerFor(octets: Cursor): RibReader | undefined {
    const identity = octets.copy().view(PEER_IDENTITY).slice();
    const text = Buffer.from(identity.buffer).toString("latin1");
    const reader = this.#readers.get(text) ?? this.#newReader(octets);
    if (!reader) return undefined;
    if (this.#readers.size >= limits.bmpPeers) this.#readers.clear();
    this.#readers.set(text, reader);
    this.#last = { identity, reader };
    return reader;
  }

  #newReader(octets: Cursor): RibReader | undefined {
    const header = readPeerHeader(octets);
    if (!header) return undefined;
    // GoBGP and FRR send a Loc-RIB without a Peer Up.
    const known =
      this.#peers.get(header.key) ??
      this.#add(this.#peerOf(header, this.#routerAs, undefined), [], header);
    return this.#ribReader(known, header);
  }

  #ribReader({ peer, opens, readers }: KnownPeer, header: PeerHeader): RibReader {
    const { rib, twoOctetAs } = header;
    const reader =
      readers.get(`${rib} ${twoOctetAs}`) ??
      new RibReader(peer, header, opens, quirksOf(this.#router, rib), this.#fcAttributeType);
    readers.set(`${rib} ${twoOctetAs}`, reader);
    return reader;
  }

  #peerOf(header: PeerHeader, routerAs: number | undefined, role: BgpRole | undefined): BmpPeer {
    const { key, distinguisher, address, asn, rib } = header;
    const localAs = rib === "loc-rib" && asn !== 0 ? asn : routerAs;
    return { key, distinguisher, address, asn: asn || (localAs ?? 0), localAs, role };
  }

  #add(peer: BmpPeer, opens: Opens[], header: PeerHeader): KnownPeer {
    if (this.#peers.size >= limits.bmpPeers)
      throw new InputError(`the router has more than the limit of ${limits.bmpPeers} peers`);
    const known = { peer, header, opens, readers: new Map() };
    this.#peers.set(peer.key, known);
    this.#listener.peerUp(peer, header.rib);
    return known;
  }

  #remove({ key }: PeerHeader, reason: string): void {
    const known = this.#peers.get(key);
    // FRR sends a Peer Down for a peer that has never been up.
    if (!known) return;
    this.#peers.delete(key);
    this.#forgetReaders(known);
    this.#listener.peerDown(known.peer, reason);
  }

  #forgetReaders(known: KnownPeer | undefined): void {
    known?.readers.clear();
    this.#readers.clear();
    this.#last = undefined;
  }
}

function startsWith({ bytes, at }: Cursor, start: Uint8Array): boolean {
  for (let i = 0; i < start.length; i++) if (bytes[at + i] !== start[i]) return false;
  return true;
}
