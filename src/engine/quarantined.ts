import { formatTime } from "../base/time.js";
import { fixedGenerations } from "../fetch/generation.js";
import { normalRepositoryUri, repositoryOf } from "../resources/uri.js";
import { type Repositories, refusedRepository } from "../store/fetched.js";

/** A repository that the engine was working on when it ended. */
export interface Quarantined {
  uri: string;
  until: number;
  /** How often that has happened. From the second time, its delegated CAs' last good states are not read either. */
  strikes: number;
}

/** The same repositories, but that these hold nothing. */
export function withoutQuarantined(
  repositories: Repositories,
  quarantined: readonly Quarantined[],
): Repositories {
  if (quarantined.length === 0) return repositories;
  return {
    anchor: (tal, usable) => repositories.anchor(tal, usable),
    get waitsForFetches() {
      return repositories.waitsForFetches;
    },
    whereToRead(ca, budget, dormant) {
      const uri = normalRepositoryUri(repositoryOf(ca));
      const entry = quarantined.find((it) => it.uri === uri);
      if (!entry) return repositories.whereToRead(ca, budget, dormant);
      const detail = `${uri}, until ${formatTime(entry.until)} or a SIGHUP`;
      const refused = refusedRepository(
        ["repository.quarantined", detail],
        fixedGenerations.quarantined,
      );
      return { repository: { ...refused, withoutLastGood: entry.strikes > 1 && budget.delegated } };
    },
  };
}
