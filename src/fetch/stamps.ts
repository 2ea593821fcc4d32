let last = 0;

/** A number that no repository has been stamped with before. */
export function newStamp(): number {
  return ++last;
}
