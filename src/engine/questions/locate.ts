/** From a file's name, a key identifier or a host to the URIs that can be explained. */

import type { Validator } from "../../incremental/tree.js";
import { hostOf, splitUri } from "../../resources/uri.js";
import type { Located, LocateQuery } from "../reports.js";

/** A file that never came into force is on no stored manifest, but has a finding. */
function filesNamed({ anchors, checker: { store } }: Validator, name: string): string[] {
  const ofAnchors = anchors.flatMap(({ root }) => root?.certificate.uri ?? []);
  return [
    ...ofAnchors.filter((uri) => splitUri(uri)[1] === name),
    ...store.points.directoriesWith(name).map((directory) => directory + name),
    ...store.findings.urisEndingIn(`/${name}`),
  ];
}

function certificatesFor({ reached }: Validator, ski: string): string[] {
  return reached.flatMap(({ certificate, result }) => [
    ...(certificate.content.ski === ski ? [certificate.uri] : []),
    ...result.rejectedCas.filter((it) => it.ski === ski).map(({ uri }) => uri),
  ]);
}

function casPublishingAt({ reached }: Validator, host: string): string[] {
  return reached
    .map(({ certificate }) => certificate)
    .filter(({ content }) => [content.directory, content.notify ?? ""].map(hostOf).includes(host))
    .map(({ uri }) => uri);
}

export function locate(
  validator: Validator,
  { file, ski, host }: LocateQuery,
  limit: number,
): Located {
  const found = new Set([
    ...(file ? filesNamed(validator, file) : []),
    ...(ski ? certificatesFor(validator, ski) : []),
    ...(host ? casPublishingAt(validator, host) : []),
  ]);
  return { uris: [...found].slice(0, limit), total: found.size };
}
