/** Why an object stopped or began to give its payload, from the trees before and after a change. */

import { formatTime } from "../../base/time.js";
import { type Finding, finding, isError } from "../../findings.js";
import type { Reason } from "../../history/causes.js";
import type { PointStore } from "../../store/points.js";
import { judgePoint } from "../../validation/verdicts.js";
import {
  chainExpiry,
  chainTo,
  type Giver,
  type Source,
  type SourceHead,
  type Sources,
} from "./sources.js";

export type Why = Omit<Reason, "owner">;

export interface Trees {
  before: Sources;
  /** The same as `before`, unless a refresh has been taken in. */
  after: Sources;
  now: number;
  points: PointStore;
  /** For a trust anchor that is in only one of the trees: why, if it is not that its certificate came or went. */
  settingBehind(trustAnchor: string): Why | undefined;
  anchorFault(trustAnchor: string): string;
}

/** What a publication point holds now. */
interface Listing {
  revoked: ReadonlySet<string>;
  files: Map<string, { serial: string | undefined; error: Finding | undefined }>;
}

const manifestOf = ({ directory, manifest }: SourceHead): string => directory + manifest;
const sentence = (text: string): string => (text.endsWith(".") ? text : `${text}.`);
const describe = ({ code, message }: Finding): string => sentence(`${message} (${code})`);

function certificateRanOut({ uri, notAfter }: SourceHead["certificate"]): Why {
  const detail = `This CA certificate ran out at ${formatTime(notAfter)}.`;
  return { cause: "ca-failed", uri, detail };
}

/** Why a CA that was in force at its last reading no longer is. */
function lapseOf(head: SourceHead, now: number): Why | undefined {
  const { certificate, expires, earlyCrl, failure } = head;
  const cause = "ca-failed";
  if (certificate.notAfter < now && (failure || certificate.notAfter <= expires))
    return certificateRanOut(certificate);
  if (failure)
    return { cause, uri: failure.uri, detail: sentence(`This CA gives nothing: ${failure.text}`) };
  if (expires >= now) return undefined;
  const detail = `This ${earlyCrl ? "CRL" : "manifest"} went stale at ${formatTime(expires)}.`;
  return { cause, uri: earlyCrl ?? manifestOf(head), detail };
}

export class TreeCauses {
  readonly #trees: Trees;
  readonly #listings = new Map<number, Listing>();
  readonly #chainFaults = new Map<Source, Why | undefined>();

  constructor(trees: Trees) {
    this.#trees = trees;
  }

  /** `giver` is from the tree before. */
  whyGone(giver: Giver): Why {
    const { before, now } = this.#trees;
    const { uri, source, serial, notAfter } = giver;
    const expired = (): Why => ({
      cause: "expired",
      uri,
      detail: `Its certificate ran out at ${formatTime(notAfter)}.`,
    });
    const expiredFirst = notAfter < now && notAfter < chainExpiry(source, before);
    if (!this.#chainFaults.has(source)) this.#chainFaults.set(source, this.#chainFault(source));
    const chainFault = this.#chainFaults.get(source);
    if (chainFault) return expiredFirst ? expired() : chainFault;

    const { revoked, files } = this.#listing(source.point);
    const file = files.get(uri);
    const rejected =
      file?.error &&
      ({ cause: "rejected", uri, detail: `It is now invalid: ${describe(file.error)}` } as const);
    if (rejected && file.serial !== serial) return rejected;
    if (revoked.has(serial))
      return { cause: "revoked", uri, detail: "Its certificate is on the CRL." };
    if (notAfter < now) return expired();
    const detail = file
      ? "A new object has taken its place, and does not give it."
      : "It has left the manifest.";
    return rejected ?? { cause: "removed", uri, detail };
  }

  /** `giver` is from the tree after. `gaveBefore` if its CA gave the payload until a part of its chain ran out. */
  whyCame(giver: Giver, gaveBefore: boolean): Why {
    const { before, after, now, settingBehind } = this.#trees;
    for (const { point, head } of chainTo(giver.source, after)) {
      const earlier = before.get(point)?.head;
      const restored: Why = {
        cause: "restored",
        uri: manifestOf(head),
        detail: "This CA works again.",
      };
      if (!earlier && head.parent === 0) return settingBehind(head.trustAnchor) ?? restored;
      if (!earlier && before.get(head.parent)?.head.rejectedKeys?.includes(head.certificate.ski))
        return restored;
      if (!earlier || earlier.failure?.isNew) break;
      if (earlier.failure || (gaveBefore && lapseOf(earlier, now))) return restored;
    }
    return { cause: "published", uri: giver.uri, detail: "A new or changed object gives it." };
  }

  /** The topmost fault on the way from the trust anchor to this CA. */
  #chainFault(source: Source): Why | undefined {
    const { before, after, now } = this.#trees;
    for (const { point, head } of chainTo(source, before)) {
      const current = after.get(point)?.head;
      if (!current) return head.parent === 0 ? this.#anchorGone(head) : this.#certificateGone(head);
      // A manifest that is merely old is told best by its age, not by the errors that follow from it.
      const lapse = lapseOf(head, now);
      const wentStale =
        lapse && current.failure?.uri === lapse.uri && current.failure.text.includes("stale");
      const fault = wentStale ? lapse : lapseOf(current, now);
      if (fault) return fault;
    }
    return undefined;
  }

  #anchorGone({ trustAnchor, certificate }: SourceHead): Why {
    const { settingBehind, anchorFault } = this.#trees;
    const detail = sentence(`This trust anchor gives nothing: ${anchorFault(trustAnchor)}`);
    return settingBehind(trustAnchor) ?? { cause: "ca-failed", uri: certificate.uri, detail };
  }

  #certificateGone({ parent, certificate }: SourceHead): Why {
    const { uri, serial, notAfter } = certificate;
    const { revoked, files } = this.#listing(parent);
    const file = files.get(uri);
    const replacedBadly = file?.error && file.serial !== serial;
    if (!replacedBadly && serial !== undefined && revoked.has(serial))
      return { cause: "ca-removed", uri, detail: "This CA certificate was revoked." };
    if (!replacedBadly && notAfter < this.#trees.now) return certificateRanOut(certificate);
    if (file?.error)
      return {
        cause: "ca-failed",
        uri,
        detail: `This CA certificate is now invalid: ${describe(file.error)}`,
      };
    const detail = file
      ? "A certificate for another key has taken its place."
      : "This CA certificate has left its issuer's manifest.";
    return { cause: "ca-removed", uri, detail };
  }

  /** Empty if the point has not been read since the tree before. */
  #listing(point: number): Listing {
    const known = this.#listings.get(point);
    if (known) return known;
    const { before, after, points, now } = this.#trees;
    const reached = after === before ? undefined : after.get(point)?.reached;
    const stored = reached && points.load(point);
    const verdict = stored && judgePoint(reached, stored, now);
    const listing: Listing = { revoked: verdict?.revoked ?? new Set(), files: new Map() };
    for (const { uri, summary, faults } of verdict?.objects() ?? []) {
      const fault = faults.find(isError);
      listing.files.set(uri, {
        serial: summary.certificate?.serial,
        error: fault && finding(fault[0], uri, fault[1]),
      });
    }
    this.#listings.set(point, listing);
    return listing;
  }
}
