/** One SLURM file: RFC 8416, draft-ietf-sidrops-aspa-slurm, and our members for intents. */
import { createPublicKey } from "node:crypto";
import { InputError } from "../../base/errors.js";
import { currentTime, NEVER } from "../../base/time.js";
import { limits } from "../../limits.js";
import { sortedAsns } from "../../resources/asn.js";
import { canonicalIntents, countIntentAsns } from "../../resources/intent.js";
import { formatPrefix, type Prefix } from "../../resources/prefix.js";
import {
  arrayOf,
  asObjectOf,
  asString,
  describe,
  JsonDocument,
  JsonFault,
  type JsonObject,
  optional,
  required,
} from "../json-document.js";
import { asAsn, asBase64, asIntents, asMaxLength, asPrefix, asSomeAsns } from "../json-fields.js";
import type { Aspa } from "../kinds/aspas.js";
import type { Commitment } from "../kinds/commitments.js";
import type { RouterKey } from "../kinds/router-keys.js";
import type { Vrp } from "../vrp-table.js";
import type { TimedException } from "./effect.js";
import { readLabel } from "./timed.js";

interface Timed {
  readonly timed?: TimedException;
}

export interface PrefixFilter extends Timed {
  readonly prefix: Prefix | undefined;
  readonly asn: number | undefined;
}

/** `flaw` says why an entry, though well formed, can be about no real key. */
export interface KeyFilter {
  readonly asn: number | undefined;
  readonly ski: string | undefined;
  readonly flaw: string | undefined;
}

export interface Filters {
  readonly prefixFilters: readonly PrefixFilter[];
  readonly bgpsecFilters: readonly KeyFilter[];
  readonly aspaFilters: readonly { asn: number }[];
  readonly fcFilters: readonly { asn: number }[];
}

export interface Assertions {
  readonly prefixAssertions: readonly (Vrp & Timed)[];
  readonly bgpsecAssertions: readonly { asn: number; key?: RouterKey; flaw?: string }[];
  readonly aspaAssertions: readonly Aspa[];
  readonly fcAssertions: readonly Commitment[];
}

export interface SlurmFile extends Filters, Assertions {
  /** "FILE line N" of an entry. */
  placeOf(list: keyof Filters | keyof Assertions, index: number): string;
  /** One for each section that lacks a list which the standard requires. */
  readonly omissions: readonly string[];
  readonly timed: readonly TimedException[];
}

const FILTERS = "validationOutputFilters";
const ASSERTIONS = "locallyAddedAssertions";
/** What stands for the trust anchor of an asserted payload. */
const LOCAL = "slurm";

/** The timed exceptions that have ended by `now` are left out, and so is the one with the ID `omitted`. */
export function readSlurmFile(
  path: string,
  text: string,
  now = currentTime(),
  omitted?: string,
): SlurmFile {
  const document = new JsonDocument(path, text);
  const omissions: string[] = [];
  const lists = document.read((value) => {
    const root = asObjectOf(value, ["slurmVersion", FILTERS, ASSERTIONS]);
    const version = required(root, "slurmVersion", asVersion);
    const readSection = <T>(name: string, suffix: string, read: (list: ListReader) => T): T => {
      const asSection = (it: unknown): T => {
        const lists = asObjectOf(
          it ?? {},
          listKinds.map((kind) => kind + suffix),
        );
        const missing = requiredKinds(version)
          .map((kind) => kind + suffix)
          .filter((list) => isAbsent(lists[list]));
        if (missing.length > 0) {
          omissions.push(`${document.place([name])}: ${describeOmission(name, missing)}`);
        }
        return read(listReader(lists, suffix, version));
      };
      return optional(root, name, asSection) ?? asSection(undefined);
    };
    return {
      ...readSection(FILTERS, "Filters", asFilters),
      ...readSection(ASSERTIONS, "Assertions", (list) => asAssertions(list, path)),
    };
  });
  document.refuseRepeatedMembers();
  const holds = ({ timed }: Timed): boolean =>
    !timed || (timed.until >= now && timed.id !== omitted);
  const [prefixFilters, prefixAssertions] = [
    lists.prefixFilters.filter(holds),
    lists.prefixAssertions.filter(holds),
  ];
  const file = { ...lists, prefixFilters, prefixAssertions };
  return {
    ...file,
    omissions,
    timed: [...prefixFilters, ...prefixAssertions].flatMap(({ timed }) => timed ?? []),
    placeOf(list, i) {
      const index = (lists[list] as readonly object[]).indexOf(file[list][i]!);
      return document.place([list.endsWith("Filters") ? FILTERS : ASSERTIONS, list, index]);
    },
  };
}

function asVersion(value: unknown): number {
  if (value === 1 || value === 2 || value === "1" || value === "2") return Number(value);
  throw new InputError(`slurmVersion must be 1 or 2, not ${describe(value)}`);
}

const listKinds = ["prefix", "bgpsec", "aspa", "fc"];

/** RFC 8416 §3.2, and the ASPA draft for version 2. Our own lists, for intents, are optional. */
function requiredKinds(version: number): string[] {
  return version === 1 ? ["prefix", "bgpsec"] : ["prefix", "bgpsec", "aspa"];
}

/** Programs in Go write an empty list as null. */
const isAbsent = (list: unknown): boolean => list === undefined || list === null;

function describeOmission(section: string, lists: readonly string[]): string {
  const names = lists.map((list) => `"${list}"`).join(", ");
  return `${section} lacks ${names}; a missing list is read as empty, but RFC 8416 requires it, so other validators may refuse the file`;
}

type ListReader = <T>(kind: string, members: string[], read: (entry: JsonObject) => T) => T[];

function listReader(lists: JsonObject, suffix: string, version: number): ListReader {
  return (kind, members, read) => {
    const name = kind + suffix;
    if (kind === "aspa" && version === 1 && name in lists) {
      throw new JsonFault(`"${name}" needs "slurmVersion": 2`, [name]);
    }
    if (isAbsent(lists[name])) return [];
    const allowed = [...members, "comment"];
    const entries = arrayOf((item) => {
      const entry = asObjectOf(item, allowed);
      if (entry.comment !== null) optional(entry, "comment", asString);
      if (kind !== "prefix" && readLabel(entry.comment))
        throw new InputError("only an exception for a prefix can have an end");
      return read(entry);
    });
    return required(lists, name, entries);
  };
}

/** Earlier revisions of the ASPA draft named members differently, and such files are in use. */
function spelling(entry: JsonObject, ...names: string[]): string {
  const [first = names[0]!, second] = names.filter((name) => name in entry);
  if (second) throw new InputError(`"${first}" and "${second}" are the same member; keep one`);
  return first;
}

const customerNames = ["customerAsn", "customerAsid"];
const providerNames = ["providerAsns", "providerSet", "providers"];

function customerOf(entry: JsonObject): number {
  return required(entry, spelling(entry, ...customerNames), asAsn);
}

function needEither(entry: JsonObject, a: string, b: string): void {
  if (!(a in entry || b in entry)) throw new InputError(`a filter needs "${a}", "${b}" or both`);
}

function asFilters(list: ListReader): Filters {
  return {
    prefixFilters: list("prefix", ["prefix", "asn"], (entry) => {
      needEither(entry, "prefix", "asn");
      const [prefix, asn] = [optional(entry, "prefix", asPrefix), optional(entry, "asn", asAsn)];
      const label = optional(entry, "comment", readLabel);
      if (!label) return { prefix, asn };
      const within = formatPrefix(required(entry, "prefix", asPrefix));
      return {
        prefix,
        asn,
        timed: { ...label, action: "ignore", prefix: within, asn: asn ?? null, maxLength: null },
      };
    }),
    bgpsecFilters: list("bgpsec", ["asn", "SKI"], (entry) => {
      needEither(entry, "asn", "SKI");
      const ski = optional(entry, "SKI", asSki);
      const flaw = ski === undefined ? undefined : skiFlaw(ski);
      return { asn: optional(entry, "asn", asAsn), ski, flaw };
    }),
    aspaFilters: list("aspa", customerNames, (entry) => ({ asn: customerOf(entry) })),
    fcFilters: list("fc", ["asn"], (entry) => ({ asn: required(entry, "asn", asAsn) })),
  };
}

function asAssertions(list: ListReader, path: string): Assertions {
  const local = ({ comment }: JsonObject): { expires: number; sources: string[] } => {
    return { expires: NEVER, sources: [comment ? `${path}: ${comment}` : path] };
  };
  return {
    prefixAssertions: list("prefix", ["prefix", "asn", "maxPrefixLength"], (entry) => {
      const prefix = required(entry, "prefix", asPrefix);
      const max = optional(entry, "maxPrefixLength", (it) => asMaxLength(it, prefix));
      const asn = required(entry, "asn", asAsn);
      const vrp = { prefix, maxLength: max ?? prefix.length, asn, ta: LOCAL, expires: NEVER };
      const label = optional(entry, "comment", readLabel);
      if (!label) return vrp;
      const added = { prefix: formatPrefix(prefix), asn, maxLength: vrp.maxLength };
      // With an expiry, it ends on time in a replica too.
      return {
        ...vrp,
        expires: Math.min(label.until, NEVER),
        timed: { ...label, action: "add", ...added },
      };
    }),
    bgpsecAssertions: list("bgpsec", ["asn", "SKI", "routerPublicKey"], (entry) => {
      const asn = required(entry, "asn", asAsn);
      const ski = required(entry, "SKI", asSki);
      const spki = required(entry, "routerPublicKey", asKeyBytes);
      const flaw = skiFlaw(ski) ?? keyFlaw(spki);
      if (flaw) return { asn, flaw };
      return {
        asn,
        key: { asn, ski, pubkey: spki.toString("base64"), ta: LOCAL, ...local(entry) },
      };
    }),
    aspaAssertions: list("aspa", [...customerNames, ...providerNames], (entry) => {
      const asn = customerOf(entry);
      const name = spelling(entry, ...providerNames);
      return {
        asn,
        providers: required(entry, name, (it) => asProviders(it, asn)),
        ...local(entry),
      };
    }),
    fcAssertions: list("fc", ["asn", "intents"], (entry) => {
      const intents = canonicalIntents(required(entry, "intents", asIntents));
      if (countIntentAsns(intents) > limits.intentAsNumbers) {
        throw new InputError(`the intents list more than ${limits.intentAsNumbers} AS numbers`);
      }
      return { asn: required(entry, "asn", asAsn), intents, ...local(entry) };
    }),
  };
}

function asProviders(value: unknown, customer: number): number[] {
  const providers = sortedAsns(asSomeAsns(value));
  if (providers.includes(customer))
    throw new InputError(`AS${customer} cannot be its own provider`);
  if (providers.length > 1 && providers[0] === 0) {
    throw new InputError("AS0 says that there are no providers, so it must stand alone");
  }
  if (providers.length > limits.aspaProviders) {
    throw new InputError(`there are more than ${limits.aspaProviders} providers`);
  }
  return providers;
}

/** The examples of RFC 8416 have "<some base64 SKI>", and files that began as a copy still do. */
function asKeyBytes(value: unknown): Buffer {
  return /^<.*>$/.test(asString(value)) ? Buffer.alloc(0) : asBase64(value);
}

function asSki(value: unknown): string {
  const hex = asString(value).replaceAll(":", "");
  if (/^[0-9a-f]{40}$/i.test(hex)) {
    const base64 = Buffer.from(hex, "hex").toString("base64url");
    throw new InputError(`the SKI is in hex, and SLURM needs base64; did you mean "${base64}"?`);
  }
  return asKeyBytes(value).toString("hex").toUpperCase();
}

function skiFlaw(ski: string): string | undefined {
  return ski.length === 40 ? undefined : "its SKI is not 20 bytes in base64";
}

/** RFC 8608 section 3.1. Routers built on RTRlib drop the session on a key of any other size. */
function keyFlaw(spki: Buffer): string | undefined {
  const flaw = "its routerPublicKey is not an uncompressed P-256 public key";
  try {
    const key = createPublicKey({ key: spki, format: "der", type: "spki" });
    const p256 = key.asymmetricKeyDetails?.namedCurve === "prime256v1";
    return p256 && spki.length === 91 ? undefined : flaw;
  } catch {
    return flaw;
  }
}
