/** What a CA has published, until when, and what is due. It holds no key, so it can be shown to anyone. */
import { formatTime } from "../../base/time.js";
import { formatResources } from "../../resources/ranges.js";
import { withoutSecrets } from "../../resources/uri.js";
import { nextStepAt } from "./roll.js";
import type { ResourceClass, State, SyncRecord } from "./state.js";

export interface ClassStatus {
  name: string;
  key: string;
  /** Null until the parent has issued one. */
  certificate: { uri: string; notAfter: number; resources: string[] } | null;
  /** `nextStep` is null while the roll waits for a peer. */
  roll: { stage: "staging" | "retiring"; otherKey: string; nextStep: number | null } | null;
}

export interface CaStatus {
  handle: string;
  parent: { handle: string; uri: string } | null;
  repository: { base: string; uri: string } | null;
  hasLeft: boolean;
  classes: ClassStatus[];
  objects: { uri: string; notAfter: number; renewAt: number }[];
  /** Whether the repository was last seen to hold just those objects. */
  published: boolean;
  /** When a sync next has something to do, and when something runs out if none runs. Null if never. */
  due: number | null;
  expires: number | null;
  lastSync: SyncRecord | null;
  /** None if all is well. */
  problems: string[];
}

const earliest = (times: readonly number[]): number | null =>
  times.length === 0 ? null : times.reduce((a, b) => Math.min(a, b));

function classStatus(state: State, held: ResourceClass): ClassStatus {
  const { id, certificate } = held.current;
  const other = held.new ?? held.old;
  return {
    name: held.name,
    key: id,
    certificate: certificate
      ? {
          uri: certificate.uri,
          notAfter: certificate.notAfter,
          resources: Object.values(formatResources(certificate.resources)).flat(),
        }
      : null,
    roll: other
      ? {
          stage: held.new ? "staging" : "retiring",
          otherKey: other.id,
          nextStep: nextStepAt(state, held) ?? null,
        }
      : null,
  };
}

export function statusOf(state: State, now: number): CaStatus {
  const { handle, parent, repository, lastSync, hasLeft = false } = state;
  const classes = state.classes.map((held) => classStatus(state, held));
  const objects = Object.entries(state.objects)
    .map(([uri, { notAfter, renewAt }]) => ({ uri, notAfter, renewAt }))
    .sort((a, b) => (a.uri < b.uri ? -1 : 1));
  const expires = earliest(
    [...objects, ...classes.flatMap((it) => it.certificate ?? [])].map((it) => it.notAfter),
  );
  const problems = [...(lastSync?.failures ?? ["no sync has run yet"])];
  if (!state.isPublished) problems.push("the repository has not confirmed the latest objects");
  if (expires !== null && expires < now)
    problems.push(`a certificate or object ran out at ${formatTime(expires)}`);
  return {
    handle,
    parent: parent
      ? { handle: parent.parentHandle, uri: withoutSecrets(new URL(parent.serviceUri)) }
      : null,
    repository: repository
      ? { base: repository.base, uri: withoutSecrets(new URL(repository.serviceUri)) }
      : null,
    hasLeft,
    classes,
    objects,
    published: state.isPublished,
    due: earliest([
      ...objects.map(({ renewAt }) => renewAt),
      ...classes.flatMap(({ roll }) => roll?.nextStep ?? []),
    ]),
    expires,
    lastSync: lastSync ?? null,
    problems,
  };
}
