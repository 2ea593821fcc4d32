/**
 * The stored form of payloads and deltas. All numbers are little-endian:
 *
 *     tag(3) version(1) crc32(4) headLength(4) head arrays
 *
 * The head is JSON, with a member for each kind and the length of each array. The arrays follow as
 * they lie in memory, and the head is padded with spaces so that they need no copying. The checksum
 * covers all that follows it: SQLite has none, and a flipped bit here would reach routers.
 */
import { endianness } from "node:os";
import { crc32 } from "node:zlib";
import { DamageError, InputError, messageOf } from "../base/errors.js";
import { type Head, migrations, type StoredPart } from "./codec-migrations.js";
import { type Delta, joinDeltas } from "./delta.js";
import { type KindName, kinds, mapKinds } from "./kinds/index.js";
import type { Payloads } from "./payloads.js";

const VERSION = migrations.length + 1;
const HEAD_AT = 12;
const tags = { table: "PLT", delta: "PLD" } as const;
const bigEndian = endianness() === "BE";

const bytesOf = (view: ArrayBufferView): Buffer =>
  Buffer.from(view.buffer, view.byteOffset, view.byteLength);

type StoreKind = <Name extends KindName>(name: Name, arrays: Uint32Array[]) => unknown;

function layOut(store: StoreKind): { json: string; arrays: Uint32Array[] } {
  const arrays: Uint32Array[] = [];
  const members = mapKinds<Record<KindName, unknown>>((name) => store(name, arrays));
  const lengths = arrays.map((array) => array.length);
  return { json: JSON.stringify({ members, lengths } satisfies Head), arrays };
}

function encode(part: StoredPart, store: StoreKind): Uint8Array {
  const { json, arrays } = layOut(store);
  const head = Buffer.from(json + " ".repeat(-Buffer.byteLength(json) & 3));
  const bytes = Buffer.concat([Buffer.alloc(HEAD_AT), head, ...arrays.map(bytesOf)]);
  if (bigEndian) bytes.subarray(HEAD_AT + head.length).swap32();
  bytes.write(tags[part], "latin1");
  bytes[3] = VERSION;
  bytes.writeUInt32LE(head.length, 8);
  bytes.writeUInt32LE(crc32(bytes.subarray(8)), 4);
  return bytes;
}

function readArrays(bytes: Buffer, lengths: readonly number[]): Uint32Array[] {
  const words = lengths.reduce((sum, length) => sum + length, 0);
  if (4 * words !== bytes.length) throw new RangeError("its length is not what its head says");
  const usable = bigEndian || bytes.byteOffset % 4 !== 0 ? new Uint8Array(bytes) : bytes;
  if (bigEndian) bytesOf(usable).swap32();
  let at = usable.byteOffset;
  return lengths.map((length) => {
    const array = new Uint32Array(usable.buffer, at, length);
    at += array.byteLength;
    return array;
  });
}

/** Throws an InputError for a newer release's format, and a DamageError for all else. */
function decode<T>(
  part: StoredPart,
  stored: Uint8Array,
  load: (members: Head["members"], arrays: readonly Uint32Array[]) => T,
): T {
  const bytes = bytesOf(stored);
  const tagged = bytes.length >= HEAD_AT && bytes.toString("latin1", 0, 3) === tags[part];
  const version = tagged ? bytes.readUInt8(3) : 0;
  if (version > VERSION) {
    throw new InputError(`the stored ${part} is in format ${version}, from a newer Pathlet`, {
      code: "newer-format",
    });
  }
  if (version === 0 || bytes.readUInt32LE(4) !== crc32(bytes.subarray(8))) {
    throw new DamageError(`the stored ${part} is damaged`);
  }
  try {
    const arraysAt = HEAD_AT + bytes.readUInt32LE(8);
    let head: unknown = JSON.parse(bytes.toString("utf8", HEAD_AT, arraysAt));
    for (const migrate of migrations.slice(version - 1)) head = migrate(head, part);
    const { members, lengths } = head as Head;
    return load(members, readArrays(bytes.subarray(arraysAt), lengths));
  } catch (error) {
    throw new DamageError(`the stored ${part} is damaged: ${messageOf(error)}`);
  }
}

function storeRecords(payloads: Payloads): StoreKind {
  return (name, arrays) => kinds[name].storedRecords.store(payloads[name], arrays);
}

export function encodePayloads(payloads: Payloads): Uint8Array {
  return encode("table", storeRecords(payloads));
}

/** Of their stored form, which it does not make. */
export function checksumOf(payloads: Payloads): number {
  const { json, arrays } = layOut(storeRecords(payloads));
  const filled = arrays.filter(({ length }) => length > 0);
  return filled.reduce((sum, array) => crc32(array, sum), crc32(json));
}

/** They may share the memory of `bytes`. A kind that the release which stored them did not know is empty. */
export function decodePayloads(bytes: Uint8Array): Payloads {
  return decode("table", bytes, (members, arrays) =>
    mapKinds<Payloads>((name) =>
      name in members ? kinds[name].storedRecords.load(members[name], arrays) : kinds[name].none,
    ),
  );
}

export function encodeDelta(delta: Delta): Uint8Array {
  return encode("delta", (name, arrays) => kinds[name].storedChange.store(delta[name], arrays));
}

export function decodeDelta(bytes: Uint8Array): Delta {
  const noChange = joinDeltas([]);
  return decode("delta", bytes, (members, arrays) =>
    mapKinds<Delta>((name) =>
      name in members ? kinds[name].storedChange.load(members[name], arrays) : noChange[name],
    ),
  );
}
