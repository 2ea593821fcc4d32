/** The payloads that products would give, as a SLURM file, so that they can be tried before they are issued. */
import { formatPrefix } from "../resources/prefix.js";
import { keyIdentifier } from "./encoding/keys.js";
import type { Product } from "./products.js";

type Lists = Record<"prefix" | "bgpsec" | "aspa" | "fc", object[]>;

function entriesFor(products: readonly Product[]): { filters: Lists; assertions: Lists } {
  const filters: Lists = { prefix: [], bgpsec: [], aspa: [], fc: [] };
  const assertions: Lists = { prefix: [], bgpsec: [], aspa: [], fc: [] };
  for (const product of products) {
    const { asn } = product;
    if (product.kind === "roa") {
      for (const it of product.prefixes) {
        const prefix = formatPrefix(it);
        filters.prefix.push({ asn, prefix });
        assertions.prefix.push({ asn, prefix, maxPrefixLength: it.maxLength });
      }
    } else if (product.kind === "routers") {
      const SKI = keyIdentifier(product.spki).toString("base64url");
      filters.bgpsec.push({ asn, SKI });
      assertions.bgpsec.push({ asn, SKI, routerPublicKey: product.spki.toString("base64url") });
    } else if (product.kind === "aspa") {
      filters.aspa.push({ customerAsn: asn });
      assertions.aspa.push({ customerAsn: asn, providerAsns: product.providers });
    } else if (!product.broken) {
      filters.fc.push({ asn });
      assertions.fc.push({ asn, intents: product.intents });
    }
  }
  return { filters, assertions };
}

/** It takes away the payloads of `replaced`, and any that SLURM cannot tell from them. */
export function slurmFor(products: readonly Product[], replaced: readonly Product[] = []): string {
  const section = (lists: Lists, suffix: string): object =>
    Object.fromEntries(Object.entries(lists).map(([kind, list]) => [kind + suffix, list]));
  return JSON.stringify({
    slurmVersion: 2,
    validationOutputFilters: section(entriesFor(replaced).filters, "Filters"),
    locallyAddedAssertions: section(entriesFor(products).assertions, "Assertions"),
  });
}
