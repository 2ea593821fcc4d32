import { counted } from "../../base/text.js";
import { finding } from "../../findings.js";
import { limits } from "../../limits.js";
import { compareAsnLists, sortedAsns } from "../../resources/asn.js";
import {
  type AsRecord,
  type AsRecordJson,
  type OnePerAsTypes,
  onePerAs,
  RECORD_BYTES,
  sourcesAsJson,
} from "./as-records.js";
import type { PayloadKind } from "./kind.js";

/** Its `asn` is the customer. */
export interface Aspa extends AsRecord {
  readonly providers: readonly number[];
}

export interface AspaJson extends AsRecordJson {
  providers: number[];
}

export type AspaTypes = OnePerAsTypes<Aspa, AspaJson>;

export const aspas: PayloadKind<AspaTypes> = onePerAs<Aspa, AspaJson>({
  type: "aspa",
  describeCount: (count) => counted(count, "ASPA"),
  unite(whole, group, findings) {
    const providers = sortedAsns(group.flatMap((aspa) => aspa.providers));
    // AS 0 says "no providers", which any other provider contradicts.
    if (providers.length > 1 && providers[0] === 0) providers.shift();
    if (providers.length <= limits.aspaProviders) return { ...whole, providers };
    const detail = `AS${whole.asn} has ${providers.length}; the limit is ${limits.aspaProviders}`;
    for (const uri of whole.sources) findings.push(finding("aspa.too-many-providers", uri, detail));
    return undefined;
  },
  same: (a, b) => compareAsnLists(a.providers, b.providers) === 0,
  bytesOf: ({ providers }) => RECORD_BYTES + 8 * providers.length,
  toJson: (aspa) => ({ asn: aspa.asn, providers: [...aspa.providers], ...sourcesAsJson(aspa) }),
});
