/** Finds each trust anchor's certificate for a pass, and keeps the last good one. */
import type { Finding } from "../findings.js";
import type { SummaryOf } from "../objects/summary.js";
import type { Verification } from "../objects/verify.js";
import type { Repositories } from "../store/fetched.js";
import { checkAnchor, chooseAnchor, type NamedTal, verifyAnchor } from "../validation/anchor.js";
import { anchorName } from "./ca.js";
import { compact, fingerprint, type TreeCertificate, withDigest } from "./certificate.js";
import { rulesDigest } from "./key.js";
import type { Reader } from "./read-point.js";

export interface Anchor {
  tal: NamedTal;
  /** Undefined if it has no usable certificate. */
  root: { bytes: Buffer; certificate: TreeCertificate } | undefined;
  findings: Finding[];
}

type Summaries = Map<string, SummaryOf<"trust-anchor">>;

export class AnchorFinder {
  signaturesChecked = 0;
  readonly #reader: Reader;
  /** Of the certificates met in this pass and in the one before, by their bytes. */
  #summaries: [now: Summaries, before: Summaries] = [new Map(), new Map()];

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  beginPass(): void {
    this.#summaries = [new Map(), this.#reader.reuse ? this.#summaries[0] : new Map()];
  }

  /** `before` are those of the last pass. */
  async find(
    tal: NamedTal,
    repositories: Repositories,
    before: readonly Anchor[],
  ): Promise<Anchor> {
    const { store, clock, fcOids } = this.#reader;
    const verify = (bytes: Buffer): Verification<"trust-anchor"> =>
      verifyAnchor(this.#summaryOf(bytes), tal, clock());
    const fetched = await repositories.anchor(tal, (bytes) => verify(bytes).verified !== undefined);
    const stored = store.points.anchor(tal.key);
    // Nothing that came from a host on the skip list is used, nor anything if all hosts are on it.
    const isWanted = (uri: string): boolean => !repositories.isSkipped?.(uri);
    const lastGood = stored && isWanted(stored.uri) && tal.uris.some(isWanted) ? stored : undefined;

    const { root, findings } = chooseAnchor(tal, { fetched, lastGood, verify });
    if (!root) return { tal, root, findings };
    const { bytes, certificate } = root;
    if (!lastGood?.bytes.equals(bytes))
      store.points.keepAnchor(tal.key, { uri: certificate.uri, bytes });
    const name = anchorName(certificate.terms.ski, tal.name);
    const inTree = withDigest(compact(certificate, name), rulesDigest(fcOids));
    const known = before.find(
      (it) => it.root && fingerprint(it.root.certificate) === fingerprint(inTree),
    );
    return { tal, root: { bytes, certificate: known?.root?.certificate ?? inTree }, findings };
  }

  #summaryOf(bytes: Buffer): SummaryOf<"trust-anchor"> {
    const [now, before] = this.#summaries;
    const text = bytes.toString("latin1");
    let summary = now.get(text) ?? before.get(text);
    if (!summary) this.signaturesChecked++;
    summary ??= checkAnchor(bytes);
    now.set(text, summary);
    return summary;
  }
}
