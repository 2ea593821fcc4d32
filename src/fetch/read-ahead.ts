/**
 * Has the kernel read many small files side by side, so that the engine finds them in memory. Where
 * they are there already that costs more than it saves, so it is done only after reads were slow.
 */
import { closeSync, read } from "node:fs";

const SLOW_MILLISECONDS = 0.025;
/** One slow read may be a thread that lost its core. */
const SLOW_IN_A_ROW = 3;
/** After that many directories, one is read plainly, which tells whether the disk is still slow. */
const DIRECTORIES_AHEAD = 256;
const FILES_AT_ONCE = 32;

const sink = Buffer.allocUnsafeSlow(16_384);
/** Gives a descriptor, or undefined for a file that cannot be opened. */
type Open = () => number | undefined;
const waiting: { files: Open[]; reading: number; done(): void }[] = [];
let [slowReads, directoriesLeft, reading] = [0, 0, 0];

export function noteRead(milliseconds: number): void {
  slowReads = milliseconds > SLOW_MILLISECONDS ? slowReads + 1 : 0;
  if (slowReads >= SLOW_IN_A_ROW) directoriesLeft = DIRECTORIES_AHEAD;
}

export const isDiskSlow = (): boolean => directoriesLeft > 0;

function readMore(): void {
  for (let order = waiting[0]; order && reading < FILES_AT_ONCE; order = waiting[0]) {
    const file = order.files.pop()?.();
    if (order.files.length === 0) waiting.shift();
    const endIfLast = (): void => {
      if (order.files.length + order.reading === 0) order.done();
    };
    if (file === undefined) {
      endIfLast();
      continue;
    }
    reading++;
    order.reading++;
    // A failure is met again by the read that counts.
    read(file, sink, 0, sink.length, null, () => {
      closeSync(file);
      reading--;
      order.reading--;
      endIfLast();
      readMore();
    });
  }
}

export function readAhead(files: Open[]): Promise<void> {
  directoriesLeft = Math.max(0, directoriesLeft - 1);
  return new Promise((done) => {
    waiting.push({ files, reading: 0, done });
    readMore();
  });
}
