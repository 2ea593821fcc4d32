/** A URI that is no object's: a repository's, or a directory's. */
import { hostOf } from "../../resources/uri.js";
import { get, type Status, unless } from "../api.js";
import type { Content } from "../dom.js";
import { findingList, loadFindings } from "../findings.js";
import { historySection } from "../history.js";
import { cards, notice, quiet, titled, type View } from "../parts.js";
import { code, fileName, link, searchLink, when } from "../words.js";
import { type Expiry, expiryTable } from "./expiring.js";
import { repositoryTable } from "./repositories.js";

const POINTS_LISTED = 100;

/** What would break without it, if the cache can say. */
export function whatIfLink(uri: string, { liveRoutes }: Status): Content {
  return (
    liveRoutes &&
    quiet(link({ view: "what-if", expired: uri }, "Which routes would change if it expired?"))
  );
}

/** For a repository that cannot be fetched. `points` has what runs out first at its head. */
function storedCopyNotice(points: readonly Expiry[] | undefined, now: number): Content {
  if (!points) return notice("warn", "It cannot be fetched. What depends on it is not known yet.");
  if (!points[0]) return notice("bad", "It cannot be fetched, and nothing from it is in force.");
  return notice(
    "warn",
    "It cannot be fetched, so the stored copy is in use, unless another protocol stands in. The first part of that runs out ",
    when(points[0].expires, now),
    ".",
  );
}

export async function placeView(uri: string, status: Status): Promise<View> {
  const [findings, { repositories }, expiring, history] = await Promise.all([
    loadFindings({ uri }),
    get("repositories"),
    unless(503, get("expiring", { repository: uri, limit: POINTS_LISTED })),
    historySection({ uri }, status),
  ]);
  const matching = repositories.filter((it) => it.uri.startsWith(uri) || uri.startsWith(it.uri));
  const here = repositoryTable(matching);
  const points = expiring?.points;
  const unknown = status.lastRefresh
    ? "No object is known at this URI. A file counts only if its CA's manifest lists it."
    : "Objects can be looked up once the refresh under way has ended.";
  const dependants = points?.[0] && [
    expiryTable(points, status.now),
    points.length === POINTS_LISTED &&
      quiet(link({ view: "expiring", repository: uri }, "There are more")),
  ];
  return titled(
    fileName(uri),
    code(uri),
    !here && !dependants && findings.items.length === 0 && notice("neutral", unknown),
    matching.some((it) => it.uri === uri && it.error) && storedCopyNotice(points, status.now),
    cards(
      [
        "Repository",
        here && [here, quiet("More at ", searchLink(hostOf(uri))), whatIfLink(uri, status)],
      ],
      ["What depends on it", dependants],
      ["Findings here and below", findingList(findings, uri)],
      history,
    ),
  );
}
