/** Notification, snapshot and delta files (RFC 8182 §3.5.1 to §3.5.3). */
import { limits } from "../../limits.js";
import { isRsyncUri, normalUri, splitUri } from "../../resources/uri.js";
import type { NewFile, Staging } from "../../store/repositories.js";
import { RrdpError } from "./error.js";
import { type RrdpElement, readRrdpXml } from "./xml.js";

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

export interface Reference {
  session: string;
  serial: bigint;
  uri: string;
  hash: string;
}

export interface Notification {
  session: string;
  serial: bigint;
  snapshot: Reference;
  /** By serial: the newest ones only, and none at all if a serial is listed twice. */
  deltas: Map<bigint, Reference>;
}

const sha256 = /^[0-9a-f]{64}$/i;

function serialOf(element: RrdpElement): bigint {
  return BigInt(element.required("serial", /^0*[1-9]\d{0,99}$/));
}

function readRoot(root: RrdpElement, name: string): { session: string; serial: bigint } {
  if (root.name !== name) throw new RrdpError(`the root element is <${root.name}>, not <${name}>`);
  root.required("version", /^1$/);
  return {
    session: root.required("session_id", /^[-0-9a-f]{1,64}$/i).toLowerCase(),
    serial: serialOf(root),
  };
}

export async function readNotification(chunks: Chunks, ownUri: string): Promise<Notification> {
  const { origin } = new URL(ownUri);
  const deltas = new Map<bigint, Reference>();
  let head = { session: "", serial: 0n };
  let snapshot: Reference | undefined;
  let repeated = false;

  const referenceOf = (element: RrdpElement, serial: bigint): Reference => {
    const uri = element.required("uri", /^[\x21-\x7e]{1,2048}$/);
    if (!URL.canParse(uri) || new URL(uri).origin !== origin) {
      throw new RrdpError(`the notification refers to another origin, ${uri} (RFC 9674)`);
    }
    return {
      session: head.session,
      serial,
      uri,
      hash: element.required("hash", sha256).toLowerCase(),
    };
  };
  await readRrdpXml(chunks, {
    root(element) {
      head = readRoot(element, "notification");
    },
    child(element) {
      if (element.name === "snapshot" && !snapshot) {
        snapshot = referenceOf(element, head.serial);
      } else if (element.name === "delta") {
        const delta = referenceOf(element, serialOf(element));
        const age = head.serial - delta.serial;
        repeated ||= deltas.has(delta.serial);
        if (age >= 0 && age <= limits.rrdpDeltas) deltas.set(delta.serial, delta);
      } else {
        throw new RrdpError(`the notification has an unexpected <${element.name}>`);
      }
    },
  });
  if (!snapshot) throw new RrdpError("the notification names no snapshot");
  return { ...head, snapshot, deltas: repeated ? new Map() : deltas };
}

/** Sees each element before it is staged, and may take the bytes from a file. */
export interface Screen {
  element(file: NewFile | undefined): NewFile | undefined;
  dropped(bytes: number): void;
}

const keepAll: Screen = { element: (file) => file, dropped: () => {} };

/** Stages a snapshot or a delta, and gives the bytes that it adds. If this throws, discard the staging. */
export async function stageFile(
  chunks: Chunks,
  kind: "snapshot" | "delta",
  expected: Reference,
  staging: Staging,
  screen: Screen = keepAll,
): Promise<number> {
  let growth = 0;
  const weight = (uri: string, file: NewFile | undefined): number =>
    file ? uri.length + file.size : 0;
  const hash = await readRrdpXml(chunks, {
    root(element) {
      const { session, serial } = readRoot(element, kind);
      if (session !== expected.session) {
        throw new RrdpError(`the ${kind}'s session is ${session}, not ${expected.session}`);
      }
      if (serial !== expected.serial) {
        throw new RrdpError(`the ${kind}'s serial is ${serial}, not ${expected.serial}`);
      }
    },
    dropped: screen.dropped,
    child(element, published) {
      const content = screen.element(published);
      if (!content && (kind !== "delta" || element.name !== "withdraw")) {
        throw new RrdpError(`the ${kind} has an unexpected <${element.name}>`);
      }
      const uri = element.required("uri");
      // No manifest can list such a file, and one tenant's odd name must not fail a shared repository.
      if (!isRsyncUri(uri)) return;
      const [directory, name] = splitUri(normalUri(uri));
      growth += weight(uri, content);
      if (content && kind === "snapshot") {
        if (!staging.add(directory, name, content))
          throw new RrdpError(`the snapshot has ${uri} twice`);
        return;
      }
      const replaces = content
        ? element.optional("hash", sha256)
        : element.required("hash", sha256);
      const held = staging.held(directory, name);
      if (replaces?.toLowerCase() !== held?.hash) {
        const fault = !held ? "is not there" : replaces ? "has another hash" : "is there already";
        throw new RrdpError(`delta ${expected.serial} does not fit: ${uri} ${fault}`);
      }
      growth -= weight(uri, held);
      staging.change(directory, name, content);
    },
  });
  if (hash !== expected.hash) {
    throw new RrdpError(`the hash of ${expected.uri} is not the one in the notification`);
  }
  return growth;
}
