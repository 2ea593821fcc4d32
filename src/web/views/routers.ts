import { type Answers, get, type Status, unless } from "../api.js";
import { type Content, element } from "../dom.js";
import { FULL_PAGE, table } from "../lists.js";
import { routeCount } from "../live-routes.js";
import { badge, cards, titled, type View } from "../parts.js";
import { code, when } from "../words.js";

function rtrTable(items: Answers["routers"]["routers"], status: Status): Content {
  return table(
    { name: "RTR", items },
    {
      Router: (it) => code(it.address),
      Session: (it) => [
        it.transport.toUpperCase(),
        it.version !== null && `, version ${it.version}`,
        it.fc && ", with intents",
      ],
      State: ({ serial }) => {
        if (serial === null) return badge("neutral", "has no table");
        return serial === status.table?.serial
          ? badge("good", "current")
          : badge("warn", `at serial ${serial}`);
      },
      Connected: (it) => when(it.connectedAt),
      "Last query": (it) => when(it.lastQueryAt),
    },
    FULL_PAGE,
  );
}

function bmpTable({ routers, peers }: Answers["bgp/peers"]): Content {
  const sum = (router: string, member: "routes" | "failing"): number =>
    peers.filter((it) => it.router === router).reduce((total, it) => total + it[member], 0);
  return table(
    { name: "BMP", items: routers },
    {
      Router: (it) => [
        it.name && [element("strong", "", it.name), " "],
        code(it.router),
        it.description && element("small", "", it.description),
      ],
      Source: (it) => ({ bmp: "BMP", file: "A file", "ris-live": "RIS Live" })[it.source],
      State: (it) => [
        it.up ? badge("good", "up") : badge("bad", "down"),
        it.error && element("small", "", it.error),
      ],
      Since: (it) => when(it.since),
      Routes: ({ router, up }) => routeCount({ router }, sum(router, "routes"), up),
      Failing: ({ router, up }) =>
        routeCount({ router, failing: "true" }, sum(router, "failing"), up),
    },
    FULL_PAGE,
  );
}

export async function routersView(status: Status): Promise<View> {
  const [{ routers }, live] = await Promise.all([get("routers"), unless(503, get("bgp/peers"))]);
  return titled(
    "Routers",
    undefined,
    cards(
      ["Routers that get the table", rtrTable(routers, status), "No router is connected by RTR."],
      [
        "Routers that report their routes",
        live && bmpTable(live),
        status.liveRoutes &&
          (live ? "No router reports its routes." : "The live routes cannot be read at present."),
      ],
    ),
  );
}
