/** What a topology asks to have issued, one product for each file. Any CA can issue them. */
import { checkObject, typeOfName } from "../objects/check.js";
import type { Roa } from "../objects/roa.js";
import { MAX_ASN } from "../resources/asn.js";
import type { Intent } from "../resources/intent.js";
import { formatPrefix } from "../resources/prefix.js";
import { holdsPrefix, holdsRange, type VerifiedResources } from "../resources/ranges.js";
import { routerName } from "./encoding/certificate.js";
import {
  aspaContent,
  type Content,
  fcContent,
  type RoaPrefix,
  roaContent,
} from "./encoding/contents.js";
import { routerRole } from "./encoding/extensions.js";
import { keyIdentifier } from "./encoding/keys.js";
import { asResources, prefixResources } from "./encoding/resources.js";
import type { Issued, Issuer } from "./issuer.js";
import type { Network, Topology } from "./topology/topology.js";

export type Product = { file: string; asn: number } & (
  | { kind: "roa"; prefixes: readonly RoaPrefix[] }
  | { kind: "aspa"; providers: readonly number[] }
  | { kind: "fc"; intents: readonly Intent[]; oid: string; broken: boolean }
  | { kind: "routers"; spki: Buffer }
);

export interface ProductOptions {
  /** RFC 9455: if a parent takes one prefix away, the ROAs for the others stay valid. */
  roaPerPrefix: boolean;
  /** The public key that is made for this router, such as AS64496-lab. */
  routerKey(name: string): Promise<Buffer>;
}

function roasOf({ asn, prefixes }: Network, roaPerPrefix: boolean): Product[] {
  if (!roaPerPrefix)
    return prefixes.length > 0 ? [{ kind: "roa", file: `AS${asn}.roa`, asn, prefixes }] : [];
  return prefixes.map((prefix) => {
    const name = formatPrefix(prefix).replace(/[.:]/g, "_").replace("/", "-");
    return { kind: "roa", file: `AS${asn}-${name}.roa`, asn, prefixes: [prefix] };
  });
}

export async function productsOf(
  { repository, networks }: Topology,
  options: ProductOptions,
): Promise<Product[]> {
  const products: Product[] = [];
  for (const network of networks) {
    const { asn, providers, intents, routers, brokenFc: broken } = network;
    products.push(...roasOf(network, options.roaPerPrefix));
    if (providers.length > 0) products.push({ kind: "aspa", file: `AS${asn}.asa`, asn, providers });
    if (intents.length > 0)
      products.push({
        kind: "fc",
        file: `AS${asn}.for`,
        asn,
        intents,
        oid: repository.fcOid,
        broken,
      });
    for (const router of repository.issue.includes("routers") ? routers : []) {
      const name = `AS${asn}-${router.name}`;
      const spki = router.spki ?? (await options.routerKey(name));
      products.push({ kind: "routers", file: `${name}.cer`, asn, spki });
    }
  }
  return products.filter(({ kind }) => repository.issue.includes(kind));
}

/** Undefined for a manifest, a CRL or a CA certificate. */
function readProduct(file: string, bytes: Buffer): Product | undefined {
  const type = typeOfName(file);
  if (type === "manifest" || type === "crl") return undefined;
  const oid = type === "fc" ? checkObject(bytes, "unknown", { fcOids: [] }).contentType! : "";
  const { content, certificate } = checkObject(bytes, type, { fcOids: [oid] });
  const [signer] = (certificate?.resources.asns ?? []) as number[];
  if (certificate?.role === "router")
    return { kind: "routers", file, asn: signer!, spki: certificate.publicKey.info };
  if (type === "aspa")
    return { kind: type, file, ...(content as { asn: number; providers: number[] }) };
  if (type === "fc") {
    const { asn, intents } = content as { asn: number; intents: Intent[] };
    return { kind: type, file, asn, intents, oid, broken: signer !== asn };
  }
  if (type !== "roa") return undefined;
  const { asn, prefixes } = content as Roa;
  const written = prefixes.map(({ maxLength, ...it }) =>
    maxLength > it.length ? { ...it, maxLength } : it,
  );
  return { kind: type, file, asn, prefixes: written };
}

/** The products that these objects were issued for. */
export function productsIn(objects: Readonly<Record<string, Issued>>): Product[] {
  const byFile = new Map(Object.entries(objects).map(([uri, it]) => [uri.split("/").pop()!, it]));
  return [...byFile].flatMap(
    ([file, it]) => readProduct(file, Buffer.from(it.base64, "base64")) ?? [],
  );
}

function contentOf(product: Product): Content {
  if (product.kind === "routers") return { type: "", bytes: product.spki };
  if (product.kind === "roa") return roaContent(product.asn, product.prefixes);
  if (product.kind === "aspa") return aspaContent(product.asn, product.providers);
  return { ...fcContent(product.asn, product.intents), type: product.oid };
}

function isSame(a: Product, b: Product): boolean {
  if (a.kind === "fc" && b.kind === "fc" && (a.oid !== b.oid || a.broken !== b.broken))
    return false;
  return contentOf(a).bytes.equals(contentOf(b).bytes);
}

export interface ProductChange {
  action: "issue" | "replace" | "revoke";
  product: Product;
}

export function productChanges(
  before: readonly Product[],
  after: readonly Product[],
): ProductChange[] {
  const left = new Map(before.map((product) => [product.file, product]));
  const changes = after.flatMap((product): ProductChange[] => {
    const old = left.get(product.file);
    left.delete(product.file);
    return old && isSame(old, product) ? [] : [{ action: old ? "replace" : "issue", product }];
  });
  return [
    ...changes,
    ...Array.from(left.values(), (product) => ({ action: "revoke" as const, product })),
  ];
}

/** The first of its resources that these lack, as text. */
export function resourceLacking(product: Product, held: VerifiedResources): string | undefined {
  const { asn } = product;
  if (product.kind !== "roa") return holdsRange(held.asns, asn, asn) ? undefined : `AS${asn}`;
  const prefix = product.prefixes.find((it) => !holdsPrefix(held[`ipv${it.family}`], it));
  return prefix && formatPrefix(prefix);
}

function issueProduct(ca: Issuer, product: Product, lifetime: number): Promise<void> {
  const { file, asn } = product;
  if (product.kind === "routers") {
    const { spki } = product;
    const subject = routerName(asn, keyIdentifier(spki));
    const request = { subject, spki, role: routerRole(), resources: asResources(asn) };
    return ca.certificate(ca.directory + file, request, lifetime);
  }
  const signer = product.kind === "fc" && product.broken ? (asn % MAX_ASN) + 1 : asn;
  const resources =
    product.kind === "roa" ? prefixResources(product.prefixes) : asResources(signer);
  return ca.signedObject(file, contentOf(product), resources, lifetime);
}

/** Objects worked on at once: enough to keep Node's threads generating keys. */
const LANES = 4;

/** FC objects go to a CA of their own, so that a validator which fails an unknown file loses nothing else. */
export async function issueProducts(
  products: readonly Product[],
  { routing, fc }: { routing: Issuer; fc: Issuer | undefined },
  lifetime: number,
  onProgress?: (done: number, total: number) => void,
): Promise<void> {
  const queue = products.values();
  let done = 0;
  const lanes = Array.from({ length: LANES }, async () => {
    for (const product of queue) {
      await issueProduct(product.kind === "fc" ? fc! : routing, product, lifetime);
      done++;
      onProgress?.(done, products.length);
    }
  });
  await Promise.all(lanes);
}
