/** What the steps of one run of the CA share. */
import { InputError } from "../../base/errors.js";
import type { PublicationPoint } from "../encoding/extensions.js";
import { generateKey, type Key, keyFromText, sha256, textOfKey } from "../encoding/keys.js";
import type { RsaKeys } from "../issuer.js";
import { Peers } from "./peers.js";
import { type CaKey, type State, withState } from "./state.js";

export class Session {
  readonly peers: Peers;
  readonly rsaKey: RsaKeys;
  readonly onProgress: SessionOptions["onProgress"];
  /** One peer's failure does not keep the CA from what it can do without that peer. */
  readonly failures: string[] = [];

  constructor(
    readonly state: State,
    readonly save: () => void,
    { rsaKey = () => generateKey(), onProgress }: SessionOptions,
  ) {
    this.rsaKey = rsaKey;
    this.onProgress = onProgress;
    this.peers = new Peers(state);
  }

  /** Undefined if it failed. */
  async attempt<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!this.failures.includes(error.message)) this.failures.push(error.message);
      return undefined;
    }
  }

  async succeeds(work: () => Promise<void>): Promise<boolean> {
    return (await this.attempt(() => work().then(() => true))) ?? false;
  }

  async newKey(): Promise<CaKey> {
    const key = await this.rsaKey("ca");
    const id = key.id.toString("hex").toUpperCase();
    this.state.keys[id] = textOfKey(key);
    return { id, number: 0, lastSerial: 0, revoked: [] };
  }

  keyOf({ id }: CaKey): Key {
    return keyFromText(this.state.keys[id]!);
  }

  destroy(key: CaKey | undefined): void {
    if (key) delete this.state.keys[key.id];
  }

  /** Each class has a directory, which its keys share, and one more for its FC objects. */
  placeOf(className: string, { id }: CaKey, isForFc = false): PublicationPoint {
    const { base, notify } = this.peers.repository;
    const folder = /^\w{1,64}$/.test(className)
      ? className
      : `c-${sha256(className).toString("hex", 0, 8)}`;
    const directory = `${base}${folder}${isForFc ? "-fc" : ""}/`;
    return { directory, manifestUri: `${directory}${id}.mft`, notify };
  }
}

export interface SessionOptions {
  rsaKey?: RsaKeys;
  onProgress?: (done: number, total: number) => void;
  /** Nothing is then written. */
  dryRun?: boolean | undefined;
}

export function withSession<T>(
  dir: string,
  options: SessionOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return withState(dir, async (state, save) => {
    const session = new Session(state, options.dryRun ? () => {} : save, options);
    try {
      return await work(session);
    } finally {
      await session.peers.close();
    }
  });
}
