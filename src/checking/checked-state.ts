/** A publication point's entries, as validation reads them. */
import type { CaContent, Summary } from "../objects/summary.js";
import type { Entry, StoredPoint } from "../store/points.js";
import type { PointState } from "../validation/verdicts.js";
import { basisOf, type Checker, checkFiles, type NamedFile } from "./checker.js";
import type { Payer } from "./pool.js";

export const parseSummary = ({ summary }: Entry): Summary => JSON.parse(summary) as Summary;

/** A point's manifest is stored without its list, since the point's other entries are that list. */
export function withoutList(manifest: Entry, whole: Summary): Entry {
  const content = whole.content && { ...whole.content, files: [] };
  const summary = JSON.stringify({ ...whole, content });
  return { ...manifest, summary, cost: manifest.cost - manifest.summary.length + summary.length };
}

export class CheckedState implements PointState {
  readonly point: StoredPoint;
  readonly directory: string;
  readonly manifest: string;
  /** The manifest and the CRL can be large, and are asked for more than once. */
  readonly #parsed: Map<string, Summary>;

  constructor(point: StoredPoint, parsed = new Map<string, Summary>()) {
    this.point = point;
    this.directory = point.directory;
    this.manifest = point.manifest;
    this.#parsed = parsed;
  }

  names(): string[] {
    return [...this.point.entries.keys()];
  }

  hashOf(name: string): string | undefined {
    return this.point.entries.get(name)?.hash;
  }

  summaryOf(name: string): Summary | undefined {
    const entry = this.point.entries.get(name);
    const known = this.#parsed.get(name);
    if (known || !entry) return known;
    const summary = parseSummary(entry);
    const isManifest = name === this.manifest;
    if (isManifest && summary.type === "manifest" && summary.content) {
      const others = [...this.point.entries.values()].filter((it) => it !== entry);
      summary.content.files = others.map((it) => [it.name, it.hash]);
    }
    if (isManifest || summary.type === "crl") this.#parsed.set(name, summary);
    return summary;
  }
}

/** A last good state, with its objects checked again unless their summaries hold for this CA. */
export async function checkStored(
  checker: Checker,
  stored: StoredPoint,
  ca: CaContent,
  { subtree }: Payer,
): Promise<CheckedState> {
  const basis = basisOf(ca, checker);
  if (checker.reuse && stored.basis === basis) return new CheckedState(stored);
  const files: NamedFile[] = [];
  for (const { name, hash, object, cost } of stored.entries.values()) {
    const read = (): Buffer => checker.store.objects.read(object, hash);
    if (object !== null) files.push([name, { hash, object, size: cost, read }]);
  }
  // These objects were within the budget when they were stored.
  const alreadyPaid: Payer = { subtree, spend: () => true, refuse: () => {} };
  const checked = await checkFiles(checker, ca, stored.directory, files, alreadyPaid);
  if (!checked) throw new RangeError("a stored object is too large for a validation thread");
  const entries = new Map(stored.entries);
  for (const whole of checked) {
    const entry = whole.name === stored.manifest ? withoutList(whole, parseSummary(whole)) : whole;
    const before = entries.get(entry.name)!;
    // An entry that stays the same object is not written again.
    if (entry.summary !== before.summary || entry.cost !== before.cost)
      entries.set(entry.name, entry);
  }
  return new CheckedState({ ...stored, basis, entries });
}
