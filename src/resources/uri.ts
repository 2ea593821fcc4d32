/** The URIs that certificates and repositories give us. Only plain ones are ever followed. */

const URI_CHARACTERS = 2048;
const host = String.raw`(?:[a-z0-9_][a-z0-9_.-]{0,248}|\[[0-9a-f:.]{2,45}\])(?::\d{1,5})?`;
// No segment starts with a dot, so none climbs. No wildcard, escape, quote or space reaches rsync.
const segment = "[a-z0-9_~+=@,:%-][a-z0-9_~+=@,:%.-]{0,254}";
const rsyncUri = new RegExp(`^rsync://${host}(?:/${segment})+/?$`, "i");

/** Whether it is safe to hand to rsync, and to use as a path under a directory of ours. */
export function isRsyncUri(uri: string): boolean {
  return uri.length <= URI_CHARACTERS && rsyncUri.test(uri);
}

export function isHttpsUri(uri: string): boolean {
  if (uri.length > URI_CHARACTERS || !/^https:\/\/[^/@]+(\/|$)/i.test(uri)) return false;
  return /^[\x21-\x7e]+$/.test(uri) && URL.canParse(uri);
}

/** A URL as logs and answers may show it: without a password, or a query that may hold a token. */
export function withoutSecrets({ origin, pathname }: URL): string {
  return origin + pathname;
}

/** The same for an upstream cache, which may also be a file. */
export function upstreamName(location: string): string {
  return /^https?:\/\//i.test(location) ? withoutSecrets(new URL(location)) : location;
}

/** In lower case, and without a port. */
export function hostOf(uri: string): string {
  return /^\w+:\/\/(\[[^\]]*\]|[^/:?#]*)/.exec(uri)?.[1]?.toLowerCase() ?? "";
}

/** Scheme and host in lower case, so that equal rsync URIs are equal strings. */
export function normalUri(uri: string): string {
  const pathAt = uri.indexOf("/", "rsync://".length);
  const origin = uri.slice(0, pathAt);
  const lower = origin.toLowerCase();
  return lower === origin ? uri : lower + uri.slice(pathAt);
}

/** The directory, with its final slash, and the file name. */
export function splitUri(uri: string): [directory: string, name: string] {
  const nameAt = uri.lastIndexOf("/") + 1;
  return [uri.slice(0, nameAt), uri.slice(nameAt)];
}

/** `rsync://HOST/MODULE/`: the unit in which rsync repositories are fetched. */
export function rsyncModule(uri: string): string {
  return `${uri.split("/", 4).join("/")}/`;
}

/** An rsync module as it is, or an RRDP URI without what cannot change the request: a fragment, a default port, needless escapes. */
export function normalRepositoryUri(uri: string): string {
  if (/^rsync:/i.test(uri)) return uri;
  const url = new URL(uri);
  url.hash = "";
  return url.href.replace(/%[0-9a-f]{2}/gi, (escaped) => {
    const character = String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
    return /[\w~-]/.test(character) ? character : escaped.toUpperCase();
  });
}

/** Where a CA says that it publishes: its RRDP URI as it spells it, or else its rsync module. */
export function repositoryOf({
  directory,
  notify,
}: {
  directory: string;
  notify?: string;
}): string {
  return notify ?? rsyncModule(directory);
}
