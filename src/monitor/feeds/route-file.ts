/** A dump or a route list as a feed of routes. A file that cannot be read whole gives none. */
import { createReadStream } from "node:fs";
import { basename } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { InputError, messageOf } from "../../base/errors.js";
import { counted, statInputFile } from "../../base/text.js";
import type { DumpBatch, DumpedRoute, Peer, Removal } from "../../bgp/dump.js";
import { unknownAddress } from "../../bgp/list-dump.js";
import { readDump } from "../../bgp/read-dump.js";
import { formatAddress } from "../../resources/prefix.js";
import type { Session } from "../../verify/route.js";
import { peerAsOf } from "../../verify/viewpoint.js";
import type { PeerRib } from "../rib/ribs.js";
import { type Intake, ownerOf } from "./bmp-connection.js";
import type { Feed } from "./feed.js";

/** A dump does not say whether its routes are from before or after policy. */
const DUMP_RIB = "pre-policy";

export class RouteFile {
  readonly #path: string;
  readonly #intake: Intake;
  readonly #session: Session;
  readonly #feed: Feed;
  /** The size and time of the file whose routes are held. */
  #held: string | undefined;
  /** What was wrong with some of its entries. */
  #heldFault: string | null = null;
  #closed = false;
  #pathIds = 0;
  /** Why the reading under way must stop. */
  #stop: string | undefined;
  #turn: Promise<void> = Promise.resolve();
  #ribs = new WeakMap<Peer, PeerRib>();

  constructor(path: string, intake: Intake, session: Session) {
    this.#path = path;
    this.#intake = intake;
    this.#session = session;
    const report = {
      router: basename(path),
      name: null,
      description: null,
      up: false,
      since: 0,
      error: null,
    };
    this.#feed = intake.feeds.add({ ...report, source: "file" }, (reason) => {
      this.#stop = reason;
      this.#drop();
      this.#fail(reason);
    });
  }

  /** Throws an InputError unless the file can be read, and starts as a dump or a list does. */
  async check(): Promise<void> {
    // A pipe could be read only once.
    if (!statInputFile(this.#path).isFile())
      throw new InputError(`${this.#path} is not a regular file`);
    try {
      for await (const { routes } of this.#batches()) if (routes.length > 0) return;
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${this.#path}: ${error.message}`) : error;
    }
  }

  /** Reads it, if it has changed. A fault is reported, and the routes of the last good file stay. */
  load(): Promise<void> {
    this.#turn = this.#turn.then(() => this.#load().catch((error) => this.#fail(messageOf(error))));
    return this.#turn;
  }

  close(): void {
    this.#closed = true;
    this.#stop = "it is no longer among the settings";
    this.#intake.feeds.remove(this.#feed);
  }

  async #load(): Promise<void> {
    if (this.#closed) return;
    const { size, mtimeMs } = statInputFile(this.#path);
    const version = `${size} ${mtimeMs}`;
    if (version === this.#held) {
      this.#feed.report.error = this.#heldFault;
      return;
    }
    this.#stop = undefined;
    // A first reading stores nothing, so that a file that is cut short does not cost the old routes.
    if (this.#held) await this.#read(() => {});
    this.#drop();
    const faults = await this.#read((batch) => this.#store(batch)).catch((error: unknown) => {
      this.#drop();
      throw error;
    });
    this.#held = version;
    for (const rib of this.#feed.ribs) Object.assign(rib.ended, { 4: true, 6: true });
    Object.assign(this.#feed.report, {
      up: true,
      since: Math.floor(mtimeMs / 1000),
      error: null,
    });
    this.#intake.logger.info({ file: this.#path }, "routes loaded");
    if (faults.count > 0)
      this.#fail(`${counted(faults.count, "entry", "entries")} could not be read; ${faults.first}`);
    this.#heldFault = this.#feed.report.error;
  }

  #batches(): AsyncGenerator<DumpBatch> {
    const stream = createReadStream(this.#path, { highWaterMark: 128 * 1024 });
    return readDump(stream, this.#intake.fcAttributeType, this.#session, true);
  }

  async #read(take: (batch: DumpBatch) => void): Promise<{ count: number; first?: string }> {
    const faults: { count: number; first?: string } = { count: 0 };
    for await (const batch of this.#batches()) {
      await nextTurn();
      if (this.#stop === undefined) take(batch);
      if (this.#stop !== undefined) throw new InputError(this.#stop);
      faults.count += batch.faults.length;
      faults.first ??= batch.faults[0];
    }
    return faults;
  }

  #store({ routes, removals = [] }: DumpBatch): void {
    let done = 0;
    for (const removal of removals) {
      for (; done < removal.after; done++) this.#announce(routes[done]!);
      this.#remove(removal);
    }
    for (; done < routes.length; done++) this.#announce(routes[done]!);
    this.#intake.feeds.enforceLimit();
  }

  #announce(route: DumpedRoute): void {
    const { peer, prefix, pathId, asPath, multicast } = route;
    const rib = this.#ribs.get(peer) ?? this.#ribFor(peer, peerAsOf(peer, asPath, this.#session));
    const { validator } = this.#intake;
    const nlri = { prefix, pathId };
    // In a list, a later line for a prefix is one more route, and does not replace the first.
    if (peer.address === unknownAddress && validator.has(rib, nlri)) nlri.pathId = ++this.#pathIds;
    if (multicast) rib.passedOver++;
    else validator.announce(rib, [nlri], route);
  }

  #remove({ peer, nlri }: Removal): void {
    const rib = this.#feed.ribOf(keyOf(peer), peer.bmp?.rib ?? DUMP_RIB);
    if (!rib) return;
    if (nlri) this.#intake.validator.withdraw(rib, nlri);
    else {
      this.#feed.peerDown(keyOf(peer));
      this.#ribs = new WeakMap();
    }
  }

  #ribFor(peer: Peer, asn: number): PeerRib {
    const { bmp, address } = peer;
    const rib =
      this.#feed.ribOf(keyOf(peer), bmp?.rib ?? DUMP_RIB) ??
      this.#feed.addRib(
        keyOf(peer),
        bmp
          ? ownerOf(bmp, bmp.rib)
          : { distinguisher: null, address: formatAddress(address), asn, rib: DUMP_RIB },
      );
    this.#ribs.set(peer, rib);
    return rib;
  }

  #drop(): void {
    this.#feed.clear();
    this.#feed.report.up = false;
    this.#ribs = new WeakMap();
    this.#held = undefined;
    this.#pathIds = 0;
  }

  #fail(error: string): void {
    if (error !== this.#feed.report.error)
      this.#intake.logger.error({ file: this.#path, error }, "a file of routes has a fault");
    this.#feed.report.error = error;
  }
}

function keyOf({ bmp, address, asn }: Peer): string {
  return bmp?.key ?? `${formatAddress(address)} ${asn}`;
}
