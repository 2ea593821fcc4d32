/** Every export format, by the name that `--format` and the HTTP routes use. */

import { payloadStates, writeCcr } from "../ccr/write.js";
import type { KindName } from "../kinds/index.js";
import type { Snapshot } from "../snapshot.js";
import type { Background } from "./background.js";
import { birdIntents } from "./bird-intents.js";
import * as routinator from "./routinator.js";
import { summary } from "./routinator-summary.js";
import * as rpkiClient from "./rpki-client.js";
import { slurm } from "./slurm.js";
import { inChunks } from "./text.js";

export type Chunk = string | Uint8Array;

export interface Format<Piece = Chunk> {
  contentType: string;
  /**
   * Chunks of about 64 kB, made as they are asked for. The same snapshot gives the same text.
   * Only Routinator's two JSONs heed `omit`: the other formats have a fixed shape.
   */
  write(snapshot: Snapshot, omit?: ReadonlySet<KindName>, background?: Background): Iterable<Piece>;
}

function format(contentType: string, pieces: Format<string>["write"]): Format<string> {
  return { contentType, write: (...args) => inChunks(pieces(...args)) };
}

const ccr: Format<Uint8Array> = {
  contentType: "application/rpki-ccr",
  write: (snapshot, _omit, { ccr } = {}) =>
    writeCcr(ccr?.producedAt ?? snapshot.builtAt, ccr?.states ?? payloadStates(snapshot)),
};

const JSON_TYPE = "application/json";
const CSV_TYPE = "text/csv;charset=utf-8;header=present";
const TEXT_TYPE = "text/plain; charset=utf-8";

export const formats = {
  json: format(JSON_TYPE, (snapshot, _omit, more) => rpkiClient.json(snapshot, more?.ccrHashes)),
  csv: format(CSV_TYPE, rpkiClient.csv),
  bird: format(TEXT_TYPE, rpkiClient.bird),
  bird2: format(TEXT_TYPE, rpkiClient.bird2),
  openbgpd: format(TEXT_TYPE, rpkiClient.openbgpd),
  ccr,
  slurm: format(JSON_TYPE, slurm),
  "bird-intents": format(TEXT_TYPE, birdIntents),
  "routinator-json": format(JSON_TYPE, routinator.json),
  "routinator-csv": format(CSV_TYPE, routinator.csv),
  "routinator-bird2": format(TEXT_TYPE, routinator.bird2),
  "routinator-openbgpd": format(TEXT_TYPE, routinator.openbgpd),
  jsonext: format(JSON_TYPE, (snapshot, omit, more) =>
    routinator.jsonext(snapshot, omit, more?.sources),
  ),
  summary: format(TEXT_TYPE, (snapshot, _omit, more) =>
    summary(snapshot, more?.trustAnchors ?? []),
  ),
} satisfies Record<string, Format>;

export type FormatName = keyof typeof formats;
