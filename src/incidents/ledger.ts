/** Turns conditions into incidents: it opens one when a condition comes, and resolves it when that is known to be over. */
import { randomUUID } from "node:crypto";
import { counted } from "../base/text.js";
import {
  type Condition,
  type ConditionSource,
  type Evidence,
  type Incident,
  keyOf,
  type Notice,
  sourceOfKind,
} from "./incident.js";

/** An incident as it is stored. */
export interface Entry {
  readonly key: string;
  incident: Incident;
  /** The peers that have shown its routes, and have not withdrawn them. */
  witnesses: readonly string[];
  /** Those that were told of its opening. */
  readonly channels: readonly string[];
}

interface OpenEntry extends Entry {
  /** The keys of its conditions that hold now. */
  readonly conditions: Set<string>;
  /** In milliseconds: since when it is known that none does. */
  overSince?: number | undefined;
}

export interface LedgerParts {
  /** What a new incident's evidence gains: its causes and its link. */
  evidenceFor(condition: Condition, id: string): Evidence;
  channelsFor(incident: Incident): string[];
  /** With `event`, its channels are to be told. */
  changed(entry: Entry, event?: Notice["event"]): void;
}

/** Past so many open incidents of one kind and network, and of one offender among those, the rest are one. */
const [MOST_OF_A_KIND, MOST_OF_AN_OFFENDER] = [200, 10];
const DETAILS_KEPT = 20;

function shortened({ details, ...evidence }: Evidence = {}): Evidence {
  if (!details) return evidence;
  const left = details.length - DETAILS_KEPT;
  const rest = left > 0 ? [`and ${counted(left, "more", "more")}`] : [];
  return { ...evidence, details: [...details.slice(0, DETAILS_KEPT), ...rest] };
}

/** Stands for all further conditions of this kind and network, and of `asn` unless that is null. */
function overflowOf(condition: Condition, asn: number | null): Condition {
  const { kind, severity, summary } = condition;
  return {
    ...condition,
    subject: `further ${severity} ${asn}`,
    prefix: null,
    asn,
    summary: `There are too many incidents of the kind ${kind} to open one each, so this stands for the rest, such as: ${summary}`,
  };
}

export class Ledger {
  readonly #parts: LedgerParts;
  /** By key. */
  readonly #open = new Map<string, OpenEntry>();
  /** By the key of each condition that holds. */
  readonly #holding = new Map<string, OpenEntry>();

  constructor(stored: readonly Entry[], parts: LedgerParts) {
    this.#parts = parts;
    for (const entry of stored) this.#open.set(entry.key, { ...entry, conditions: new Set() });
  }

  get open(): Entry[] {
    return [...this.#open.values()];
  }

  /** The condition holds. */
  note(condition: Condition, now: number): void {
    const key = keyOf(condition);
    const entry = this.#holding.get(key) ?? this.#entryFor(condition, now);
    this.#holding.set(key, entry);
    entry.conditions.add(key);
    entry.overSince = undefined;
    if (entry.key !== key) return;
    const before = entry.incident;
    const evidence = { ...before.evidence, ...shortened(condition.evidence) };
    entry.incident = { ...before, summary: condition.summary, evidence };
    if (JSON.stringify(entry.incident) !== JSON.stringify(before)) this.#parts.changed(entry);
  }

  noteWitnesses(key: string, showing: readonly string[], cleared: readonly string[]): void {
    const entry = this.#holding.get(key);
    if (!entry) return;
    const witnesses = new Set(entry.witnesses);
    for (const witness of cleared) witnesses.delete(witness);
    for (const witness of showing) witnesses.add(witness);
    if ([...witnesses].join() === entry.witnesses.join()) return;
    entry.witnesses = [...witnesses];
    this.#parts.changed(entry);
  }

  /** The condition with this key is not seen any more. */
  end(key: string): void {
    this.#holding.get(key)?.conditions.delete(key);
    this.#holding.delete(key);
  }

  /** These are all the conditions of their source. */
  replace(source: ConditionSource, conditions: readonly Condition[], now: number): void {
    const keys = new Set(conditions.map(keyOf));
    for (const [key, { incident }] of this.#holding)
      if (sourceOfKind[incident.kind] === source && !keys.has(key)) this.end(key);
    for (const condition of conditions) this.note(condition, now);
  }

  /** Resolves what has been over for `holdMilliseconds`, all the while with `wouldBeSeen` true of it. */
  settle(wouldBeSeen: (entry: Entry) => boolean, holdMilliseconds: number, now: number): void {
    const elapsed = performance.now();
    for (const entry of this.#open.values()) {
      const isOver = entry.conditions.size === 0 && wouldBeSeen(entry);
      entry.overSince = isOver ? (entry.overSince ?? elapsed) : undefined;
      if (entry.overSince === undefined || elapsed - entry.overSince < holdMilliseconds) continue;
      const { incident } = entry;
      const resolved = Math.max(incident.opened, now - Math.floor(holdMilliseconds / 1000));
      entry.incident = { ...incident, state: "resolved", resolved };
      this.#open.delete(entry.key);
      this.#parts.changed(entry, "resolved");
    }
  }

  #entryFor(condition: Condition, now: number): OpenEntry {
    const [ofOffender, ofKind] = [
      overflowOf(condition, condition.asn),
      overflowOf(condition, null),
    ];
    for (const candidate of [condition, ofOffender, ofKind]) {
      const entry = this.#open.get(keyOf(candidate));
      if (entry) return entry;
    }
    const { kind, network, severity, asn } = condition;
    const alike = this.open
      .map(({ incident }) => incident)
      .filter((it) => it.kind === kind && it.network === network && it.severity === severity);
    if (alike.length >= MOST_OF_A_KIND) return this.#add(ofKind, now);
    const byOffender = asn === null ? [] : alike.filter((it) => it.asn === asn);
    return this.#add(byOffender.length >= MOST_OF_AN_OFFENDER ? ofOffender : condition, now);
  }

  #add(condition: Condition, now: number): OpenEntry {
    const { kind, severity, network, prefix, asn, summary } = condition;
    const id = randomUUID();
    const incident: Incident = {
      id,
      kind,
      severity,
      network,
      state: "open",
      opened: now,
      resolved: null,
      prefix,
      asn,
      summary,
      evidence: { ...shortened(condition.evidence), ...this.#parts.evidenceFor(condition, id) },
    };
    const channels = this.#parts.channelsFor(incident);
    const conditions = new Set<string>();
    const entry = { key: keyOf(condition), incident, witnesses: [], channels, conditions };
    this.#open.set(entry.key, entry);
    this.#parts.changed(entry, "opened");
    return entry;
  }
}
