/**
 * Reads another cache's JSON, in rpki-client's dialect or Routinator's. One bad record refuses the
 * whole document: a table with holes calls good routes invalid. Unknown members are passed over.
 */
import { decompressWhole } from "../base/compression.js";
import { InputError } from "../base/errors.js";
import { decodeText } from "../base/text.js";
import { NEVER, parseTime } from "../base/time.js";
import { limits } from "../limits.js";
import {
  arrayOf,
  asObject,
  asString,
  describe,
  JsonDocument,
  type JsonObject,
  optional,
  required,
} from "./json-document.js";
import { asAsn, asBase64, asIntents, asMaxLength, asPrefix, asSomeAsns } from "./json-fields.js";
import { sliceArray } from "./json-slices.js";
import type { Aspa } from "./kinds/aspas.js";
import type { Commitment } from "./kinds/commitments.js";
import { type KindName, kindNames } from "./kinds/index.js";
import type { RouterKey } from "./kinds/router-keys.js";
import type { Payloads } from "./payloads.js";
import { VrpTableBuilder } from "./vrp-builder.js";
import type { VrpTable } from "./vrp-table.js";

export interface Export {
  payloads: Payloads;
  /** When the other cache made it, if it says. */
  builtAt: number | undefined;
  /** Those that it has a member for, even an empty one. */
  kinds?: readonly KindName[];
  /** What it holds that is not used. */
  warnings?: readonly string[];
}

type Sourced<T> = T & { sources: string[] };
type Unsourced<T> = Omit<T, "sources">;

/** Far above any real count, and far below what a table row can index. */
const MAX_TRUST_ANCHORS = 1_000;

const members = {
  routerKeys: ["bgpsec_keys", "routerKeys"],
  aspas: ["aspas"],
  commitments: ["forwarding_commitments"],
};

/** Takes gzip and bzip2 too, and a bare array in place of `{ "roas": [...] }`. */
export function readExport(stored: Uint8Array, name: string): Export {
  const bytes = decompressWhole(stored, name, limits.upstreamBytes);
  const sliced = sliceArray(bytes, "roas");
  try {
    if (sliced) return readDocument(sliced.rest, name, sliced.slices);
  } catch (error) {
    // Only the whole text can say on which line the fault is.
    if (!(error instanceof InputError || error instanceof SyntaxError)) throw error;
  }
  return readDocument(bytes, name, []);
}

function readDocument(bytes: Uint8Array, name: string, slices: Iterable<unknown[]>): Export {
  const sources = [name];
  return new JsonDocument(name, decodeText(bytes, name)).read((value) => {
    const root = Array.isArray(value) ? {} : asObject(value);
    const list = <T>(member: string, read: (record: JsonObject) => T): Sourced<T>[] => {
      // Go, and so StayRTR, writes an empty list as null.
      if (root[member] === null) return [];
      const readOne = (it: unknown): Sourced<T> => ({ ...read(asObject(it)), sources });
      return optional(root, member, arrayOf(readOne)) ?? [];
    };
    const payloads: Payloads = {
      vrps: Array.isArray(value)
        ? asVrps(value, slices)
        : required(root, "roas", (roas) => asVrps(roas, slices)),
      routerKeys: [
        ...list("bgpsec_keys", (key) => routerKey(key, "ski", "pubkey")),
        ...list("routerKeys", (key) => routerKey(key, "SKI", "routerPublicKey")),
      ],
      aspas: list("aspas", aspa),
      commitments: list("forwarding_commitments", commitment),
    };
    const builtAt = optional(root, "metadata", asBuildTime);
    const kinds = kindNames.filter(
      (kind) => kind === "vrps" || members[kind].some((it) => it in root),
    );
    return { payloads, builtAt, kinds, warnings: obsoleteAspaWarnings(root, name) };
  });
}

/** Older releases of rpki-client list providers by address family, which ASPAs no longer have. */
function obsoleteAspaWarnings(root: JsonObject, name: string): string[] {
  if (
    Object.values(root.provider_authorizations ?? {})
      .flat()
      .every((it) => it === null)
  )
    return [];
  return [
    `the ASPAs in "provider_authorizations" of ${name} are passed over, since that form is obsolete; upgrade the validator that wrote it`,
  ];
}

function asSeconds(value: unknown): number {
  const seconds = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  if (typeof seconds === "number" && Number.isInteger(seconds) && seconds >= 0) {
    return Math.min(seconds, NEVER);
  }
  throw new InputError(`expected whole seconds since 1970, not ${describe(value)}`);
}

function asBuildTime(value: unknown): number | undefined {
  const metadata = asObject(value);
  const asTime = (text: unknown): number => parseTime(asString(text));
  return (
    optional(metadata, "buildtime", asTime) ??
    optional(metadata, "generated", asSeconds) ??
    optional(metadata, "generatedTime", asTime)
  );
}

const expiryOf = (record: JsonObject): number => optional(record, "expires", asSeconds) ?? NEVER;

/** Routinator's jsonext names it with each source. */
function trustAnchorOf(record: JsonObject): string {
  const [source] = Array.isArray(record.source) ? record.source : [];
  if (typeof source?.tal === "string") return source.tal;
  return record.ta === null ? "unknown" : (optional(record, "ta", asString) ?? "unknown");
}

function asVrps(value: unknown, slices: Iterable<unknown[]>): VrpTable {
  const builder = new VrpTableBuilder();
  const names = new Set<string>();
  const add = arrayOf((item) => {
    const roa = asObject(item);
    const prefix = required(roa, "prefix", asPrefix);
    const maxLength = required(roa, "maxLength", (it) => asMaxLength(it, prefix));
    const ta = trustAnchorOf(roa);
    if (names.add(ta).size > MAX_TRUST_ANCHORS) {
      throw new InputError(`more than ${MAX_TRUST_ANCHORS} trust anchors are named`);
    }
    builder.add(prefix, maxLength, required(roa, "asn", asAsn), ta, expiryOf(roa));
  });
  if (add(value).length === 0) for (const slice of slices) add(slice);
  return builder.build();
}

function asHexSki(value: unknown): string {
  const ski = asString(value).replaceAll(":", "").toUpperCase();
  if (/^[0-9A-F]{40}$/.test(ski)) return ski;
  throw new InputError(`${describe(value)} is not a key identifier of 40 hex digits`);
}

function routerKey(key: JsonObject, skiName: string, keyName: string): Unsourced<RouterKey> {
  return {
    asn: required(key, "asn", asAsn),
    ski: required(key, skiName, asHexSki),
    pubkey: required(key, keyName, asBase64).toString("base64"),
    ta: trustAnchorOf(key),
    expires: expiryOf(key),
  };
}

function aspa(record: JsonObject): Unsourced<Aspa> {
  return {
    asn: required(record, "customer" in record ? "customer" : "customer_asid", asAsn),
    providers: required(record, "providers", asSomeAsns),
    expires: expiryOf(record),
  };
}

function commitment(record: JsonObject): Unsourced<Commitment> {
  return {
    asn: required(record, "asid", asAsn),
    intents: required(record, "intents", asIntents),
    expires: expiryOf(record),
  };
}
