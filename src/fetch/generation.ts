/** A directory's generation changes whenever its files may have, so that its CA is read again. */
let last = 0;

/** A number that no directory has had before. */
export function newGeneration(): number {
  return ++last;
}

/** Of the repositories that have no files, by the reason why. */
export const fixedGenerations = {
  nothing: 0,
  tooMany: -1,
  pending: -2,
  quarantined: -3,
  skipped: -4,
} as const;
