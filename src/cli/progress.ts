/** One line on a terminal that shows a refresh at work. */

import { grouped } from "../base/text.js";
import type { Progress } from "../engine/reports.js";

export interface ProgressLine {
  update(progress: Progress): void;
  stop(): void;
}

function describe(progress: Progress): string {
  const parts = [
    `${grouped(progress.pointsDone)}/${grouped(progress.pointsKnown)} CAs`,
    `${grouped(progress.objectsChecked)} objects`,
  ];
  if (progress.repositoriesKnown > 0) {
    parts.push(`${progress.repositoriesFetched}/${progress.repositoriesKnown} repositories`);
    parts.push(`${grouped(Math.round(progress.bytesFetched / 1e6))} MB`);
  }
  return parts.join(", ");
}

/** Nothing unless standard error is a terminal. */
export async function startProgress(): Promise<ProgressLine | undefined> {
  if (!process.stderr.isTTY) return undefined;
  const { Presets, SingleBar } = await import("cli-progress");
  const format = "{bar} {duration_formatted}  {text}";
  const bar = new SingleBar(
    { format, barsize: 12, clearOnComplete: true, linewrap: true, forceRedraw: true },
    Presets.shades_classic,
  );
  bar.start(1, 0, { text: "starting" });
  return {
    update(progress) {
      bar.setTotal(Math.max(1, progress.pointsKnown));
      bar.update(progress.pointsDone, { text: describe(progress) });
    },
    stop: () => bar.stop(),
  };
}
