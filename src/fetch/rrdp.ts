/** One RRDP repository, brought up to date by deltas where that is sound (RFC 8182 §3.4, RFC 9697). */
import { messageOf } from "../errors.js";
import type { Fault } from "../findings.js";
import { limits } from "../limits.js";
import { isStoreFailure } from "../store/database.js";
import type { RepositoryStore, Staging } from "../store/repositories.js";
import type { Directory, Repository } from "../store/source.js";
import type { HttpClient, Validators } from "./http.js";
import { type Notification, type Reference, readNotification, stageFile } from "./rrdp-files.js";
import { RrdpError } from "./rrdp-xml.js";
import { newStamp } from "./stamps.js";

/** Where the stored files stand. */
export interface Position {
  session: string;
  serial: string;
  snapshotHash: string;
  /** By serial. */
  deltaHashes: Record<string, string>;
  validators: Validators;
}

/** Past this many stamps, one new stamp for the whole repository takes their place. */
const DIRECTORY_STAMPS = 250_000;

export class RrdpRepository implements Repository {
  readonly uri: string;
  position: Position | undefined;
  /** Why the last update that brought anything had to take the snapshot. */
  fallback: Fault | undefined;
  readonly #store: RepositoryStore;
  readonly #http: HttpClient;
  readonly #stamps = new Map<string, number>();
  #stamp = newStamp();

  constructor(uri: string, store: RepositoryStore, http: HttpClient) {
    this.uri = uri;
    this.#store = store;
    this.#http = http;
    const { position } = store.get(uri);
    this.position = position ? (JSON.parse(position) as Position) : undefined;
  }

  stamp(directory: string): number {
    return this.#stamps.get(directory) ?? this.#stamp;
  }

  open(directory: string): Directory {
    return this.#store.open(this.uri, directory);
  }

  /** Gives the step that makes the update take effect, or nothing if there is no change. */
  async prepareUpdate(signal: AbortSignal): Promise<(() => void) | undefined> {
    const request = { signal, maxBytes: limits.rrdpFileBytes, sameOrigin: true };
    const answer = await this.#http.get(this.uri, {
      ...request,
      validators: this.position?.validators,
    });
    if (!answer) return undefined;
    const notification = await readNotification(answer.body, this.uri);
    const position = positionOf(notification, answer.validators);
    const encoded = JSON.stringify(position);

    const stage = async (kind: "snapshot" | "delta", files: Reference[]): Promise<Staging> => {
      const staging = this.#store.stage(this.uri);
      try {
        for (const file of files) {
          await stageFile((await this.#http.get(file.uri, request))!.body, kind, file, staging);
        }
        return staging;
      } catch (error) {
        staging.discard();
        throw error;
      }
    };

    let { deltas, fallback } = plan(this.position, notification);
    if (deltas?.length === 0) {
      if (encoded !== JSON.stringify(this.position)) this.#store.setPosition(this.uri, encoded);
      this.position = position;
      return undefined;
    }
    if (deltas) {
      try {
        const staging = await stage("delta", deltas);
        return () => this.#moveTo(position, undefined, staging.merge(encoded));
      } catch (error) {
        if (signal.aborted || isStoreFailure(error)) throw error;
        fallback = ["rrdp.deltas-rejected", messageOf(error)];
      }
    }
    const staging = await stage("snapshot", [notification.snapshot]);
    return () => {
      staging.replace(encoded);
      this.#moveTo(position, fallback, undefined);
    };
  }

  #moveTo(
    position: Position,
    fallback: Fault | undefined,
    directories: string[] | undefined,
  ): void {
    this.position = position;
    this.fallback = fallback;
    const stamp = newStamp();
    if (directories && this.#stamps.size + directories.length <= DIRECTORY_STAMPS) {
      for (const directory of directories) this.#stamps.set(directory, stamp);
    } else {
      this.#stamps.clear();
      this.#stamp = stamp;
    }
  }
}

function positionOf(
  { session, serial, snapshot, deltas }: Notification,
  validators: Validators,
): Position {
  const deltaHashes = Object.fromEntries(
    [...deltas].map(([at, delta]) => [String(at), delta.hash]),
  );
  return { session, serial: String(serial), snapshotHash: snapshot.hash, deltaHashes, validators };
}

/** The deltas to apply, in order. Without any list, the snapshot is needed. */
function plan(
  held: Position | undefined,
  notification: Notification,
): { deltas?: Reference[]; fallback?: Fault } {
  if (held?.session !== notification.session) return {};
  const from = BigInt(held.serial);
  if (notification.serial < from) {
    throw new RrdpError(
      `the serial has gone back from ${from} to ${notification.serial} in one session`,
    );
  }
  for (const [serial, { hash }] of notification.deltas) {
    const before = held.deltaHashes[String(serial)];
    if (before && before !== hash)
      return { fallback: ["rrdp.delta-rewritten", `serial ${serial}`] };
  }
  if (notification.serial === from && notification.snapshot.hash !== held.snapshotHash) {
    return { fallback: ["rrdp.delta-rewritten", `serial ${from} now has another snapshot`] };
  }
  if (notification.serial - from > limits.rrdpDeltas) return {};
  const deltas: Reference[] = [];
  for (let serial = from + 1n; serial <= notification.serial; serial++) {
    const delta = notification.deltas.get(serial);
    if (!delta) return {};
    deltas.push(delta);
  }
  return { deltas };
}
