/** Takes a publication point's objects from validation, and sorts them into payloads, findings and costs. */
import { CA_BYTES, FINDING_BYTES, memoryOf } from "../budget/cost.js";
import { BudgetCredit } from "../budget/credit.js";
import type { Bill } from "../budget/expenses.js";
import type { CheckedState } from "../checking/checked-state.js";
import { finding, isError } from "../findings.js";
import type { Summary } from "../objects/summary.js";
import type { Verified } from "../objects/verify.js";
import { type CertificateResources, holdsRange } from "../resources/ranges.js";
import type { StoredFinding } from "../store/findings.js";
import type { CaCertificate, Issuer } from "../validation/issuer.js";
import type { Processor } from "../validation/point.js";
import type { ObjectVerdict } from "../validation/verdicts.js";
import type { Children } from "./children.js";
import { countObject, newCounts } from "./counts.js";
import { packManifest } from "./manifest-facts.js";
import { packRoas, type ValidRoa, writeRoaFiles } from "./packed-roas.js";
import type { PayloadObject, PointContents, RejectedObject } from "./record.js";

export class ContentsBuilder implements Processor {
  readonly findings: StoredFinding[] = [];
  readonly children: Children;
  readonly #ca: Issuer;
  readonly #state: CheckedState | undefined;
  readonly #roas: ValidRoa[] = [];
  readonly #objects: PayloadObject[] = [];
  readonly #rejected: RejectedObject[] = [];
  readonly #counts = newCounts();
  readonly #credit = new BudgetCredit();
  #manifest = "";
  #cost = CA_BYTES;
  #memory = CA_BYTES;

  constructor(ca: Issuer, state: CheckedState | undefined, children: Children) {
    this.children = children;
    this.#ca = ca;
    this.#state = state;
    for (const { cost } of state?.point.entries.values() ?? []) this.#cost += cost;
  }

  get bill(): Bill {
    return { cost: this.#cost, earned: this.#credit.bytes, memory: this.#memory };
  }

  accept(object: ObjectVerdict, verified: Verified): void {
    this.#count(object, true);
    const { name, uri } = object;
    const entry = this.#state!.point.entries.get(name)!;
    this.#memory += memoryOf(verified, entry.summary.length);
    if (verified.type === "manifest" && name === this.#state!.manifest) {
      this.#manifest = packManifest(entry.hash, verified.content);
      this.#memory += this.#manifest.length;
    }
    if (verified.type === "crl" || verified.type === "manifest" || verified.type === "certificate")
      return;
    const { type, content } = verified;
    const { serial, notBefore, notAfter } = verified.certificate;
    if (type === "roa") {
      this.#roas.push({ name, serial, content, notBefore, notAfter });
      this.#memory += name.length + serial.length;
    } else this.#objects.push({ type, content, uri, serial, notBefore, notAfter } as PayloadObject);
  }

  reject(object: ObjectVerdict): void {
    this.#count(object, false);
    const { uri, summary, faults } = object;
    const fault = faults.find(isError);
    // A file of a type that is passed over has none.
    if (!fault) return;
    const { message, code } = finding(fault[0], uri, fault[1]);
    const child = summary.type === "certificate" ? summary.content : undefined;
    const asn = asnOf(summary);
    this.#rejected.push({
      uri,
      type: summary.type,
      serial: summary.certificate?.serial,
      code,
      message,
      ca: child && { ski: child.ski, directory: child.directory },
      // Only the holder of an AS may cause a warning about that AS.
      asn: asn !== undefined && holdsRange(this.#ca.resources.asns, asn, asn) ? asn : undefined,
    });
  }

  descend(certificate: CaCertificate): void {
    this.children.add(certificate);
  }

  build(): PointContents {
    return {
      manifest: this.#manifest,
      roas: packRoas(this.#roas),
      roaFiles: writeRoaFiles(this.#roas),
      objects: this.#objects,
      rejected: this.#rejected,
      counts: this.#counts,
      ...this.bill,
    };
  }

  #count({ uri, summary, faults }: ObjectVerdict, valid: boolean): void {
    countObject(this.#counts, summary.type, valid);
    this.#credit.count(summary, valid);
    this.#cost += FINDING_BYTES * faults.length;
    for (const [code, detail] of faults)
      this.findings.push({ ...finding(code, uri, detail), about: resourcesConcerned(summary) });
  }
}

/** The AS that an object speaks for: from its content or, if that is unreadable, its certificate. */
function asnOf({ content, certificate }: Summary): number | undefined {
  if (content && "asn" in content) return content.asn;
  const asns = certificate?.resources.asns;
  const isOneAs = Array.isArray(asns) && asns.length === 2 && asns[0] === asns[1];
  return isOneAs ? Number(asns[0]) : undefined;
}

/** The addresses and AS numbers by which an operator searches for a finding on this object. */
function resourcesConcerned(summary: Summary): CertificateResources {
  const asn = asnOf(summary);
  return { ...summary.certificate?.resources, ...(asn === undefined ? {} : { asns: [asn, asn] }) };
}
