/**
 * Everything that can be wrong with an object, a publication point or a fetch. Codes are stable:
 * add to the table, never rename. An error rejects what it is found in; a warning does not.
 */
export type Severity = "error" | "warning";

export interface Finding {
  code: FindingCode;
  severity: Severity;
  message: string;
  reference: string;
  uri: string;
  /** Of a cache's finding: since when the object has had one with this code. Null if that is not known. */
  firstSeen?: number | null;
}

type Rule = readonly [severity: Severity, reference: string, message: string];

const LIMITS = "Pathlet's limits";

// biome-ignore format: a table reads best with one rule to a line
export const rules = {
  "object.too-large": ["error", LIMITS, "the object is too large"],
  "object.padding": ["error", LIMITS, "the object was not kept: it is nearly all repetition, and its repository has sent much of that"],
  "object.unknown-type": ["warning", "RFC 6481 §7.2", "the content of this type of object is not checked"],
  "object.check-failed": ["error", LIMITS, "the object could not be checked; please report this"],
  "der.malformed": ["error", "X.690 §10", "the encoding is not the DER that this object needs"],
  "der.too-deep": ["error", LIMITS, "the encoding is nested too deeply"],

  "tal.malformed": ["error", "RFC 8630 §2.2", "this is not a trust anchor locator"],
  "ta.key-mismatch": ["error", "RFC 8630 §3", "the certificate's key is not the one in the TAL"],
  "ta.inherits": ["error", "RFC 8630 §2.3", "a trust anchor must not inherit resources"],
  "ta.superseded": ["warning", "TA tie-breaker draft §2", "the fetched certificate loses the tie-break with the stored one"],
  "ta.last-good": ["warning", "TA tie-breaker draft §2", "no usable certificate was fetched, so the stored one stays in force"],
  "ta.unavailable": ["error", "RFC 8630 §3", "there is no usable certificate for this trust anchor"],

  "signature.algorithm": ["error", "RFC 7935 §2", "the signature algorithm is not SHA-256 with RSA"],
  "signature.invalid": ["error", "RFC 6487 §7.2", "the signature does not verify with the issuer's key"],
  "issuer.name-mismatch": ["error", "RFC 6487 §7.2", "the issuer name is not the issuing CA's subject"],
  "issuer.key-id-mismatch": ["error", "RFC 6487 §4.8.3", "the authority key identifier is not the issuing CA's"],
  "name.issuer": ["error", "RFC 6487 §4.4", "the issuer name is outside the profile"],
  "name.subject": ["error", "RFC 6487 §4.5", "the subject name is outside the profile"],
  "name.utf8": ["warning", "RFC 6487 §4.4", "a common name is a UTF8String, not a PrintableString"],
  "time.encoding": ["error", "RFC 5280 §4.1.2.5", "a time before 2050 must be a UTCTime"],
  "extension.repeated": ["error", "RFC 5280 §4.2", "an extension appears twice"],
  "extension.missing": ["error", "RFC 6487 §4.8", "a required extension is missing"],
  "extension.forbidden": ["error", "RFC 6487 §4.8", "an extension is not allowed here"],
  "extension.unknown": ["warning", "RFC 6487 §4.8", "an unknown extension, not marked critical, is ignored"],
  "extension.criticality": ["error", "RFC 6487 §4.8", "an extension has the wrong critical flag"],

  "cert.version": ["error", "RFC 6487 §4.1", "the certificate is not version 3"],
  "cert.serial": ["error", "RFC 5280 §4.1.2.2", "the serial number must be positive and at most 20 octets"],
  "cert.validity-crossed": ["error", "RFC 6487 §4.6", "the validity period ends before it begins"],
  "cert.unique-id": ["error", "RFC 6487 §4", "the certificate has an issuer or subject unique identifier"],
  "cert.public-key": ["error", "RFC 7935 §3", "the key is not RSA with a 2048-bit modulus and exponent 65537"],
  "cert.basic-constraints": ["error", "RFC 6487 §4.8.1", "basic constraints must set cA and no path length"],
  "cert.ski": ["error", "RFC 6487 §4.8.2", "the subject key identifier is not the SHA-1 hash of the key"],
  "cert.aki": ["error", "RFC 6487 §4.8.3", "the authority key identifier must be a 20-octet key identifier alone"],
  "cert.key-usage": ["error", "RFC 6487 §4.8.4", "the key usage is wrong"],
  "cert.crl-distribution-point": ["error", "RFC 6487 §4.8.6", "the CRL distribution point is outside the profile"],
  "cert.aia": ["error", "RFC 6487 §4.8.7", "the authority information access is outside the profile"],
  "cert.sia": ["error", "RFC 6487 §4.8.8", "the subject information access is outside the profile"],
  "cert.access-method": ["warning", "RFC 6487 §4.8.7, §4.8.8.1", "an unknown access method is ignored"],
  "cert.policy": ["error", "RFC 6487 §4.8.9, RFC 7318 §2", "the certificate policy is outside the profile"],
  "cert.not-yet-valid": ["error", "RFC 6487 §7.2", "the certificate is not yet valid"],
  "cert.expired": ["error", "RFC 6487 §7.2", "the certificate has expired"],
  "cert.revoked": ["error", "RFC 6487 §7.2", "the certificate is revoked"],
  "cert.other-issuer": ["warning", "RFC 6487 §4.8.7", "the authority information access does not name the issuer's certificate"],
  "cert.other-crl": ["error", "RFC 6487 §4.8.6", "the certificate does not name its issuer's current CRL"],

  "resources.missing": ["error", "RFC 6487 §4.8.10", "the certificate has neither IP nor AS resources"],
  "resources.empty": ["error", "RFC 6487 §4.8.10, §4.8.11", "a list of resources is empty"],
  "resources.address-family": ["error", "RFC 6487 §4.8.10", "only IPv4 and IPv6, without a SAFI, are allowed"],
  "resources.routing-domain": ["error", "RFC 6487 §4.8.11", "routing domain identifiers are not allowed"],
  "resources.not-canonical": ["error", "RFC 3779 §2.2.3, §3.2.3", "the resources are not in canonical form"],
  "resources.not-held": ["error", "RFC 6487 §7.1", "the certificate claims resources that its issuer does not hold"],

  "router.public-key": ["error", "RFC 8608 §3.1", "the key is not an uncompressed point on P-256"],
  "router.key-purpose": ["error", "RFC 8209 §3.1.3.2", "the extended key usage lacks id-kp-bgpsec-router"],
  "router.inherits": ["error", "RFC 8209 §3.1.3.5", "a router certificate must not inherit its AS numbers"],
  "router.too-many-keys": ["error", LIMITS, "the publication point gives too many router keys"],
  "router.too-many-as-numbers": ["error", LIMITS, "the router certificate holds too many AS numbers"],

  "crl.version": ["error", "RFC 6487 §5", "the CRL is not version 2"],
  "crl.number": ["error", "RFC 5280 §5.2.3", "the CRL number must not be negative or longer than 20 octets"],
  "crl.entry-serial": ["error", "RFC 5280 §4.1.2.2", "a revoked serial number must be positive and at most 20 octets"],
  "crl.entry-extensions": ["error", "RFC 6487 §5", "a CRL entry has extensions"],
  "crl.times-crossed": ["error", "RFC 5280 §5.1.2.5", "the CRL's next update is before its issue"],
  "crl.premature": ["error", "RFC 5280 §5.1.2.4", "the CRL is dated in the future"],
  "crl.stale": ["error", "RFC 5280 §6.3.3", "the CRL is stale"],

  "cms.ber": ["warning", "RFC 6488 §2", "the CMS wrapper is BER, not DER"],
  "cms.not-signed-data": ["error", "RFC 6488 §3 1.a", "the CMS content type is not SignedData"],
  "cms.version": ["error", "RFC 6488 §2.1.1", "the SignedData is not version 3"],
  "cms.digest-algorithm": ["error", "RFC 6488 §2.1.2, §2.1.6.3", "the digest algorithm must be SHA-256 alone"],
  "cms.content-type": ["error", "RFC 6488 §2.1.3.1", "the content type does not fit this type of file"],
  "cms.certificates": ["error", "RFC 6488 §2.1.4", "there must be exactly one certificate"],
  "cms.crls": ["error", "RFC 6488 §2.1.5", "a signed object must not carry CRLs"],
  "cms.signers": ["error", "RFC 6488 §2.1", "there must be exactly one signer"],
  "cms.signer-version": ["error", "RFC 6488 §2.1.6.1", "the SignerInfo is not version 3"],
  "cms.signer-id": ["error", "RFC 6488 §2.1.6.2", "the signer is not named by the certificate's key identifier"],
  "cms.attribute-missing": ["error", "RFC 6488 §2.1.6.4", "a required signed attribute is missing"],
  "cms.attribute-forbidden": ["error", "RFC 9589 §4", "a signed attribute is not allowed"],
  "cms.attribute-repeated": ["error", "RFC 6488 §2.1.6.4", "a signed attribute appears twice"],
  "cms.attribute-values": ["error", "RFC 6488 §2.1.6.4", "a signed attribute must have exactly one value"],
  "cms.content-type-attribute": ["error", "RFC 6488 §2.1.6.4.1", "the signed content type differs from the content's"],
  "cms.digest-mismatch": ["error", "RFC 6488 §2.1.6.4.2", "the content is not what was signed"],
  "cms.signing-time-missing": ["error", "RFC 9589 §4", "the signing time is missing"],
  "cms.signature-algorithm": ["error", "RFC 7935 §2", "the signer's algorithm is not RSA"],
  "cms.signature-invalid": ["error", "RFC 6488 §3 2", "the signature does not verify with the certificate's key"],
  "cms.unsigned-attributes": ["error", "RFC 6488 §2.1.6.7", "unsigned attributes are not allowed"],
  "cms.moved": ["warning", "RFC 6487 §4.8.8.2", "the certificate gives another location for this object"],

  "manifest.version": ["error", "RFC 9286 §4.2.1", "the version must be 0, and DER omits it"],
  "manifest.number": ["error", "RFC 9286 §4.2.1", "the manifest number must not be negative or longer than 20 octets"],
  "manifest.times-crossed": ["error", "RFC 9286 §4.4", "the manifest's next update is not after its issue"],
  "manifest.hash-algorithm": ["error", "RFC 9286 §4.2.1", "the file hash algorithm is not SHA-256"],
  "manifest.hash-length": ["error", "RFC 9286 §4.2.1", "a file hash is not 256 bits long"],
  "manifest.file-name": ["error", "RFC 9286 §4.2.2", "a file name is not allowed"],
  "manifest.file-repeated": ["error", "RFC 9286 §4.2.1", "a file is listed twice"],
  "manifest.too-many-entries": ["error", LIMITS, "the manifest lists too many files"],
  "manifest.ee-not-inherit": ["error", "RFC 9286 §5.1", "a manifest's certificate must inherit all its resources"],
  "manifest.fc-beside-roas": ["warning", "RFC 9286 §6.4", "FC objects share this manifest with ROAs, and a validator that does not fetch .for files will drop them all; give FC objects a CA of their own"],
  "manifest.moved": ["error", "RFC 9286 §5.1", "the certificate gives another location for this manifest"],
  "manifest.missing": ["error", "RFC 9286 §6.2", "the manifest is not in the repository"],
  "manifest.premature": ["error", "RFC 9286 §6.3", "the manifest is dated in the future"],
  "manifest.stale": ["error", "RFC 9286 §6.3", "the manifest is stale"],
  "manifest.replayed": ["error", "RFC 9286 §4.2.1", "the manifest is not newer than one seen before"],
  "manifest.crl-not-listed": ["error", "RFC 9286 §6", "the manifest does not list its CRL"],
  "manifest.file-missing": ["error", "RFC 9286 §6.4", "the manifest lists this file, but it is not in the repository"],
  "manifest.hash-mismatch": ["error", "RFC 9286 §6.5", "this file is not the one that the manifest lists"],

  "point.last-good": ["warning", "RFC 9286 §6.6", "the publication point is not usable as it is, so its last good objects stay in force"],
  "point.unusable": ["error", "RFC 9286 §6.6", "the publication point is not usable and has no last good objects in force, so this CA gives nothing"],
  "point.too-large": ["error", LIMITS, "the publication point holds too much"],
  "ca.loop": ["error", "RFC 6487 §7.2", "the certificate is for a key already on its own path"],
  "ca.too-deep": ["error", LIMITS, "the CA is too far below its trust anchor"],
  "ca.key-contested": ["error", LIMITS, "another certificate names this key too, and reading its objects again passes the CA's budget"],
  "ca.over-budget": ["error", LIMITS, "the publication point passes the CA's budget"],
  "ca.read-failed": ["error", LIMITS, "the publication point could not be read; please report this"],

  "roa.version": ["error", "RFC 9582 §4.1", "the version must be 0, and DER omits it"],
  "roa.address-family": ["error", "RFC 9582 §4.3.1", "the address families must be IPv4, IPv6 or one of each"],
  "roa.empty": ["error", "RFC 9582 §4", "a list of prefixes is empty"],
  "roa.prefix": ["error", "RFC 9582 §4.3.1", "a prefix is not allowed"],
  "roa.too-many-prefixes": ["error", LIMITS, "the ROA lists too many prefixes"],
  "roa.max-length": ["error", "RFC 9582 §4.3.2.2", "a maximum length is below its prefix's or beyond its address's"],
  "roa.ee-lacks-addresses": ["error", "RFC 9582 §5", "a ROA's certificate must hold IP addresses"],
  "roa.ee-inherits": ["error", "RFC 9582 §5", "a ROA's certificate must not inherit IP addresses"],
  "roa.ee-has-as-resources": ["error", "RFC 9582 §5", "a ROA's certificate must not hold AS numbers"],
  "roa.prefix-not-held": ["error", "RFC 9582 §5", "a prefix is not in the ROA's certificate"],

  "aspa.version": ["error", "ASPA profile §3.1", "the version must be 1"],
  "aspa.customer-zero": ["error", "ASPA profile §3.2", "AS 0 cannot be a customer"],
  "aspa.no-providers": ["error", "ASPA profile §3", "the list of providers is empty"],
  "aspa.provider-order": ["error", "ASPA profile §3.3", "the providers must ascend, without repeats"],
  "aspa.own-provider": ["error", "ASPA profile §3.3", "the customer is among its own providers"],
  "aspa.zero-beside-others": ["error", "ASPA profile §3.3", "AS 0 must be the only provider"],
  "aspa.ee-as-numbers": ["error", "ASPA profile §4", "an ASPA's certificate must hold the customer's AS number alone"],
  "aspa.ee-has-addresses": ["error", "ASPA profile §4", "an ASPA's certificate must not hold IP addresses"],
  "aspa.too-many-providers": ["error", LIMITS, "the AS is left out: too many providers"],

  "fc.version": ["error", "FC profile §3.1", "the version must be 0, and DER omits it"],
  "fc.no-intents": ["error", "FC profile §3", "the list of routing intents is empty"],
  "fc.no-previous": ["error", "FC profile §3", "an intent lists no previous AS"],
  "fc.no-nexthop": ["error", "FC profile §3", "an intent lists no next hop"],
  "fc.ee-lacks-as-numbers": ["error", "FC profile §4", "an FC object's certificate must hold AS numbers"],
  "fc.ee-inherits": ["error", "FC profile §4", "an FC object's certificate must not inherit AS numbers"],
  "fc.ee-has-addresses": ["error", "FC profile §4", "an FC object's certificate must not hold IP addresses"],
  "fc.as-not-held": ["error", "FC profile §4", "the AS is not in the FC object's certificate"],
  "fc.too-many-as-numbers": ["error", LIMITS, "the AS is left out: its intents are too large"],
  "fc.partly-rejected": ["warning", "FC profile §5", "this object is rejected while another of the same AS is valid, so honest paths may look forged"],

  "ghostbusters.vcard": ["error", "RFC 6493 §5", "the vCard is outside the profile"],
  "ghostbusters.ee-not-inherit": ["error", "RFC 6493 §6", "a Ghostbusters record's certificate must inherit all its resources"],

  "tak.version": ["error", "RFC 9691 §2.2.2", "the version must be 0, and DER omits it"],
  "tak.comment": ["error", "RFC 9691 §2.2.1", "a comment must be UTF-8 text without control characters"],
  "tak.uris": ["error", "RFC 9691 §2.2.1", "a key needs rsync or HTTPS URIs, and no others"],
  "tak.public-key": ["error", "RFC 7935 §3", "a trust anchor's key must be RSA-2048"],
  "tak.ee-not-inherit": ["error", "RFC 9691 §2.3", "a TAK's certificate must inherit all its resources"],
  "tak.current-key": ["error", "RFC 9691 §2.3", "the current key is not the issuer's"],
  "tak.issuer": ["error", "RFC 9691 §2.3", "only a trust anchor may issue a TAK"],
  "tak.not-alone": ["error", "RFC 9691 §2.3", "the manifest lists more than one TAK"],
  "tak.successor": ["warning", "RFC 9691 §4.1", "the trust anchor has announced a successor key, for which you will need a new TAL"],

  "prefix-list.version": ["error", "Prefix list profile §3.1", "the version must be 0, and DER omits it"],
  "prefix-list.as-zero": ["error", "Prefix list profile §3", "AS 0 cannot have a prefix list"],
  "prefix-list.address-family": ["error", "Prefix list profile §3.3", "the families must be IPv4 and IPv6, at most once and in that order"],
  "prefix-list.empty-family": ["error", "Prefix list profile §3", "an address family lists no prefix"],
  "prefix-list.order": ["error", "Prefix list profile §3.3", "the prefixes must ascend, without repeats"],
  "prefix-list.ee-lacks-as-numbers": ["error", "Prefix list profile §5", "a prefix list's certificate must hold AS numbers"],
  "prefix-list.ee-inherits": ["error", "Prefix list profile §5", "a prefix list's certificate must not inherit AS numbers"],
  "prefix-list.ee-has-addresses": ["error", "Prefix list profile §5", "a prefix list's certificate must not hold IP addresses"],
  "prefix-list.as-not-held": ["error", "Prefix list profile §5", "the AS is not in the prefix list's certificate"],

  "checklist.version": ["error", "RFC 9323 §4.1", "the version must be 0, and DER omits it"],
  "checklist.resources": ["error", "RFC 9323 §4.2", "a checklist must list the resources that it is signed with"],
  "checklist.digest-algorithm": ["error", "RFC 9323 §4.3", "the digest algorithm must be SHA-256"],
  "checklist.empty": ["error", "RFC 9323 §4.4", "the checklist has no entry"],
  "checklist.file-name": ["error", "RFC 9323 §4.4.1", "a file name may hold only letters, digits, dots, underscores and hyphens"],
  "checklist.hash-length": ["error", "RFC 9323 §4.4.1", "a hash is not 256 bits long"],
  "checklist.entry-repeated": ["error", "RFC 9323 §4.4.1", "a file name, or a hash without a name, is listed twice"],
  "checklist.ee-inherits": ["error", "RFC 9323 §5", "a checklist's certificate must not inherit the resources that it signs with"],
  "checklist.not-held": ["error", "RFC 9323 §5", "the checklist names resources that are not in its certificate"],
  "checklist.file-mismatch": ["error", "RFC 9323 §6", "a file does not match the checklist"],
  "checklist.file-not-checked": ["warning", "RFC 9323 §6", "no file was found for an entry of the checklist"],

  "ccr.malformed": ["error", "CCR draft §3", "this is not a sound Canonical Cache Representation"],
  "ccr.not-canonical": ["warning", "CCR draft §3.4", "a list is not in the draft's order, so its hash cannot be compared"],

  "chain.no-issuer": ["error", "RFC 6487 §7.2", "the stored data has no valid path from a trust anchor to the issuer"],
  "chain.not-listed": ["warning", "RFC 9286 §6.4", "the issuer's manifest does not list this file, so the cache does not use it"],

  "constraints.denied": ["error", "Constraints draft §3", "the certificate lists resources that are denied to its trust anchor"],
  "constraints.not-allowed": ["error", "Constraints draft §3", "the certificate lists resources beyond those allowed to its trust anchor"],

  "vrp.too-long": ["error", "Pathlet's settings", "some VRPs of this CA are left out, since their prefixes pass --limit-v4-len or --limit-v6-len"],
  "vrp.unsafe": ["warning", "Pathlet's settings", "some VRPs of this CA overlap the addresses of a CA that gives nothing"],
  "vrp.unsafe-rejected": ["error", "Pathlet's settings", "some VRPs of this CA are left out, since they overlap the addresses of a CA that gives nothing"],

  "repository.skipped": ["error", "Pathlet's settings", "the repository is not used, since its host is on the skip list"],
  "repository.too-many": ["error", LIMITS, "the repository is not fetched: the CA names too many"],
  "repository.pending": ["error", "RFC 9286 §6.6", "the repository's first fetch has not ended yet"],
  "repository.quarantined": ["error", LIMITS, "the repository is not used for now, since the engine ended while working on it"],
  "rrdp.other-spelling": ["warning", "RFC 8182 §3.2", "this URI is another spelling of a repository that is fetched already"],
  "rrdp.failed": ["warning", "RFC 8182 §3.4.5", "the repository could not be fetched by RRDP"],
  "rrdp.deltas-rejected": ["warning", "RFC 8182 §3.4.2", "the deltas were rejected, so the snapshot was fetched"],
  "rrdp.delta-rewritten": ["warning", "RFC 9697 §3", "a delta has changed since it was first listed, so the snapshot was fetched"],
  "rrdp.serial-regressed": ["warning", "RFC 8182 §3.4.3", "the serial went back within a session, so the snapshot was fetched"],
  "rsync.failed": ["warning", "RFC 6481 §5", "the repository could not be fetched by rsync"],
  "rsync.incomplete": ["warning", "RFC 6481 §5", "some files of the module could not be copied; the others are used"],
  "rsync.not-installed": ["warning", "RFC 6481 §3", "the rsync program is not installed, so this repository is not fetched"],
} as const satisfies Record<string, Rule>;

export type FindingCode = keyof typeof rules;

export function isFindingCode(text: string): text is FindingCode {
  return Object.hasOwn(rules, text);
}

/** A finding before it is tied to a URI: the form that is kept. */
export type Fault = readonly [code: FindingCode, detail?: string];

export type Report = (code: FindingCode, detail?: string) => void;

const DETAIL_CHARACTERS = 400;
const FAULTS_PER_CODE = 10;

export function finding(code: FindingCode, uri: string, detail?: string): Finding {
  const [severity, reference, text] = rules[code];
  return { code, severity, message: detail ? `${text}: ${clip(detail)}` : text, reference, uri };
}

function clip(detail: string): string {
  if (detail.length <= DETAIL_CHARACTERS) return detail;
  return `${detail.slice(0, DETAIL_CHARACTERS - 1)}…`;
}

/** Collects into `faults`, within bounds: one object may repeat a mistake a million times. */
export function reportInto(faults: Fault[]): Report {
  let counts: Map<FindingCode, number> | undefined;
  return (code, detail) => {
    counts ??= new Map();
    const count = counts.get(code) ?? 0;
    counts.set(code, count + 1);
    if (count < FAULTS_PER_CODE) faults.push(detail ? [code, clip(detail)] : [code]);
  };
}

export function isError([code]: Fault): boolean {
  return rules[code][0] === "error";
}

export function hasError(faults: readonly Fault[]): boolean {
  return faults.some(isError);
}
