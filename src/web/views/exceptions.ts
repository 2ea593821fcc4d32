import { get, type Status } from "../api.js";
import { payloadLink } from "../history.js";
import { FULL_PAGE, paged, table } from "../lists.js";
import { badge, card, quiet, titled, type View } from "../parts.js";
import { asLink, code, joined, searchLink, when } from "../words.js";

const TITLE = "Local exceptions";

export async function exceptionsView({ slurm, now }: Status): Promise<View> {
  if (slurm.files.length === 0)
    return titled(
      TITLE,
      "None is loaded. They are given with --slurm, or by pathlet exceptions add.",
    );
  const effects = table(
    await paged("exceptions", {}, (page) => page.effects),
    {
      Payload: payloadLink,
      Effect: ({ effect }) => badge(effect === "removed" ? "warn" : "neutral", effect),
      File: ({ file }) => (file === null ? "–" : code(file)),
    },
    FULL_PAGE,
  );
  const timed = table(
    { name: "timed", items: (await get("exceptions", { limit: 1 })).timed },
    {
      ID: ({ id }) => code(id),
      Exception: ({ action, prefix, maxLength, asn, needless }) => [
        `${action} `,
        searchLink(prefix),
        maxLength !== null && ` up to /${maxLength}`,
        asn !== null && [" ", asLink(asn)],
        needless && [" ", badge("warn", "needless: the RPKI now says the same")],
      ],
      Ends: ({ until }) => when(until, now),
      By: ({ user }) => user,
      Comment: ({ comment }) => comment,
    },
  );
  return titled(
    TITLE,
    [joined(slurm.files.map(code)), ", last read ", when(slurm.loadedAt)],
    timed && card("Timed exceptions", timed),
    card("What they do to the table", effects ?? quiet("They change nothing.")),
  );
}
