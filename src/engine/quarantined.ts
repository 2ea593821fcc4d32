import { formatTime } from "../base/time.js";
import type { Budget } from "../budget/budget.js";
import { fixedGenerations } from "../fetch/generation.js";
import { normalRepositoryUri, repositoryOf } from "../resources/uri.js";
import { type CaPlace, type Repository, refusedRepository } from "../store/fetched.js";

/** A repository that the engine was working on when it ended. */
export interface Quarantined {
  uri: string;
  until: number;
  /** How often that has happened. From the second time, its delegated CAs' last good states are not read either. */
  strikes: number;
}

/** Undefined unless the CA's repository is one of these. */
export function quarantineOf(
  quarantined: readonly Quarantined[],
  ca: CaPlace,
  budget: Budget,
): Repository | undefined {
  const entry = quarantined.find(({ uri }) => uri === normalRepositoryUri(repositoryOf(ca)));
  if (!entry) return undefined;
  const detail = `${entry.uri}, until ${formatTime(entry.until)} or a SIGHUP`;
  const refused = refusedRepository(
    ["repository.quarantined", detail],
    fixedGenerations.quarantined,
  );
  return { ...refused, withoutLastGood: entry.strikes > 1 && budget.delegated };
}
