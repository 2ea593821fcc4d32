/** One router's BMP messages, in order (RFC 7854, 8671, 9069 and 9736), and the peers that they name. */
import { InputError } from "../../base/errors.js";
import { limits } from "../../limits.js";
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
  termination(reason: string): void;
}

interface KnownPeer {
  readonly peer: BmpPeer;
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

/** Of a repeated type the first counts. */
function readTlvs(body: Cursor): Map<number, Cursor> {
  const tlvs = new Map<number, Cursor>();
  while (body.left > 0) {
    const type = body.u16();
    const value = body.part(body.u16(), `the TLV of type ${type}`);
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
  const code = tlvs.get(TERMINATION_REASON)?.u16() ?? 1;
  const [reason, text] = [terminationReasons[code] ?? `reason ${code}`, textOf(tlvs.get(STRING))];
  return `the router ended the session: ${reason}${text ? ` (${text})` : ""}`;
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

  /** Statistics, mirrored messages and unknown types are passed over. Throws for a malformed one. */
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
    // The local address and the two ports.
    body.skip(20);
    const opens = { sent: readOpen(body), received: readOpen(body) };
    // FRR announces its own routes as a peer with AS 0, before any real one has named the router's AS.
    if (opens.sent.asn === 0) return;
    const { sent, received } = opens;
    const role = sent.role ? counterparts[sent.role] : received.role;
    const peer = this.#peerOf(header, sent.asn, role);
    this.#routerAs = sent.asn;
    const known = this.#peers.get(header.key);
    this.#forgetReaders(known);
    const old = known?.peer;
    if (known && old?.asn === peer.asn && old.localAs === peer.localAs && old.role === role) {
      known.opens = [...known.opens, opens].slice(-OPENS_KEPT);
      return;
    }
    this.#remove(header, "a Peer Up announced another session");
    this.#add(peer, [opens], header.rib);
  }

  #peerDown(body: Cursor): void {
    const header = readPeerHeader(body.part(PER_PEER_HEADER, "the per-peer header"));
    const code = body.u8();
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
    this.#listener.update(reader.peer, reader.rib, reader.read(body), header.u32());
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
    const { key, rib, twoOctetAs } = header;
    // GoBGP and FRR send a Loc-RIB without a Peer Up.
    const { peer, opens, readers } =
      this.#peers.get(key) ?? this.#add(this.#peerOf(header, this.#routerAs, undefined), [], rib);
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

  #add(peer: BmpPeer, opens: Opens[], rib: Rib): KnownPeer {
    if (this.#peers.size >= limits.bmpPeers)
      throw new InputError(`the router has more than the limit of ${limits.bmpPeers} peers`);
    const known = { peer, opens, readers: new Map() };
    this.#peers.set(peer.key, known);
    this.#listener.peerUp(peer, rib);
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
