/** One object on its own: its fields, and every fault that can be seen without its repository. */
import { hash } from "node:crypto";
import { expectType, readOptions } from "../base/arguments.js";
import { InputError } from "../base/errors.js";
import { decodeText } from "../base/text.js";
import { currentTime } from "../base/time.js";
import { type Fault, type Finding, finding, hasError } from "../findings.js";
import { limits } from "../limits.js";
import { canonicalIntents, countIntentAsns } from "../resources/intent.js";
import {
  type CertificateResources,
  resolveInherited,
  type VerifiedResources,
} from "../resources/ranges.js";
import type { Certificate } from "./certificate.js";
import { asIssuer, type Checked, checkObject, type ObjectType, typeOfName } from "./check.js";
import { describe } from "./describe.js";
import { FC_CONTENT_TYPE } from "./fc.js";
import { typeOfBytes, unwrapPem } from "./identify.js";
import { verifyRsa } from "./public-key.js";
import { type Summary, summarise } from "./summary.js";
import { readTal } from "./tal.js";
import { verifyAgainstIssuer } from "./verify.js";
import { sameName } from "./x509.js";

export interface InspectOptions {
  /** The file's name. Its extension gives the type; failing that, the content does. */
  name?: string;
  /** The issuing CA's certificate, in DER or PEM. Without it, its signature is not checked. */
  issuer?: Uint8Array;
  /** Seconds since 1970; by default, now. */
  time?: number;
  /** The content types accepted for FC objects. */
  fcOids?: readonly string[];
}

export interface Inspection {
  type: ObjectType | "tal";
  /** No finding is an error. Revocation is never checked here. */
  valid: boolean;
  /** Only for an object that is not valid, and that a cache accepts with a warning. */
  cacheAccepts?: true;
  findings: Finding[];
  [field: string]: unknown;
}

const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

export function inspectObject(input: Uint8Array, options: InspectOptions = {}): Inspection {
  expectType("the object", input, "bytes");
  const shape = {
    name: "text",
    issuer: "bytes",
    time: "a number",
    fcOids: "a list of text",
  } as const;
  const {
    name = "",
    time: now = currentTime(),
    fcOids = [FC_CONTENT_TYPE],
  } = readOptions(options, shape);
  if (name.toLowerCase().endsWith(".tal")) return inspectTal(input, name);
  const bytes = unwrapPem(asBuffer(input));
  const parent = options.issuer && readIssuer(options.issuer);
  const named = typeOfName(name);
  const type = named === "unknown" ? typeOfBytes(bytes, fcOids) : named;
  let checked = checkObject(bytes, type, { issuer: parent && asIssuer(parent), fcOids });
  if (isSelfSigned(checked, parent)) checked = checkObject(bytes, "trust-anchor", { fcOids });

  const summary = summarise(checked);
  const issuerResources = parent && statedResources(parent.resources);
  const inCache = [
    ...verifyAgainstIssuer(summary, { now, issuerResources }).faults,
    ...overLimits(summary),
  ];
  const faults = inCache.map((fault) => strictly(fault, checked));
  return {
    type: checked.type,
    valid: !hasError(faults),
    ...(hasError(faults) && !hasError(inCache) && { cacheAccepts: true }),
    findings: faults.map(([code, detail]) => finding(code, name, detail)),
    issuerChecked: parent !== undefined || checked.type === "trust-anchor",
    sha256: hash("sha256", bytes, "hex"),
    ...describe(checked),
  };
}

/**
 * A cache lets two breaches of the profile pass, as other validators do, since routes depend on the
 * CA. Whoever inspects the object is told that it is wrong. A UTF-8 name in a signed object stays a
 * warning: the ASPA profile's own example has one.
 */
function strictly(fault: Fault, { contentType }: Checked): Fault {
  const [code, detail] = fault;
  const note = "(a cache only warns of this)";
  if (code === "extension.unknown") return ["extension.forbidden", `${detail} ${note}`];
  if (code !== "name.utf8" || contentType) return fault;
  return [detail === "issuer" ? "name.issuer" : "name.subject", `its CN is a UTF8String ${note}`];
}

function readIssuer(input: Uint8Array): Certificate {
  const { certificate, faults } = checkObject(unwrapPem(asBuffer(input)), "certificate", {
    fcOids: [],
  });
  if (certificate) return certificate;
  throw new InputError(`the issuer is not a certificate: ${faults.at(-1)?.[1]}`);
}

function isSelfSigned({ type, certificate }: Checked, parent: Certificate | undefined): boolean {
  if (type !== "certificate" || !certificate) return false;
  const { issuer, subject, ski, aki, signedBytes, signature, publicKey } = certificate;
  if (parent) return parent.ski === ski && sameName(issuer, subject);
  // A CA may have its issuer's name.
  const namesItself = sameName(issuer, subject) && (aki ?? ski) === ski;
  return namesItself || verifyRsa(signedBytes, signature, publicKey.bits);
}

/** What an issuer inherits cannot be known from its certificate, so it is taken to be everything. */
function statedResources(resources: CertificateResources): VerifiedResources {
  const all = [0, 0xffff_ffff];
  return resolveInherited(resources, {
    ipv4: all,
    ipv6: ["0".repeat(32), "f".repeat(32)],
    asns: all,
  });
}

/** These limits apply to the union of an AS's objects, which one object alone can already pass. */
function overLimits({ type, content }: Summary): Fault[] {
  if (type === "aspa" && content && content.providers.length > limits.aspaProviders) {
    return [["aspa.too-many-providers", `the limit is ${limits.aspaProviders}`]];
  }
  if (
    type === "fc" &&
    content &&
    countIntentAsns(canonicalIntents(content.intents)) > limits.intentAsNumbers
  ) {
    return [["fc.too-many-as-numbers", `the limit is ${limits.intentAsNumbers} AS numbers`]];
  }
  return [];
}

function inspectTal(bytes: Uint8Array, name: string): Inspection {
  try {
    const { uris, key } = readTal(decodeText(bytes, name), name);
    const ski = hash("sha1", Buffer.from(key, "base64"), "hex").toUpperCase();
    return { type: "tal", valid: true, findings: [], uris, ski };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { type: "tal", valid: false, findings: [finding("tal.malformed", name, error.message)] };
  }
}
