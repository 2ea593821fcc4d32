/** Which objects give each payload of a table. It crosses threads, so its bulk is in flat arrays. */

import { appendTo } from "../../base/collections.js";
import { type ReachedCa, withAncestors } from "../../incremental/ca.js";
import { eachPackedVrp, type RoaFile, readRoaFiles } from "../../incremental/packed-roas.js";
import type { PayloadSource, PayloadSources } from "../../payloads/formats/background.js";
import type { Slurm } from "../../payloads/slurm/index.js";
import { findVrp } from "../../payloads/vrp-search.js";
import { eachVrp, type VrpTable } from "../../payloads/vrp-table.js";
import type { Family } from "../../resources/prefix.js";

interface Issuer {
  directory: string;
  trustAnchor: string;
  notBefore: number;
  notAfter: number;
  stale: number;
}

export interface ObjectIndex {
  issuers: Issuer[];
  /** For each object: its name; and its issuer's index, notBefore and notAfter. */
  names: string[];
  facts: number[];
  /** At the word at which a VRP's row starts: its last link, or 0. */
  lastLinks: Record<Family, Uint32Array>;
  /** Each link is an object's index, and the link before it. */
  links: number[];
  /** The objects besides ROAs. */
  byUri: Map<string, number>;
}

function issuerOf(path: ReachedCa): Issuer {
  const chain = withAncestors(path);
  return {
    directory: path.certificate.content.directory,
    trustAnchor: path.trustAnchor,
    notBefore: Math.max(...chain.map(({ certificate }) => certificate.notBefore)),
    notAfter: Math.min(...chain.map(({ certificate }) => certificate.notAfter)),
    stale: Math.min(...chain.map(({ record }) => record.expires)),
  };
}

export function indexObjects(
  reached: readonly ReachedCa[],
  table: VrpTable,
  now: number,
): ObjectIndex {
  const lastLinks = { 4: new Uint32Array(table[4].length), 6: new Uint32Array(table[6].length) };
  const index: ObjectIndex = {
    issuers: [],
    names: [],
    facts: [],
    lastLinks,
    links: [0, 0],
    byUri: new Map(),
  };
  for (const path of reached.filter(({ chainExpires }) => chainExpires >= now)) {
    const { roas, roaFiles, objects } = path.record;
    let issuer: number | undefined;
    const addObject = (name: string, notBefore: number, notAfter: number): number => {
      issuer ??= index.issuers.push(issuerOf(path)) - 1;
      index.facts.push(issuer, notBefore, notAfter);
      return index.names.push(name) - 1;
    };
    for (const { uri, notBefore, notAfter } of objects) {
      const name = uri.slice(path.certificate.content.directory.length);
      index.byUri.set(uri, addObject(name, notBefore, notAfter));
    }
    let files: RoaFile[] | undefined;
    let last = { roa: -1, object: 0 };
    eachPackedVrp(roas, (prefix, maxLength, asn, notAfter, roa) => {
      const at = findVrp(table, { prefix, maxLength, asn });
      if (at < 0 || notAfter < now) return;
      files ??= readRoaFiles(roaFiles);
      const { name = "", notBefore = 0 } = files[roa] ?? {};
      if (last.roa !== roa) last = { roa, object: addObject(name, notBefore, notAfter) };
      const before = lastLinks[prefix.family][at]!;
      // A ROA may list a prefix twice.
      if (before !== 0 && index.links[before] === last.object) return;
      lastLinks[prefix.family][at] = index.links.push(last.object, before) - 2;
    });
  }
  return index;
}

function sourceAt({ issuers, names, facts }: ObjectIndex, object: number): PayloadSource {
  const [issuer = 0, notBefore = 0, notAfter = 0] = facts.slice(3 * object, 3 * object + 3);
  const { directory, trustAnchor, stale, ...chain } = issuers[issuer]!;
  return {
    uri: directory + names[object],
    trustAnchor,
    notBefore,
    notAfter,
    chainNotBefore: Math.max(notBefore, chain.notBefore),
    chainNotAfter: Math.min(notAfter, chain.notAfter),
    stale,
  };
}

/** `index` is for this table. A replica has none. */
export function sourcesIn(
  table: VrpTable,
  index: ObjectIndex | undefined,
  slurm: Slurm | undefined,
): PayloadSources {
  const files = slurm?.files ?? [];
  const asserted = new Map<string, PayloadSource[]>();
  for (const { path, assertions } of files) {
    for (const vrp of eachVrp(assertions.vrps))
      appendTo(asserted, `${vrp.prefix.family} ${findVrp(table, vrp)}`, { path });
  }
  return {
    ofVrp(family, at) {
      const sources = [...(asserted.get(`${family} ${at}`) ?? [])];
      for (let link = index?.lastLinks[family][at]; index && link; link = index.links[link + 1])
        sources.unshift(sourceAt(index, index.links[link]!));
      return sources;
    },
    ofRecord: ({ sources }) =>
      sources.flatMap((name) => {
        const object = index?.byUri.get(name);
        if (index && object !== undefined) return sourceAt(index, object);
        return files.some(({ path }) => path === name) ? { path: name } : [];
      }),
  };
}
