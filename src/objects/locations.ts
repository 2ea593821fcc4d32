/** The extensions that say where things are published: RFC 6487 §4.8.6 to §4.8.8, RFC 8182 §3.2. */
import { type Element, explicit, implicit, Tag } from "../der/element.js";
import { ia5, oid } from "../der/values.js";
import type { Report } from "../findings.js";
import { isHttpsUri, isRsyncUri, normalUri, splitUri } from "../resources/uri.js";
import { Oid } from "./oids.js";

const URI = implicit(6);

/** Where a CA publishes. */
export interface Publication {
  /** With its final slash. */
  directory: string;
  /** The manifest's name in that directory. */
  manifest: string;
  notify?: string;
}

type Fail = (detail: string) => void;
type Access = readonly [method: string, uri: string];

function readAccess(list: Element, allowed: readonly string[], unknown: Fail): Access[] {
  return list.map(Tag.sequence, "an access description", (description) => {
    const method = oid(description.take(Tag.oid, "the access method"));
    const location = description.any("the access location");
    location.skip();
    description.done("an access description");
    if (!allowed.includes(method)) unknown(method);
    return [method, location.tag === URI ? ia5(location) : ""];
  });
}

function urisOf(access: readonly Access[], method: string): string[] {
  return access.filter((entry) => entry[0] === method).map((entry) => entry[1]);
}

function firstRsync(uris: readonly string[], what: string, fail: Fail): string | undefined {
  const uri = uris.find((it) => /^rsync:/i.test(it));
  if (uri && isRsyncUri(uri)) return normalUri(uri);
  fail(
    uri ? `the rsync URI for ${what} is unsafe or malformed: ${uri}` : `no rsync URI for ${what}`,
  );
  return undefined;
}

export function readCrlUri(points: Element, report: Report): string | undefined {
  const fail: Fail = (detail) => report("cert.crl-distribution-point", detail);
  const point = points.take(Tag.sequence, "a distribution point");
  if (points.more) fail("there is more than one");
  const names = point.maybe(explicit(0))?.maybe(explicit(0));
  if (point.more) fail("it gives reasons or a CRL issuer");
  const uris: string[] = [];
  while (names?.more) {
    const name = names.any("a name");
    if (name.tag === URI) uris.push(ia5(name));
    else fail("one of its names is not a URI");
  }
  return firstRsync(uris, "the CRL", fail);
}

export function readIssuerUri(list: Element, report: Report): string | undefined {
  const fail: Fail = (detail) => report("cert.aia", detail);
  const access = readAccess(list, [Oid.caIssuers], (method) =>
    report("cert.access-method", method),
  );
  return firstRsync(urisOf(access, Oid.caIssuers), "the issuer", fail);
}

export function readPublication(list: Element, report: Report): Publication | undefined {
  const fail: Fail = (detail) => report("cert.sia", detail);
  const access = readAccess(list, [Oid.caRepository, Oid.rpkiManifest, Oid.rpkiNotify], (method) =>
    report("cert.access-method", method),
  );
  const repository = firstRsync(urisOf(access, Oid.caRepository), "the repository", fail);
  const manifestUri = firstRsync(urisOf(access, Oid.rpkiManifest), "the manifest", fail);
  const [notify] = urisOf(access, Oid.rpkiNotify);
  const usableNotify = notify === undefined || isHttpsUri(notify);
  if (!usableNotify) fail(`the RRDP URI is not HTTPS: ${notify}`);
  if (!repository || !manifestUri) return undefined;
  const [directory, manifest] = splitUri(manifestUri);
  if (directory !== repository && directory !== `${repository}/`) {
    fail(`the manifest ${manifestUri} is not in the repository ${repository}`);
  } else if (!manifest.endsWith(".mft")) {
    fail(`the manifest ${manifestUri} is not a .mft file`);
  }
  return { directory, manifest, notify };
}

/** RFC 8182 §3.2 has CAs put the RRDP URI in the certificates they issue, and some include EEs. */
export function readObjectLocations(
  list: Element,
  report: Report,
): { uri: string | undefined; all: string[] } {
  const fail: Fail = (detail) => report("cert.sia", detail);
  const access = readAccess(list, [Oid.signedObject, Oid.rpkiNotify], (method) =>
    fail(`access method ${method} is not allowed`),
  );
  const all = urisOf(access, Oid.signedObject);
  return { uri: firstRsync(all, "the signed object", fail), all };
}
