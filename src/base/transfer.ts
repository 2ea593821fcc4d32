/** Arrays of many megabytes, such as a table of VRPs, which should be in memory only once. */
import { MessageChannel } from "node:worker_threads";

/** A smaller array may share its memory with others, and is cheap to copy anyway. */
const SMALLEST_BYTES = 1 << 16;

/** The memory to move to another thread rather than copy. The sender must be done with these arrays. */
export function transferList(arrays: Iterable<ArrayBufferView>): ArrayBuffer[] {
  return [...arrays]
    .filter((it) => it.byteLength > SMALLEST_BYTES)
    .map((it) => it.buffer as ArrayBuffer);
}

/** Frees these arrays now, by sending them nowhere. Otherwise they stay until the next full collection. */
export function release(arrays: Iterable<ArrayBufferView>): void {
  const buffers = transferList(arrays);
  if (buffers.length === 0) return;
  const { port1 } = new MessageChannel();
  port1.close();
  port1.postMessage(null, buffers);
}
