/** The answers to a search for a file's name, a repository's host or a key identifier. */
import { hostOf } from "../../resources/uri.js";
import { get, type Query, type Status, unless } from "../api.js";
import { type Content, element } from "../dom.js";
import { findingList, loadFindings, mergedFindings } from "../findings.js";
import { historySection } from "../history.js";
import { paged, stack, table } from "../lists.js";
import { cards, quiet, titled, type View } from "../parts.js";
import { count, searchLink } from "../words.js";
import { objectView } from "./object.js";
import { keyColumns } from "./payloads.js";
import { repositoryTable } from "./repositories.js";

const LISTED = 1000;

async function locate(query: Query): Promise<{ uris: string[]; list: Content }> {
  const { uris, total } = await get("locate", { ...query, limit: LISTED });
  const list = stack({ name: "URIs", items: uris }, 10, (uri) =>
    element("li", "", searchLink(uri)),
  );
  const cut =
    total > uris.length && quiet(`These are the first ${count(LISTED)} of ${count(total)}.`);
  return { uris, list: list && [list, cut] };
}

export async function fileView(file: string, status: Status): Promise<View> {
  const { uris, list } = await locate({ file });
  if (uris.length === 1) return objectView(uris[0]!, status);
  const objects = ["Objects of this name", list, "No object has this name now."] as const;
  return titled(file, undefined, cards(objects, await historySection({ file }, status)));
}

export async function hostView(host: string): Promise<View> {
  const [{ repositories }, cas, ...findings] = await Promise.all([
    get("repositories"),
    unless(503, locate({ host })),
    ...["https", "rsync"].flatMap((scheme) =>
      [..."/:"].map((end) => loadFindings({ uri: `${scheme}://${host}${end}` })),
    ),
  ]);
  const here = repositories.filter(({ uri }) => hostOf(uri) === host);
  const found = findingList(mergedFindings(findings));
  return titled(
    host,
    undefined,
    cards(
      ["Repositories", repositoryTable(here), "No repository is fetched from this host."],
      ["Findings", found, "Nothing there has a finding."],
      ["CAs that publish there", cas?.list, cas && "No CA publishes there."],
    ),
  );
}

export async function keyView(ski: string, { now }: Status): Promise<View> {
  const [keys, cas] = await Promise.all([
    paged("router-keys", { ski }, (page) => page.routerKeys),
    locate({ ski }),
  ]);
  return titled(
    "Key",
    element("code", "", ski),
    cards(
      [
        "Router keys",
        table(keys, keyColumns(now)),
        "No router key in the table has this identifier.",
      ],
      [
        "CA certificates",
        cas.list,
        "No CA has this key. The key of a signed object is not indexed.",
      ],
    ),
  );
}
