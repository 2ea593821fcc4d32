import { formatTime } from "../base/time.js";
import { fixedGenerations } from "../fetch/generation.js";
import { normalRepositoryUri, repositoryOf } from "../resources/uri.js";
import { refusedRepository, type Source } from "../store/fetched.js";

/** A repository that the engine was working on when it ended. */
export interface Quarantined {
  uri: string;
  until: number;
  /** How often that has happened. From the second time, its delegated CAs' last good states are not read either. */
  strikes: number;
}

/** The source, less these repositories. */
export function withoutQuarantined(source: Source, quarantined: readonly Quarantined[]): Source {
  if (quarantined.length === 0) return source;
  return {
    anchor: (tal, usable) => source.anchor(tal, usable),
    get waitsForFetches() {
      return source.waitsForFetches;
    },
    whereToRead(ca, budget, dormant) {
      const uri = normalRepositoryUri(repositoryOf(ca));
      const entry = quarantined.find((it) => it.uri === uri);
      if (!entry) return source.whereToRead(ca, budget, dormant);
      const detail = `${uri}, until ${formatTime(entry.until)} or a SIGHUP`;
      const refused = refusedRepository(
        ["repository.quarantined", detail],
        fixedGenerations.quarantined,
      );
      return { repository: { ...refused, withoutLastGood: entry.strikes > 1 && budget.delegated } };
    },
  };
}
