// BBN's syntax conformance suite, object by object, through `pathlet inspect --json`.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { test } from "node:test";
import { pathlet } from "../support/cli.js";
import { corpus } from "../support/corpus.js";

/** Rules that are younger than the suite. */
const newer = ["cms.signing-time-missing", "roa.ee-has-as-resources"];

/** Cases that today's RFCs decide the other way, with the error that we give, if any. */
const decidedOtherwise = {
  // RFC 9286 §5.1: a certificate's validity that differs from the manifest's MUST NOT be an error.
  badMFTStartCrossed: undefined,
  badMFTEndCrossed: undefined,
  // RFC 7935 §2: rsaEncryption, which this case takes for wrong, MUST be accepted.
  badCMSSigInfoWrongSigAlg: undefined,
  // RFC 6487 §4.8.6: there MUST be only a single DistributionPoint.
  goodCertCRLDP2DistPt: "cert.crl-distribution-point",
  // RFC 6493 §5: the version MUST be 4.0, and this is 3.0. It is also another CA's, and has expired.
  goodRealGbrNothingIsWrong: "ghostbusters.vcard",
};

/** For each bad case, by the first pattern that its name fits: what its code and message must say. */
const faults = `
  RootBadAIA                          extension.forbidden .*authorityInfoAccess
  RootBadCRLDP                        extension.forbidden .*cRLDistributionPoints
  RootBadAKI|CertAKIHash              issuer.key-id-mismatch
  RootNameDiff                        issuer.name-mismatch
  (Root|Cert|EE)BadSig                signature.invalid
  (Cert|CRL).*SigAlg.*                signature.algorithm
  (Cert|CRL)Issuer.*                  name.issuer
  CertSubject.*                       name.subject
  (Cert|CRL).*Typ                     time.encoding
  Cert(2.*|.IA2x)|CRL2CRLNums         extension.repeated
  (Cert|CRL)No(?!Version).*           extension.missing
  CertUnk.*|.*EKU|EEHas.*Basic.*      extension.forbidden
  CRL(Delta.*|Iss.*)                  extension.forbidden
  Cert.*Crit                          extension.criticality
  CertAIA.*                           cert.aia
  CertAKI.*                           cert.aki
  CertBasicConstr.*                   cert.basic-constraints
  CertCRLDP.*                         cert.crl-distribution-point
  CertCpol.*                          cert.policy
  Cert.*UID                           cert.unique-id
  CertKUsage.*|EEKeyUsage.*           cert.key-usage
  CertPubKey.*                        cert.public-key
  CertResources.*Empty                resources.empty
  CertResources.*AFI                  resources.address-family
  CertResources.*Order                resources.not-canonical
  CertResourcesNone                   resources.missing
  (Cert|EE)SIA.*                      cert.sia
  CertSKI.*                           cert.ski
  CertSerNum.*                        cert.serial
  CertValCrossed                      cert.validity-crossed
  CertValFromFuture                   cert.not-yet-valid
  CertValToPast                       cert.expired
  CertVersion.*                       cert.version
  CRLEntrySerNum.*                    crl.entry-serial
  CRLEntry.*                          crl.entry-extensions
  CRLNextUpdatePast                   crl.stale
  CRL.*Version.*                      crl.version
  CRLNumber.*                         crl.number
  CRLUpdatesCrossed                   crl.times-crossed
  .*WrongType|GBRWrongOID             cms.content-type\\s
  MFT.*NotInherit                     manifest.ee-not-inherit
  MFTDuplicate.*                      manifest.file-repeated
  MFTFileHash.*                       manifest.hash-length
  MFTFileNotIA5                       der.malformed .*file name should be ia5String
  MFTHashAlg.*                        manifest.hash-algorithm
  MFTHashOctetStr                     der.malformed .*file hash should be bitString
  MFT(NegNum|NumTooBig)               manifest.number
  MFTNoNum                            der.malformed .*manifest number should be
  MFTNextUpdPast                      manifest.stale
  MFTThisUpdFuture                    manifest.premature
  MFT.*UTC                            der.malformed .*Update should be generalizedTime
  MFTUpdCrossed                       manifest.times-crossed
  MFTVersion0                         manifest.version
  MFTVersion1                         der.malformed .*in the content
  CMS.*Certs                          cms.certificates
  CMS.*DigestAlg.*|CMSSigInfoHashAlg  cms.digest-algorithm
  CMS(2|No)SigInfo                    cms.signers
  CMSContentType                      cms.not-signed-data
  CMSHasCRL                           cms.crls
  CMSVersion.                         cms.version
  CMSSigInfo2Sig                      der.malformed .*signer has an unexpected octetString
  CMSSigInfoNoSig                     der.malformed .*signature is missing
  CMSSigInfoNoHashAlg                 der.malformed .*digest algorithm should be
  .*BinSigTime.*|.*ForbiddenAttr      cms.attribute-forbidden
  CMSSigInfoAttrs2.*                  cms.attribute-repeated
  CMSSigInfoAttrs.*Val                cms.attribute-values
  CMSSigInfo(AttrsNo.*|NoAttrs)       cms.attribute-missing
  CMSSigInfoAttrsContTypeOid          cms.content-type-attribute
  CMSSigInfoAttrsWrongDigest          cms.digest-mismatch
  CMSSigInfo.*Sid                     cms.signer-id
  CMSSigInfoBadSigVal                 cms.signature-invalid
  CMSSigInfoUnSigAttrs                cms.unsigned-attributes
  CMSSigInfoVersion.*                 cms.signer-version
  GBR.*NotInherit                     ghostbusters.ee-not-inherit
  GBR.*                               ghostbusters.vcard
  ROAASID.*                           der.malformed .*AS number is outside
  ROAFamily.*                         roa.address-family
  ROA.*Inherit                        roa.ee-inherits
  ROA.*MaxLth.*                       roa.max-length
  ROA.*PrefixLong                     der.malformed .*prefix has (33|129) bits
  ROAIP.*                             roa.prefix-not-held
  ROAVersion.*                        roa.version`
  .trim()
  .split("\n")
  .map((line) => /(\S+) +(.+)/.exec(line))
  .map(([, name, finding]) => [new RegExp(`^bad(${name})$`), new RegExp(`^${finding}`, "m")]);

const cases = JSON.parse(readFileSync(corpus("conformance/verdicts.json"), "utf8"));
const cwd = corpus("conformance/mirror/rpki.bbn.com/conformance");
const answers = new Map();
for (const directory of new Set(cases.map(({ file }) => dirname(file)))) {
  const files = cases.map(({ file }) => file).filter((file) => dirname(file) === directory);
  const issuer = directory === "." ? [] : ["--issuer", `${directory}.cer`];
  const { stdout } = await pathlet(
    ["inspect", "--json", "--time", "2026-06-01", ...issuer, ...files],
    { cwd },
  );
  for (const { file, findings } of JSON.parse(stdout)) answers.set(file, findings);
}

test("the whole suite is here", () => assert.equal(answers.size, 357));

for (const { file, expected } of cases) {
  const name = basename(file).slice(0, -4);
  const errors = answers
    .get(file)
    .filter(({ severity, code }) => severity === "error" && !newer.includes(code))
    .map(({ code, message }) => `${code} ${message}`)
    .join("\n");
  test(file, () => {
    if (decidedOtherwise[name]) assert.ok(errors.startsWith(`${decidedOtherwise[name]} `), errors);
    else if (name in decidedOtherwise || expected !== "reject") assert.equal(errors, "");
    else assert.match(errors, faults.find(([names]) => names.test(name))[1]);
  });
}
