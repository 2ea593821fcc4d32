import type { Status } from "../api.js";
import { payloadLink } from "../history.js";
import { FULL_PAGE, paged, table } from "../lists.js";
import { badge, card, quiet, titled, type View } from "../parts.js";
import { code, joined, when } from "../words.js";

const TITLE = "Local exceptions";

export async function exceptionsView({ slurm }: Status): Promise<View> {
  if (slurm.files.length === 0)
    return titled(TITLE, "None is loaded. They are given with --slurm.");
  const effects = table(
    await paged("exceptions", {}, (page) => page.effects),
    {
      Payload: payloadLink,
      Effect: ({ effect }) => badge(effect === "removed" ? "warn" : "neutral", effect),
      File: ({ file }) => (file === null ? "–" : code(file)),
    },
    FULL_PAGE,
  );
  return titled(
    TITLE,
    [joined(slurm.files.map(code)), ", last read ", when(slurm.loadedAt)],
    card("What they do to the table", effects ?? quiet("They change nothing.")),
  );
}
