/** Gathers the CA certificates of one publication point. Each is made compact at once, since a registry has thousands. */
import { appendTo } from "../base/collections.js";
import type { CaCertificate } from "../validation/issuer.js";
import {
  compact,
  type TreeCertificate,
  type Undigested,
  withDigest,
  withUris,
} from "./certificate.js";
import type { Key } from "./key.js";

function hasSameTerms(a: Undigested, b: Undigested): boolean {
  const [x, y] = [a.content, b.content];
  const isSamePlace =
    x.directory === y.directory && x.manifest === y.manifest && x.notify === y.notify;
  return isSamePlace && a.otherTerms === b.otherTerms;
}

function isSame(a: Undigested, b: Undigested): boolean {
  const isSameLife = a.notBefore === b.notBefore && a.notAfter === b.notAfter;
  return isSameLife && a.uri === b.uri && a.serial === b.serial && hasSameTerms(a, b);
}

/** Of the certificates for one key that say the same, only the one that lasts longest need be followed. */
function withoutRepeats(certificates: readonly Undigested[]): Undigested[] {
  const groups: Undigested[][] = [];
  for (const certificate of certificates) {
    const group = groups.at(-1);
    if (group && hasSameTerms(group[0]!, certificate)) group.push(certificate);
    else groups.push([certificate]);
  }
  return groups.map((group, index) => {
    const longest = group.reduce((a, b) => (b.notAfter > a.notAfter ? b : a));
    const name = index === 0 ? longest.name : `${longest.name} ${longest.uri}`;
    return {
      ...withUris(
        longest,
        group.map(({ uri }) => uri),
      ),
      name,
    };
  });
}

export class Children {
  readonly #parent: TreeCertificate;
  readonly #before: readonly TreeCertificate[];
  #known: Map<string, TreeCertificate> | undefined;
  readonly #byKey = new Map<string, Undigested[]>();

  /** Those of the parent's last record that have not changed are kept, so that memory does not hold them twice. */
  constructor(
    parent: TreeCertificate,
    last: (Key & { children: readonly TreeCertificate[] }) | undefined,
  ) {
    this.#parent = parent;
    this.#before = last?.chainDigest === parent.digest ? last.children : [];
  }

  add(certificate: CaCertificate): void {
    const { terms } = certificate;
    const { notify } = this.#parent.content;
    // Thousands of children name their parent's repository, and can share its copy of the text.
    if (terms.notify === notify) terms.notify = notify;
    const child = this.#oldOr(compact(certificate, terms.ski));
    appendTo(this.#byKey, child.name, child);
  }

  list(): TreeCertificate[] {
    const children: TreeCertificate[] = [];
    for (const forKey of this.#byKey.values()) {
      const distinct = forKey.length === 1 ? forKey : withoutRepeats(forKey);
      for (const child of distinct) {
        const old = this.#known?.get(child.name);
        const isOld = old !== undefined && (old === child || isSame(old, child));
        children.push(isOld ? old : withDigest(child, this.#parent.digest));
      }
    }
    return children;
  }

  #oldOr(child: Undigested): Undigested {
    this.#known ??= new Map(this.#before.map((it) => [it.name, it]));
    const old = this.#known.get(child.name);
    return old && isSame(old, child) ? old : child;
  }
}
