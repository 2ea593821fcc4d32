/** Our reason for each difference from another cache. Nothing is known of the other's reasons. */

import { formatTime } from "../base/time.js";
import { type Identified, idOf, type PayloadChange } from "../payloads/changes.js";
import type { PayloadJson } from "../payloads/kinds/kind.js";
import type { Snapshot } from "../payloads/snapshot.js";
import type { LocatedFinding } from "../store/finding-query.js";
import type { HistoryEvent } from "../store/history/query.js";
import { type Longest, type Losses, lossFinder } from "./losses.js";

/** docs/migrating.md says what each means. */
export type DifferenceCause =
  | "exception"
  | "rejected"
  | "filtered"
  | "trust-anchor"
  | "ca"
  | "repository"
  | "not-carried"
  | "time"
  | "unexplained";

export interface Reason {
  cause: DifferenceCause;
  /** Of the finding, if there is one. */
  code: string | null;
  uri: string | null;
  detail: string;
}

export interface Table {
  name: string;
  /** Its `builtAt` is when it was validated. */
  snapshot: Snapshot;
}

/** What our cache knows beyond its table. */
export interface Grounds {
  trustAnchors: readonly { name: string; ok: boolean; error: string | null; uri: string }[];
  vrpPolicy?: { longest: Longest } | undefined;
  findings: readonly LocatedFinding[];
  exceptions: readonly {
    type: string;
    payload: PayloadJson;
    effect: string;
    file: string | null;
  }[];
  /** Since a little before the other's table was made, newest first. */
  events: readonly HistoryEvent[];
}

export interface ComparisonFacts {
  ours: Table;
  theirs: Table;
  grounds: Grounds;
  /** The trust anchors, by each side's own names, of which the other side has no VRP at all. */
  unshared: { ours: ReadonlySet<string>; theirs: ReadonlySet<string> };
  /** The types of which the other has none. */
  lacking: ReadonlySet<string>;
}

function reason(cause: DifferenceCause, detail: string, uri: string | null = null): Reason {
  return { cause, code: null, uri, detail };
}

function byFinding(cause: DifferenceCause, found: LocatedFinding | undefined): Reason | undefined {
  return found && { cause, code: found.code, uri: found.uri, detail: found.message };
}

/** A CA whose repository cannot be fetched fails for that reason. */
function byCaOrRepository({ ca, repository }: Losses): Reason | undefined {
  const isRejected = ca && !ca.code.startsWith("point.");
  return isRejected
    ? byFinding("ca", ca)
    : (byFinding("repository", repository) ?? byFinding("ca", ca));
}

/** In the changes that it is given, "announced" is what only we have, and "withdrawn" what only they have. */
export class Causes {
  readonly #facts: ComparisonFacts;
  readonly #lossesOf: (record: Identified) => Losses;
  readonly #exceptions: Map<string, Grounds["exceptions"][number]>;
  readonly #lastEvents: Map<string, HistoryEvent>;

  constructor(facts: ComparisonFacts) {
    const { findings, exceptions, events, vrpPolicy } = facts.grounds;
    this.#facts = facts;
    this.#lossesOf = lossFinder(findings, vrpPolicy?.longest);
    this.#exceptions = new Map(exceptions.map((it) => [idOf(it.type, it.payload), it]));
    this.#lastEvents = new Map(events.toReversed().map((it) => [idOf(it.type, it.payload), it]));
  }

  of(difference: PayloadChange): Reason {
    const exception = this.#exceptions.get(difference.id);
    if (exception)
      return reason(
        "exception",
        `a local exception has ${exception.effect} it here`,
        exception.file,
      );
    const found =
      difference.change === "announced" ? this.#onlyOurs(difference) : this.#notOurs(difference);
    return found ?? this.#byTimes();
  }

  #onlyOurs(difference: PayloadChange): Reason | undefined {
    const { theirs, unshared, lacking } = this.#facts;
    const { ta, expires } = difference.payload;
    if (lacking.has(difference.type))
      return reason(
        "not-carried",
        "the other has none of this kind; it may have to be switched on there",
      );
    if (ta !== undefined && unshared.ours.has(ta))
      return reason("trust-anchor", `the other has none of the VRPs of our trust anchor ${ta}`);
    if (expires !== null && expires < theirs.snapshot.builtAt)
      return reason("time", "it had run out by the time that the other's table was made");
    const { ca, repository } = this.#lossesOf(difference);
    const heldOver = ca?.code === "point.last-good" ? ca : undefined;
    return this.#byHistory(difference) ?? byCaOrRepository({ ca: heldOver, repository });
  }

  /** They have it, and we have none or another. */
  #notOurs(difference: PayloadChange): Reason | undefined {
    const { expires } = difference.before ?? difference.payload;
    const losses = this.#lossesOf(difference);
    const certain = byFinding("rejected", losses.object) ?? byFinding("filtered", losses.filter);
    if (certain) return certain;
    if (expires !== null && expires < this.#facts.ours.snapshot.builtAt)
      return reason("time", "it had run out by the time that our table was made");
    return (
      this.#byHistory(difference) ??
      this.#byTrustAnchor(difference, losses) ??
      byCaOrRepository(losses) ??
      byFinding("rejected", losses.overclaim)
    );
  }

  #byTrustAnchor(
    { payload: { ta } }: PayloadChange,
    { ca, repository }: Losses,
  ): Reason | undefined {
    const { unshared, grounds } = this.#facts;
    const isUnshared = ta !== undefined && unshared.theirs.has(ta);
    const failed = grounds.trustAnchors.filter(({ ok }) => !ok);
    // A CCR and RTR name no trust anchors, and another cache may have other names for ours.
    const mayBeAny = isUnshared || ((ta ?? "unknown") === "unknown" && !ca && !repository);
    const anchor = failed.find(({ name }) => name === ta) ?? (mayBeAny ? failed[0] : undefined);
    if (anchor)
      return reason(
        "trust-anchor",
        `our trust anchor ${anchor.name} gives nothing: ${anchor.error}`,
        anchor.uri,
      );
    const isOurs = grounds.trustAnchors.some(({ name }) => name === ta);
    if (isUnshared && !isOurs)
      return reason("trust-anchor", `we have none of the VRPs of the other's trust anchor ${ta}`);
    return undefined;
  }

  /** For a change that its CA made, and that the other may not have seen yet. */
  #byHistory({ id }: PayloadChange): Reason | undefined {
    const event = this.#lastEvents.get(id);
    const byCa = [
      "published",
      "restored",
      "removed",
      "revoked",
      "expired",
      "ca-removed",
      "upstream",
    ];
    if (!event || !byCa.includes(event.cause)) return undefined;
    const detail = `${event.change} here at ${formatTime(event.time)} (${event.cause}), which the other had not yet fetched`;
    return reason("time", detail);
  }

  #byTimes(): Reason {
    const ours = this.#facts.ours.snapshot.builtAt;
    const theirs = this.#facts.theirs.snapshot.builtAt;
    if (ours === theirs)
      return reason("unexplained", "we know of no fault, and both tables are of the same time");
    const distance = `${Math.abs(ours - theirs)} s ${theirs > ours ? "newer" : "older"}`;
    return reason(
      "time",
      `we know of no fault, and the other's table is ${distance}; compare again after both have refreshed`,
    );
  }
}
