/** What the tab keeps beside the address. */

/** It is kept with its entry of the browser's history, so Back and a reload have it, and a shared link does not. */
export interface Kept {
  /** How a paste was read. */
  notes?: readonly string[];
  /** A paste that was refused, or a SLURM file. */
  text?: string;
}

export const kept = (): Kept => history.state ?? {};

/** The operator's own AS is the same for every route. */
export function ownAs(): string | undefined {
  return sessionStorage.getItem("local") || undefined;
}

export function keepOwnAs(text: string | null | undefined): void {
  if (typeof text === "string") sessionStorage.setItem("local", text);
}
