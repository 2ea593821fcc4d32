/** A route that a router holds, judged by the cache as in the lists: with its signatures, its role and its direction. */
import type { AsPath } from "../../bgp/as-path.js";
import type { LiveVerdict } from "../../monitor/reports.js";
import { get, type Status, unless } from "../api.js";
import type { Content } from "../dom.js";
import { heading, notice, titled, type View } from "../parts.js";
import { searchedPath } from "../search.js";
import { link, searchLink } from "../words.js";
import { explanation, overall, verdictCards } from "./route.js";

/** `judged` is undefined if no RIB holds it. `about` says by which table, if that is not the served one. */
export function liveRouteView(
  parameters: URLSearchParams,
  judged: LiveVerdict | undefined,
  more: Content,
  about?: Content,
): View {
  const [prefix = "", peer, rib, , , ...router] = (parameters.get("route") ?? "").split(",");
  const path = parameters.get("path") ?? "";
  const title = `Route to ${prefix}`;
  const place = `In the ${rib} RIB of ${router.join()}, for the peer ${peer}. `;
  const alone = link({ q: `${prefix} ${path}` }, "Judge its prefix and path alone");
  if (!judged || searchedPath(judged.asPath as AsPath) !== path)
    return titled(
      title,
      place,
      notice(
        "warn",
        `The router no longer reports it with the path ${path}. `,
        alone,
        ", or see ",
        searchLink(prefix),
        ".",
      ),
    );
  const { verdict, receiver } = judged;
  return {
    title,
    content: [
      heading(title, overall(verdict), [place, alone]),
      about,
      verdictCards(verdict, receiver?.toString(), "receiver"),
      more,
    ],
  };
}

export async function servedRouteView(status: Status, parameters: URLSearchParams): Promise<View> {
  const answer = await unless(404, get("bgp/verdict", { route: parameters.get("route") ?? "" }));
  const judged = answer as LiveVerdict | undefined;
  return liveRouteView(parameters, judged, judged && (await explanation(judged.verdict, status)));
}
