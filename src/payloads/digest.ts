import { createHash } from "node:crypto";
import { contentOf, eachRecord } from "./changes.js";
import { payloadsOf, type Snapshot } from "./snapshot.js";
import { addressWords, emptyVrpTable, families, rowWords } from "./vrp-table.js";

const digests = new WeakMap<Snapshot, string>();

/** Equal for two tables if routers get the same from both. Expiry and trust anchors do not count. */
export function tableDigest(snapshot: Snapshot): string {
  const known = digests.get(snapshot);
  if (known) return known;
  const hash = createHash("sha256");
  for (const family of families) {
    const [rows, lengths] = [snapshot.vrps[family].slice(), addressWords(family)];
    for (let at = 0; at < rows.length; at += rowWords(family)) {
      rows[at + lengths]! &= 0xffff_0000;
      rows[at + lengths + 2] = 0;
    }
    hash.update(`${rows.length}\n`).update(rows);
  }
  const others = eachRecord({ ...payloadsOf(snapshot), vrps: emptyVrpTable });
  const lines = Array.from(others, ({ id, payload }) => `${id} ${contentOf(payload)}`);
  const digest = hash.update(lines.sort().join("\n")).digest("hex");
  digests.set(snapshot, digest);
  return digest;
}
