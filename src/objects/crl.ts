/** Certificate revocation lists (RFC 6487 §5). */
import { type Element, explicit, Tag } from "../der/element.js";
import { counter, integer } from "../der/values.js";
import type { Report } from "../findings.js";
import { Extensions, readAuthorityKeyId } from "./extensions.js";
import { type Issued, openEnvelope, readName, takeSignatureAlgorithm, takeTime } from "./x509.js";

export interface CrlContent {
  /** In hex, as are the revoked serial numbers. */
  number: string;
  thisUpdate: number;
  nextUpdate: number;
  revoked: string[];
}

export function readCrl(
  envelope: Element,
  report: Report,
): { issued: Issued; content: CrlContent } {
  const { body, signature } = openEnvelope(envelope, report);
  const version = body.maybe(Tag.integer);
  if (!version || integer(version) !== 1) report("crl.version");
  takeSignatureAlgorithm(body, "inside the signed part", report);
  const issuer = readName(body.take(Tag.sequence, "the issuer"), "issuer", report);
  const thisUpdate = takeTime(body, "thisUpdate", report);
  const nextUpdate = takeTime(body, "nextUpdate", report);
  if (nextUpdate < thisUpdate) report("crl.times-crossed");
  const entries = body.maybe(Tag.sequence);
  const revoked = entries?.map(Tag.sequence, "a CRL entry", (it) => readEntry(it, report)) ?? [];
  const extensions = new Extensions(body.maybe(explicit(0)), report, true);
  body.done("the CRL");

  extensions.holdTo({ required: ["authorityKeyIdentifier", "cRLNumber"], optional: [] });
  const aki = extensions.read("authorityKeyIdentifier", Tag.sequence, readAuthorityKeyId);
  const number = extensions.read("cRLNumber", Tag.integer, counter);
  if (number === undefined && extensions.has("cRLNumber")) report("crl.number");
  return {
    issued: { issuer, aki, signedBytes: body.encoding, signature },
    content: { number: number ?? "00", thisUpdate, nextUpdate, revoked },
  };
}

function readEntry(entry: Element, report: Report): string {
  const serial = counter(entry.take(Tag.integer, "a revoked serial number")) ?? "00";
  if (serial === "00") report("crl.entry-serial");
  takeTime(entry, "revocationDate", report);
  if (entry.more) report("crl.entry-extensions");
  return serial;
}
