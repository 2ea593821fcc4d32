/** The bytes of the file that `audit` or `suggest` reads, with a progress line on a terminal. */
import { createReadStream } from "node:fs";
import type { Readable } from "node:stream";
import { grouped, statInputFile } from "../../base/text.js";

export interface DumpInput {
  readonly name: string;
  /** Progress shows while these are being read. */
  chunks(routesSoFar: () => number, showProgress: boolean): AsyncGenerator<Uint8Array>;
}

function openStream(path: string): { stream: Readable; size: number } {
  if (path === "-") return { stream: process.stdin, size: 0 };
  const { size } = statInputFile(path);
  return { stream: createReadStream(path, { highWaterMark: 128 * 1024 }), size };
}

export function openDump(path: string): DumpInput {
  const { stream, size } = openStream(path);
  return {
    name: path === "-" ? "standard input" : path,
    async *chunks(routesSoFar, showProgress) {
      if (!showProgress) return yield* stream;
      const { Presets, SingleBar } = await import("cli-progress");
      const format = `${size > 0 ? "{bar} {percentage}%  " : ""}{duration_formatted}  {routes} routes`;
      const bar = new SingleBar(
        { format, barsize: 24, clearOnComplete: true, linewrap: true },
        Presets.shades_classic,
      );
      bar.start(size, 0, { routes: 0 });
      try {
        for await (const chunk of stream) {
          yield chunk;
          bar.increment(chunk.length, { routes: grouped(routesSoFar()) });
        }
      } finally {
        bar.stop();
      }
    },
  };
}
