/** The BGP messages and state changes in an MRT file (RFC 6396 §4.4, and RFC 8050 for ADD-PATH). */
import { type Cursor, requireFamily } from "./cursor.js";
import type { DumpBatch, Peer } from "./dump.js";
import { type Nlri, readNlri, unicastFamily } from "./route-update.js";
import { readUpdate, type Update } from "./update.js";

/** By subtype. A `sent` message is one that the dumping router sent. */
const messages: Record<number, { fourOctetAs: boolean; addPath: boolean; sent: boolean }> = {
  1: { fourOctetAs: false, addPath: false, sent: false },
  4: { fourOctetAs: true, addPath: false, sent: false },
  6: { fourOctetAs: false, addPath: false, sent: true },
  7: { fourOctetAs: true, addPath: false, sent: true },
  8: { fourOctetAs: false, addPath: true, sent: false },
  9: { fourOctetAs: true, addPath: true, sent: false },
  10: { fourOctetAs: false, addPath: true, sent: true },
  11: { fourOctetAs: true, addPath: true, sent: true },
};
/** By subtype: whether its AS numbers have four octets. */
const stateChanges: Record<number, boolean> = { 0: false, 5: true };
export const ESTABLISHED = 6;

export function isBgp4mpSubtype(subtype: number): boolean {
  return subtype in messages || subtype in stateChanges;
}

function readSpeakers(record: Cursor, fourOctetAs: boolean): { remote: Peer; local: Peer } {
  const remoteAs = fourOctetAs ? record.u32() : record.u16();
  const localAs = fourOctetAs ? record.u32() : record.u16();
  record.skip(2);
  const family = requireFamily(record.u16());
  return {
    remote: { address: record.address(family), asn: remoteAs },
    local: { address: record.address(family), asn: localAs },
  };
}

/** §4.4.1. */
function readStateChange(record: Cursor, fourOctetAs: boolean, batch: DumpBatch): void {
  const { remote: peer } = readSpeakers(record, fourOctetAs);
  if (record.u16() === ESTABLISHED) batch.removals?.push({ after: batch.routes.length, peer });
}

function withdrawalsIn({ withdrawn, mpUnreach }: Update, addPath: boolean): Nlri[] {
  const all: Nlri[] = [];
  readNlri(withdrawn, 4, addPath, all);
  const family = mpUnreach && unicastFamily(mpUnreach);
  if (family) readNlri(mpUnreach, family, addPath, all);
  return all;
}

/** Gives an oddity that costs no route, if there is one. */
export function readBgp4mp(
  record: Cursor,
  { time, subtype }: { time: number; subtype: number },
  fcAttributeType: number,
  batch: DumpBatch,
): string | undefined {
  const form = messages[subtype];
  if (!form) {
    if (batch.removals) readStateChange(record, stateChanges[subtype]!, batch);
    return undefined;
  }
  const { fourOctetAs, addPath, sent } = form;
  const { remote, local } = readSpeakers(record, fourOctetAs);
  const update = readUpdate(record, { fourOctetAs, addPath, fcAttributeType });
  if (!update) return undefined;
  const peer = sent ? local : remote;
  const { routes, removals } = batch;
  if (removals) {
    for (const nlri of withdrawalsIn(update, addPath))
      removals.push({ after: routes.length, peer, nlri });
  }
  const { prefixes, pathIds, asPath, fcAttribute, bgpsec, otc } = update;
  const sharesUpdate = prefixes.length > 1;
  for (const list of [prefixes, update.multicast]) {
    const multicast = list !== prefixes;
    for (const [i, prefix] of list.entries()) {
      const pathId = multicast ? undefined : pathIds[i];
      routes.push({
        time,
        peer,
        prefix,
        pathId,
        multicast,
        asPath,
        fcAttribute,
        bgpsec,
        otc,
        sharesUpdate,
      });
    }
  }
  return update.ragged ? "its prefixes are followed by stray octets" : undefined;
}
