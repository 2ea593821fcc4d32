/** Gives each change of a delta its cause: a local exception, a setting, the upstream, or the RPKI itself. */

import { formatTime } from "../../base/time.js";
import type { Finding } from "../../findings.js";
import { type Attribution, unknownCause } from "../../history/causes.js";
import type { RecordSet } from "../../incremental/stored-tree.js";
import { eachChange, type PayloadChange } from "../../payloads/changes.js";
import type { Delta } from "../../payloads/delta.js";
import { parsePrefix } from "../../resources/prefix.js";
import type { VrpFilter } from "../collect/vrp-policy.js";
import type { VrpPolicy } from "../settings/options.js";
import { type BackingObject, eachBackingObject } from "./backing-objects.js";
import { type ExceptionFile, exceptionCauses } from "./exception-causes.js";
import { TreeCauses, type Trees, type Why } from "./tree-causes.js";

/** What a table was made under. It is stored as JSON. */
export interface TableSettings {
  /** Without any secret in it. */
  upstream: string | null;
  tals: {
    name: string;
    key: string;
    file: string;
    constraints?: { file: string; digest: string } | undefined;
  }[];
  fcOids: readonly string[];
  /** Only if it is in use. */
  vrpPolicy?: VrpPolicy | undefined;
  /** See `Trees`. */
  neverInForce: number[];
  /** Only if an earlier release stored it. They are now among the parts of the table. */
  exceptions?: ExceptionFile[] | undefined;
}

/** All that is kept to explain the changes from one table to the next. */
interface TableBasis {
  settings: TableSettings;
  records: RecordSet;
}

export interface Step extends Pick<Trees, "now" | "points" | "anchorFault"> {
  before: TableBasis;
  after: TableBasis;
  delta: Delta;
  /** On what was left out when the objects of one AS were merged. */
  findings: readonly Finding[];
  filter: VrpFilter | undefined;
  /** Only if they may have changed. */
  exceptions: Record<"before" | "after", ExceptionFile[]> | undefined;
}

export const sameJson = (a: unknown, b: unknown): boolean =>
  a === b || JSON.stringify(a) === JSON.stringify(b);
const sameObject = (a: BackingObject, b: BackingObject): boolean =>
  a.uri === b.uri && a.content === b.content;

/** A payload that several objects give goes only with the last of them. */
function lastToGo(objects: readonly BackingObject[]): BackingObject | undefined {
  return objects.reduce<BackingObject | undefined>(
    (last, it) => (last && last.expires >= it.expires ? last : it),
    undefined,
  );
}

function talChange(before: TableSettings, after: TableSettings, name: string): Why | undefined {
  const [old, current] = [before, after].map(({ tals }) => tals.find((tal) => tal.name === name));
  if (old?.key === current?.key) return undefined;
  const what = !old ? "was added" : !current ? "was removed" : "has another key";
  return {
    cause: "settings",
    uri: (current ?? old)?.file ?? null,
    detail: `The trust anchor ${name} ${what}.`,
  };
}

/** What constraints have rejected, the object's finding explains. This is for what they no longer do. */
function constraintsChange({ before, after }: Step, name: string): Why | undefined {
  const [old, current] = [before, after].map(
    ({ settings }) => settings.tals.find((tal) => tal.name === name)?.constraints,
  );
  if (!old || old.digest === current?.digest) return undefined;
  const detail = `The constraints of the trust anchor ${name} have changed.`;
  return { cause: "settings", uri: (current ?? old).file, detail };
}

/** For a VRP whose ROA was, and is, in force. */
function policyBehind({ before, filter }: Step, { change, prefix }: Inquiry): Why | undefined {
  if (prefix === undefined) return undefined;
  const why = (detail: string): Why => ({ cause: "settings", uri: null, detail });
  if (change === "announced")
    return (
      before.settings.vrpPolicy &&
      why("--unsafe-vrps, or the limit on its length, no longer leaves it out.")
    );
  const objection = filter?.objection(parsePrefix(prefix));
  if (objection === "vrp.too-long")
    return why("Its prefix is longer than --limit-v4-len or --limit-v6-len.");
  if (objection !== "vrp.unsafe-rejected") return undefined;
  return why("It overlaps the addresses of a CA that gives nothing, and --unsafe-vrps is reject.");
}

function settingBehind({ before, after }: Step, { type }: PayloadChange): Why | undefined {
  const [old, current] = [before.settings, after.settings];
  if (old.upstream !== current.upstream)
    return {
      cause: "settings",
      uri: current.upstream ?? old.upstream,
      detail: "The upstream is another, by the setting --upstream or as a fallback.",
    };
  if (type === "fc" && !sameJson(old.fcOids, current.fcOids))
    return { cause: "settings", uri: null, detail: "The setting --fc-oid has changed." };
  return undefined;
}

function upstreamCause(uri: string, now: number, { change, payload }: PayloadChange): Why {
  const { expires } = payload;
  if (change === "withdrawn" && expires !== null && expires < now)
    return {
      cause: "expired",
      uri,
      detail: `By the upstream cache, it held until ${formatTime(expires)}.`,
    };
  return { cause: "upstream", uri, detail: `The upstream cache has ${change} it.` };
}

/** What is kept of a change while its objects are looked for: there may be hundreds of thousands. */
interface Inquiry extends Pick<PayloadChange, "change"> {
  prefix: string | undefined;
  /** For an AS's record that has changed: the objects that it came from. */
  replaced: readonly string[] | undefined;
  old: readonly BackingObject[];
  current: readonly BackingObject[];
  /** As soon as it is known. */
  answer: Attribution | undefined;
}

const noObjects: readonly BackingObject[] = [];

/** Asks the trees what happened to the objects behind a change. */
function rpkiCauses(step: Step): (inquiry: Inquiry) => Attribution {
  const { before, after, now, findings } = step;
  const trees = new TreeCauses({
    ...step,
    before: before.records,
    neverInForce: new Set(before.settings.neverInForce),
    after: after.records,
    settingBehind: (name) => talChange(before.settings, after.settings, name),
  });
  const errors = new Map(findings.map((it) => [it.uri, it.message]));
  const by = ({ uri, publisher }: BackingObject, why: Why): Attribution => {
    const { budget, certificate } = publisher;
    const owner = budget.delegated ? budget.subtree.owner : certificate.uri;
    return { reason: { ...why, owner }, object: uri };
  };
  const goneObjects = new Map<BackingObject, Attribution>();
  function byGone(object: BackingObject): Attribution {
    const attribution = goneObjects.get(object) ?? by(object, trees.whyGone(object));
    goneObjects.set(object, attribution);
    return attribution;
  }

  return (inquiry) => {
    const { change, replaced, old, current } = inquiry;
    const wasInForce = (it: BackingObject): boolean =>
      replaced?.includes(it.uri) ?? it.expires >= now;
    const appeared = current.find(
      (it) => !old.some((was) => sameObject(was, it) && wasInForce(was)),
    );
    const [stays] = change === "withdrawn" || !appeared ? current : [];
    const policy = stays && policyBehind(step, inquiry);
    if (stays && policy) return by(stays, policy);
    if (change === "withdrawn" && current.length > 0) {
      const culprit = appeared ?? current[0];
      const error = culprit && errors.get(culprit.uri);
      if (error)
        return by(culprit, {
          cause: "rejected",
          uri: culprit.uri,
          detail: `It is left out: ${error}.`,
        });
    }
    if (change !== "withdrawn" && appeared) {
      const gaveBefore = old.some(
        (was) =>
          was.publisher.ca.pointId === appeared.publisher.ca.pointId && was.expires < was.notAfter,
      );
      const why = trees.whyCame(appeared, gaveBefore);
      const wasConstrained = why.cause === "restored" && why.detail.includes("(constraints.");
      const lifted = wasConstrained && constraintsChange(step, appeared.publisher.trustAnchor);
      return by(appeared, lifted || why);
    }
    const candidates = change === "withdrawn" ? old : old.filter(wasInForce);
    const gone = lastToGo(candidates.filter((was) => !current.some((it) => sameObject(was, it))));
    if (gone) return byGone(gone);
    const [unchanged] = current;
    if (change === "withdrawn" || !unchanged)
      return unknownCause("no object that gave it is on record");
    return by(unchanged, {
      cause: "restored",
      uri: unchanged.uri,
      detail: "The clock was put back.",
    });
  };
}

/** Gives the cause of a change that lies in the local exceptions or the settings. */
function otherCauses(step: Step): (change: PayloadChange) => Attribution | undefined {
  const { exceptions, delta } = step;
  const byException =
    exceptions && !sameJson(exceptions.before, exceptions.after)
      ? exceptionCauses(delta, exceptions.before, exceptions.after)
      : undefined;
  return (change) => {
    const local = byException?.(change) ?? settingBehind(step, change);
    return local && { reason: { ...local, owner: local.cause }, object: null };
  };
}

/** A change is the upstream's, unless an object of a partner has come or gone. */
function isUpstreams({ old, current }: Inquiry, now: number): boolean {
  const stays = (was: BackingObject): boolean =>
    was.expires >= now && current.some((it) => sameObject(was, it));
  return old.length === current.length && old.every(stays);
}

/** A CA could issue any number of objects for one payload. Those that last longest are kept. */
const OBJECTS_KEPT = 64;

function withObject(
  objects: readonly BackingObject[],
  object: BackingObject,
): readonly BackingObject[] {
  if (objects.length < OBJECTS_KEPT) return [...objects, object];
  return [...objects, object].sort((a, b) => b.expires - a.expires).slice(0, OBJECTS_KEPT);
}

/** In the order of `eachChange`. */
export function* attribute(step: Step): Generator<Attribution> {
  const { before, after, delta, now } = step;
  const [byOther, byRpki] = [otherCauses(step), rpkiCauses(step)];
  const inquiries = new Map<string, Inquiry>();
  const asns = new Set<number>();
  for (const it of eachChange(delta)) {
    const answer = byOther(it);
    inquiries.set(it.id, {
      change: it.change,
      prefix: it.payload.prefix,
      replaced: it.before?.sources,
      old: noObjects,
      current: noObjects,
      answer,
    });
    if (!answer) asns.add(it.payload.asn);
  }
  eachBackingObject(before.records, asns, (id, object) => {
    const inquiry = inquiries.get(id);
    if (inquiry) inquiry.old = withObject(inquiry.old, object);
  });
  eachBackingObject(after.records, asns, (id, object) => {
    const inquiry = object.expires >= now ? inquiries.get(id) : undefined;
    if (inquiry) inquiry.current = withObject(inquiry.current, object);
  });
  const { upstream } = after.settings;
  if (upstream !== null)
    for (const it of eachChange(delta)) {
      const inquiry = inquiries.get(it.id)!;
      if (inquiry.answer || !isUpstreams(inquiry, now)) continue;
      const reason = { ...upstreamCause(upstream, now, it), owner: `AS${it.payload.asn}` };
      inquiry.answer = { reason, object: null };
    }
  for (const inquiry of inquiries.values()) yield inquiry.answer ?? byRpki(inquiry);
}
