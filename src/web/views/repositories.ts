import { type Answers, get, type Status, unless } from "../api.js";
import { type Content, element } from "../dom.js";
import { FULL_PAGE, table } from "../lists.js";
import { badge, cards, titled, type View } from "../parts.js";
import { count, shortLink, when } from "../words.js";

type Repository = Answers["repositories"]["repositories"][number];

const tones = { failing: "bad", fetching: "neutral", ok: "good" } as const;

export function repositoryTable(repositories: readonly Repository[]): Content {
  // One that is being fetched keeps its place, or rows would jump at each refresh.
  const rank = (it: Repository): number => (it.error ? 0 : 1);
  const items = repositories.toSorted((a, b) => rank(a) - rank(b) || a.uri.localeCompare(b.uri));
  const columns = {
    Repository: (it: Repository) => [shortLink(it.uri), it.error && element("small", "", it.error)],
    State: (it: Repository) => badge(tones[it.state], it.state),
    Protocol: (it: Repository) =>
      element("span", "word", it.protocol === "rrdp" ? "RRDP" : "rsync"),
    "Last success": (it: Repository) => when(it.lastSuccess),
  };
  return table({ name: "repositories", items }, columns, FULL_PAGE);
}

export async function repositoriesView({ source }: Status): Promise<View> {
  const [{ repositories }, dead] = await Promise.all([
    get("repositories"),
    unless(503, get("non-functional-cas")),
  ]);
  const deadCas = table(
    { name: "dead CAs", items: dead?.cas ?? [] },
    {
      Certificate: (it) => [shortLink(it.uri), element("small", "", it.reason)],
      "Trust anchor": (it) => it.trustAnchor,
      Since: (it) => [
        it.since === null ? "–" : when(it.since),
        it.dormant && [" ", badge("neutral", "dormant")],
      ],
    },
  );
  const failing = repositories.filter(({ state }) => state === "failing").length;
  const summaries = {
    repositories: `${count(repositories.length, "repository", "repositories")}, ${count(failing)} failing`,
    mirror: "This cache reads a local mirror, and fetches nothing.",
    upstream:
      "This cache takes its table from another, and fetches only its partners' repositories.",
  };
  return titled(
    "Repositories",
    summaries[source],
    cards(
      [
        "Repositories",
        repositoryTable(repositories),
        source === "repositories" && "None has been fetched yet.",
      ],
      ["CAs that give nothing", deadCas, dead && source !== "upstream" && "Every CA is in force."],
    ),
  );
}
