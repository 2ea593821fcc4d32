/** The list of extensions: which may appear in which kind of object, and which are critical. */
import { type Element, implicit, Tag } from "../der/element.js";
import { flag, hex, oid } from "../der/values.js";
import type { Report } from "../findings.js";
import { attempt } from "./decoding.js";

const known = {
  "2.5.29.19": { name: "basicConstraints", critical: true },
  "2.5.29.14": { name: "subjectKeyIdentifier", critical: false },
  "2.5.29.35": { name: "authorityKeyIdentifier", critical: false },
  "2.5.29.15": { name: "keyUsage", critical: true },
  "2.5.29.37": { name: "extendedKeyUsage", critical: false },
  "2.5.29.31": { name: "cRLDistributionPoints", critical: false },
  "1.3.6.1.5.5.7.1.1": { name: "authorityInfoAccess", critical: false },
  "1.3.6.1.5.5.7.1.11": { name: "subjectInfoAccess", critical: false },
  "2.5.29.32": { name: "certificatePolicies", critical: true },
  "1.3.6.1.5.5.7.1.7": { name: "ipAddrBlocks", critical: true },
  "1.3.6.1.5.5.7.1.8": { name: "autonomousSysIds", critical: true },
  "2.5.29.20": { name: "cRLNumber", critical: false },
} as const;

type Known = (typeof known)[keyof typeof known];
export type ExtensionName = Known["name"];
const byOid = new Map<string, Known>(Object.entries(known));

export interface ExtensionProfile {
  required: readonly ExtensionName[];
  optional: readonly ExtensionName[];
}

export class Extensions {
  readonly #values = new Map<ExtensionName, Element>();
  readonly #report: Report;

  /** `wrapper` is the tagged element around the list. A `closed` list admits no unknown extension. */
  constructor(wrapper: Element | undefined, report: Report, closed = false) {
    this.#report = report;
    const list = wrapper?.last(Tag.sequence, "the extensions");
    while (list?.more) {
      const extension = list.take(Tag.sequence, "an extension");
      const id = oid(extension.take(Tag.oid, "the extension's type"));
      const critical = flag(extension);
      const value = extension.last(Tag.octetString, "the extension's value");
      const rule = byOid.get(id);
      if (!rule) report(critical || closed ? "extension.forbidden" : "extension.unknown", id);
      else if (this.#values.has(rule.name)) report("extension.repeated", rule.name);
      else {
        if (critical !== rule.critical) report("extension.criticality", rule.name);
        this.#values.set(rule.name, value);
      }
    }
  }

  has(name: ExtensionName): boolean {
    return this.#values.has(name);
  }

  holdTo({ required, optional }: ExtensionProfile): void {
    for (const name of required) if (!this.has(name)) this.#report("extension.missing", name);
    for (const name of this.#values.keys()) {
      if (required.includes(name) || optional.includes(name)) continue;
      this.#report("extension.forbidden", name);
    }
  }

  /** Undefined if the extension is absent or malformed. */
  read<T>(
    name: ExtensionName,
    tag: number,
    decode: (value: Element, report: Report) => T,
  ): T | undefined {
    const value = this.#values.get(name);
    return value && attempt(name, this.#report, () => decode(value.inner(tag), this.#report));
  }
}

/** RFC 6487 §4.8.3. */
export function readAuthorityKeyId(value: Element, report: Report): string | undefined {
  const id = value.maybe(implicit(0));
  if (id?.length !== 20) report("cert.aki", `it has ${id?.length ?? 0} octets`);
  if (value.more) report("cert.aki", "it names the authority's issuer or serial number");
  return id && hex(id);
}
