import { mechanisms, states } from "../../verify/verdicts.js";
import { get, type Query, type Status } from "../api.js";
import { type Content, element } from "../dom.js";
import { filtersIn, optionsFrom } from "../forms.js";
import { ownAs } from "../kept.js";
import { FULL_PAGE, table } from "../lists.js";
import {
  loadRoutes,
  missingRoutesNotice,
  NO_LIVE_ROUTES,
  type Peer,
  routeColumns,
  routeCount,
  whyIncomplete,
} from "../live-routes.js";
import { badge, card, notice, quiet, titled, type View } from "../parts.js";
import { routeForm } from "../route-form.js";
import { mechanismNames } from "../route-picture.js";
import { asLink, code, count, joined } from "../words.js";

const stateWords = [...new Set(mechanisms.flatMap((it) => states[it])), "pending"];
const matches = {
  overlapping: "overlap it",
  exact: "equal it",
  covering: "cover it",
  within: "lie within it",
};

/** What each of a peer's counts counts. */
const counted: Record<"routes" | "failing" | "pending", Query> = {
  routes: {},
  failing: { failing: "true" },
  pending: { state: "pending" },
};

function peerState({ up, complete, error }: Peer): Content {
  if (!up) return badge("bad", "down");
  if (error) return [badge("warn", "up, with a fault"), element("small", "", error)];
  return complete ? badge("good", "up") : badge("neutral", "no End-of-RIB yet");
}

function peerTable(items: readonly Peer[]): Content {
  const counter =
    (name: keyof typeof counted) =>
    (it: Peer): Content =>
      routeCount(
        { router: it.router, peer: it.address, rib: it.rib, ...counted[name] },
        it[name],
        !it.error,
      );
  return table(
    { name: "peers", items },
    {
      Peer: (it) => [
        asLink(it.asn),
        " ",
        code(it.address),
        element("small", "", it.role ?? "role unknown"),
      ],
      Router: (it) => [
        it.routerName ?? it.router,
        element("small", "", joined([it.distinguisher, it.rib].filter(Boolean))),
      ],
      State: peerState,
      Routes: counter("routes"),
      Failing: counter("failing"),
      Pending: counter("pending"),
    },
  );
}

export async function routesView(status: Status, parameters: URLSearchParams): Promise<View> {
  const verify = card("Verify any route", routeForm({ local: ownAs() }));
  if (!status.liveRoutes)
    return titled("Routes", undefined, notice("neutral", NO_LIVE_ROUTES), verify);
  const overview = await get("bgp/peers");
  const { peers } = overview;
  const { query, form } = await filtersIn(parameters, "bgp/routes", {
    failing: ["Show", { "": "all routes", true: "those that fail", false: "those that pass" }],
    prefix: ["Prefix", "any"],
    match: ["Routes that", matches],
    originAs: ["Origin AS", "any"],
    asn: ["AS on the path", "any"],
    check: ["Check", { "": "any", ...mechanismNames }],
    state: ["State", optionsFrom(stateWords)],
    router: ["Router", "any"],
    peer: ["Peer", "any"],
    rib: ["RIB", optionsFrom([...new Set(peers.map(({ rib }) => rib))])],
  });
  const routes = await loadRoutes({ match: "overlapping", ...query });
  const sum = (name: keyof typeof counted): Content => {
    const total = peers.reduce((all, peer) => all + peer[name], 0);
    return [`${name}: `, routeCount(counted[name], total, !whyIncomplete(overview))];
  };
  const list = table(routes, routeColumns(), FULL_PAGE);
  return titled(
    "Routes",
    joined([sum("routes"), sum("failing"), sum("pending")], " · "),
    await missingRoutesNotice(),
    card(
      "Live routes",
      form,
      quiet(list ? `${count(routes.total ?? 0, "route")} found` : "No route matches."),
      list,
    ),
    card("Peers", peerTable(peers) ?? quiet("No router has reported a peer.")),
    verify,
  );
}
