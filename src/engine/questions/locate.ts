/** From a file's name, a key identifier or a host to the URIs that can be explained. */

import type { Tree } from "../../incremental/tree.js";
import { hostOf, splitUri } from "../../resources/uri.js";
import type { Located, LocateQuery } from "../reports.js";

/** A file that never came into force is on no stored manifest, but has a finding. */
function filesNamed({ anchors, reader: { store } }: Tree, name: string): string[] {
  const ofAnchors = anchors.flatMap(({ root }) => root?.certificate.uri ?? []);
  return [
    ...ofAnchors.filter((uri) => splitUri(uri)[1] === name),
    ...store.points.directoriesWith(name).map((directory) => directory + name),
    ...store.findings.urisEndingIn(`/${name}`),
  ];
}

function certificatesFor({ reached }: Tree, ski: string): string[] {
  return reached.flatMap(({ certificate, record }) => [
    ...(certificate.content.ski === ski ? [certificate.uri] : []),
    ...record.rejected.filter(({ ca }) => ca?.ski === ski).map(({ uri }) => uri),
  ]);
}

function casPublishingAt({ reached }: Tree, host: string): string[] {
  return reached
    .map(({ certificate }) => certificate)
    .filter(({ content }) => [content.directory, content.notify ?? ""].map(hostOf).includes(host))
    .map(({ uri }) => uri);
}

export function locate(tree: Tree, { file, ski, host }: LocateQuery, limit: number): Located {
  const found = new Set([
    ...(file ? filesNamed(tree, file) : []),
    ...(ski ? certificatesFor(tree, ski) : []),
    ...(host ? casPublishingAt(tree, host) : []),
  ]);
  return { uris: [...found].slice(0, limit), total: found.size };
}
