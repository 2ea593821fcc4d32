/**
 * The memory to move to another thread rather than copy: the sender must be done with these arrays.
 * Small ones may share theirs with others, and are cheap to copy.
 */
export function handedOver(arrays: Iterable<ArrayBufferView>): ArrayBuffer[] {
  return [...arrays].filter((it) => it.byteLength > 1 << 16).map((it) => it.buffer as ArrayBuffer);
}
