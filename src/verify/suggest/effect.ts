/** What a draft would change, and which attacks it would stop. */

import { NEVER } from "../../base/time.js";
import { sortedAsns } from "../../resources/asn.js";
import { canonicalIntents, type Intent } from "../../resources/intent.js";
import { parseSession } from "../request.js";
import { type Role, routeOf } from "../route.js";
import { failsPath, type Published } from "./announcements.js";

interface Draft {
  asn: number;
  providers: readonly number[] | null;
  intents: readonly Intent[];
}

export interface Difference {
  /** Whether the AS has published one. */
  published: boolean;
  same: boolean;
  /** The ASes that only the draft names, and those that only the published one does. */
  added: number[];
  removed: number[];
}

function difference(
  before: readonly number[] | undefined,
  after: readonly number[],
  same: boolean,
): Difference {
  const only = (these: readonly number[], those: readonly number[]): number[] => {
    const known = new Set([0, ...those]);
    return sortedAsns(these.filter((asn) => !known.has(asn)));
  };
  return {
    published: before !== undefined,
    same,
    added: only(after, before ?? []),
    removed: only(before ?? [], after),
  };
}

export function changesOf(
  { asn, providers, intents }: Draft,
  { aspas, commitments }: Published,
): { aspa: Difference; intents: Difference } {
  const [aspa, earlier] = [aspas.get(asn)?.providers, commitments.get(asn)?.intents];
  const named = (all: readonly Intent[]): number[] =>
    all.flatMap((it) => [...it.previousASes, ...it.nexthopASes]);
  const text = (all: readonly Intent[]): string =>
    JSON.stringify(
      canonicalIntents(all).map((it) => [it.previousASes, it.nexthopASes, it.originASes]),
    );
  return {
    aspa: difference(
      aspa,
      providers ?? aspa ?? [],
      providers === null || String(aspa) === String(providers),
    ),
    intents: difference(
      earlier && named(earlier),
      named(intents),
      earlier !== undefined && text(earlier) === text(intents),
    ),
  };
}

/** How many made-up paths of one kind a router would drop. */
export interface Protection {
  attack: string;
  paths: number;
  today: number;
  withAspa: number;
  withIntents: number;
}

/** Reserved for documentation (RFC 5398), so that neither has published anything. */
const [ATTACKER, BYSTANDER] = [65_550, 65_551];
const NEIGHBORS_TRIED = 30;

/** A path, who receives it, and what its sender is to that. */
type Attempt = [asPath: number[], receiver: number, role: Role];

function attacksOn(
  asn: number,
  providers: readonly number[],
  customers: readonly number[],
  others: readonly number[],
): Record<string, Attempt[]> {
  const upward = [...providers, ...others];
  const roleAt = (neighbor: number): Role => (providers.includes(neighbor) ? "customer" : "peer");
  return {
    "a stranger claims to be your neighbour, to its provider or peer": [
      [[ATTACKER, asn], BYSTANDER, "customer"],
    ],
    "a stranger claims to be your neighbour, to its customer": [
      [[ATTACKER, asn], BYSTANDER, "provider"],
    ],
    "a stranger's routes pass for your customer's": upward.map((to) => [
      [asn, ATTACKER],
      to,
      roleAt(to),
    ]),
    "a customer or peer leaks your routes": [...customers, ...others].map((by) => [
      [by, asn],
      BYSTANDER,
      "customer",
    ]),
    "you leak from one provider or peer to another": upward.flatMap((from) =>
      upward.filter((to) => to !== from).map((to): Attempt => [[asn, from], to, roleAt(to)]),
    ),
  };
}

/** `customers` are the neighbours that get transit, and `peers` those that neither get nor give it. */
export function protectionOf(
  draft: Draft,
  published: Published,
  { customers, peers }: Record<"customers" | "peers", readonly number[]>,
): Protection[] {
  const { asn, providers, intents } = draft;
  const record = { asn, expires: NEVER, sources: [] };
  const aspas = providers
    ? new Map(published.aspas).set(asn, { ...record, providers })
    : published.aspas;
  const commitments = new Map(published.commitments).set(asn, { ...record, intents });
  const some = (asns: readonly number[]): number[] => asns.slice(0, NEIGHBORS_TRIED);
  const notCustomers = (asns: readonly number[]): number[] =>
    some(asns.filter((it) => !customers.includes(it)));
  const trueCustomers = some(customers.filter((it) => !providers?.includes(it)));
  const attacks = attacksOn(asn, notCustomers(providers ?? []), trueCustomers, some(peers));
  return Object.entries(attacks)
    .filter(([, attempts]) => attempts.length > 0)
    .map(([attack, attempts]) => {
      const routes = attempts.map(([asPath, localAs, neighborRole]) =>
        routeOf(
          { prefix: undefined, asPath, fcAttribute: undefined, sharesUpdate: false },
          parseSession({ localAs, neighborAs: asPath[0], neighborRole }),
        ),
      );
      const caught = (table: Published): number =>
        routes.filter((it) => failsPath(it, table)).length;
      return {
        attack,
        paths: routes.length,
        today: caught(published),
        withAspa: caught({ ...published, aspas }),
        withIntents: caught({ aspas, commitments }),
      };
    });
}
