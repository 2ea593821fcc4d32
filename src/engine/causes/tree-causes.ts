/** Why an object stopped or began to give its payload, from the records before and after a change. */

import { formatTime } from "../../base/time.js";
import { CheckedState } from "../../checking/checked-state.js";
import type { Reason } from "../../history/causes.js";
import { type ReachedCa, withAncestors } from "../../incremental/ca.js";
import { manifestUri, type TreeCertificate } from "../../incremental/certificate.js";
import type { RejectedObject } from "../../incremental/record.js";
import type { RecordSet } from "../../incremental/stored-tree.js";
import type { PointStore } from "../../store/points.js";
import { revokedIn } from "../../validation/verdicts.js";
import type { BackingObject } from "./backing-objects.js";

export type Why = Omit<Reason, "owner">;

export interface Trees {
  before: RecordSet;
  /** The same as `before`, unless a refresh has been taken in. */
  after: RecordSet;
  /** The points of `before` whose CAs are new, and have failed from the start. */
  neverInForce: ReadonlySet<number>;
  now: number;
  points: PointStore;
  /** For a trust anchor that is in only one of the trees: why, if it is not that its certificate came or went. */
  settingBehind(trustAnchor: string): Why | undefined;
  anchorFault(trustAnchor: string): string;
}

/** What a publication point holds now. */
interface Listing {
  revoked: ReadonlySet<string>;
  listed: ReadonlySet<string>;
  rejected: ReadonlyMap<string, RejectedObject>;
}

const sentence = (text: string): string => (text.endsWith(".") ? text : `${text}.`);
const errorOf = ({ message, code }: RejectedObject): string => `${message} (${code})`;
const fromAnchorTo = (reached: ReachedCa): ReachedCa[] => withAncestors(reached).reverse();

function rejectedIn(reached: ReachedCa | undefined): Map<string, RejectedObject> {
  return new Map(reached?.record.rejected.map((it) => [it.uri, it]));
}

function certificateRanOut({ uri, notAfter }: TreeCertificate): Why {
  const detail = `This CA certificate ran out at ${formatTime(notAfter)}.`;
  return { cause: "ca-failed", uri, detail };
}

/** Undefined if the CA is in force at this time. */
function lapseOf({ certificate, record }: ReachedCa, now: number): Why | undefined {
  const { state, expires, earlyCrl, failedCrl, reason } = record;
  const cause = "ca-failed";
  if (certificate.notAfter < now && (state === "failed" || certificate.notAfter <= expires))
    return certificateRanOut(certificate);
  if (state === "failed") {
    const detail = sentence(`This CA gives nothing: ${reason ?? "it is not usable"}`);
    return { cause, uri: failedCrl ?? manifestUri(certificate), detail };
  }
  if (expires >= now) return undefined;
  const detail = `This ${earlyCrl ? "CRL" : "manifest"} went stale at ${formatTime(expires)}.`;
  return { cause, uri: earlyCrl ?? manifestUri(certificate), detail };
}

export class TreeCauses {
  readonly #trees: Trees;
  readonly #listings = new Map<number, Listing>();
  readonly #chainFaults = new Map<ReachedCa, Why | undefined>();
  readonly #rejectedBefore = new Map<number, ReadonlyMap<string, RejectedObject>>();

  constructor(trees: Trees) {
    this.#trees = trees;
  }

  /** For an object from the records before. */
  whyGone({ uri, publisher, serial, notAfter }: BackingObject): Why {
    const { now } = this.#trees;
    const expired = (): Why => ({
      cause: "expired",
      uri,
      detail: `Its certificate ran out at ${formatTime(notAfter)}.`,
    });
    if (!this.#chainFaults.has(publisher))
      this.#chainFaults.set(publisher, this.#chainFault(publisher));
    const chainFault = this.#chainFaults.get(publisher);
    const expiredFirst = notAfter < now && notAfter < publisher.chainExpires;
    if (chainFault) return expiredFirst ? expired() : chainFault;

    const { revoked, listed, rejected } = this.#listing(publisher);
    const invalid = rejected.get(uri);
    const isReplaced = invalid !== undefined && invalid.serial !== serial;
    if (!isReplaced && revoked.has(serial))
      return { cause: "revoked", uri, detail: "Its certificate is on the CRL." };
    if (!isReplaced && notAfter < now) return expired();
    if (invalid)
      return { cause: "rejected", uri, detail: `It is now invalid: ${errorOf(invalid)}.` };
    const detail = listed.has(uri)
      ? "A new object has taken its place, and does not give it."
      : "It has left the manifest.";
    return { cause: "removed", uri, detail };
  }

  /** For an object from the records after. `gaveBefore` if its CA gave the payload until a part of its chain ran out. */
  whyCame(object: BackingObject, gaveBefore: boolean): Why {
    const { before, neverInForce, now, settingBehind } = this.#trees;
    for (const { ca, certificate, issuer, trustAnchor } of fromAnchorTo(object.publisher)) {
      const earlier = before.get(ca.pointId);
      const uri = manifestUri(certificate);
      const restored: Why = { cause: "restored", uri, detail: "This CA works again." };
      if (!earlier) {
        if (!issuer) return settingBehind(trustAnchor) ?? restored;
        const rejected = before.get(issuer.ca.pointId)?.record.rejected ?? [];
        if (rejected.some((it) => it.ca?.ski === certificate.content.ski)) return restored;
        break;
      }
      if (neverInForce.has(ca.pointId)) break;
      if (earlier.record.state === "failed" || (gaveBefore && lapseOf(earlier, now)))
        return restored;
    }
    const { uri } = object;
    const was = this.#rejectedEarlier(object.publisher).get(uri);
    // One that was only published ahead of its time has never given anything.
    if (was?.serial === object.serial && was.code !== "cert.not-yet-valid")
      return {
        cause: "restored",
        uri,
        detail: `It is valid now. It was rejected: ${errorOf(was)}.`,
      };
    return { cause: "published", uri, detail: "A new or changed object gives it." };
  }

  #rejectedEarlier({ ca: { pointId } }: ReachedCa): ReadonlyMap<string, RejectedObject> {
    const rejected =
      this.#rejectedBefore.get(pointId) ?? rejectedIn(this.#trees.before.get(pointId));
    this.#rejectedBefore.set(pointId, rejected);
    return rejected;
  }

  /** The topmost fault on the way from the trust anchor to this CA. */
  #chainFault(publisher: ReachedCa): Why | undefined {
    const { after, now } = this.#trees;
    for (const earlier of fromAnchorTo(publisher)) {
      const { ca, issuer, certificate } = earlier;
      const current = after.get(ca.pointId);
      if (!current)
        return issuer ? this.#certificateGone(issuer, certificate) : this.#anchorGone(earlier);
      const [lapse, fault] = [lapseOf(earlier, now), lapseOf(current, now)];
      // A manifest that is merely old is told best by its age, not by the errors that follow from it.
      if (lapse && fault?.uri === lapse.uri && current.record.reason?.includes("stale"))
        return lapse;
      if (fault) return fault;
    }
    return undefined;
  }

  #anchorGone({ trustAnchor, certificate }: ReachedCa): Why {
    const { settingBehind, anchorFault } = this.#trees;
    const detail = sentence(`This trust anchor gives nothing: ${anchorFault(trustAnchor)}`);
    return settingBehind(trustAnchor) ?? { cause: "ca-failed", uri: certificate.uri, detail };
  }

  #certificateGone(issuer: ReachedCa, certificate: TreeCertificate): Why {
    const { uri, serial = "", notAfter } = certificate;
    const { revoked, listed, rejected } = this.#listing(issuer);
    const invalid = rejected.get(uri);
    const isReplaced = invalid !== undefined && invalid.serial !== serial;
    if (!isReplaced && revoked.has(serial))
      return { cause: "ca-removed", uri, detail: "This CA certificate was revoked." };
    if (!isReplaced && notAfter < this.#trees.now) return certificateRanOut(certificate);
    if (invalid) {
      const detail = `This CA certificate is now invalid: ${errorOf(invalid)}.`;
      return { cause: "ca-failed", uri, detail };
    }
    const detail = listed.has(uri)
      ? "A certificate for another key has taken its place."
      : "This CA certificate has left its issuer's manifest.";
    return { cause: "ca-removed", uri, detail };
  }

  /** Empty if the point has not been read since the records before. */
  #listing({ ca: { pointId } }: ReachedCa): Listing {
    const known = this.#listings.get(pointId);
    if (known) return known;
    const { before, after, points } = this.#trees;
    const reached = after === before ? undefined : after.get(pointId);
    // A CRL can be large, so records go without it.
    const point = reached && points.load(pointId);
    const state = point && new CheckedState(point);
    const listing: Listing = {
      revoked: new Set(state && revokedIn(state)),
      listed: new Set(state?.names().map((name) => state.directory + name)),
      rejected: rejectedIn(reached),
    };
    this.#listings.set(pointId, listing);
    return listing;
  }
}
