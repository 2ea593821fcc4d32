/** Gathers routes into announcements, for the ROA plan of one AS. */
import { formatAsPath } from "../../bgp/as-path.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { formatPrefix, type Prefix } from "../../resources/prefix.js";
import { aspaState } from "../aspa.js";
import { intentsState } from "../intents.js";
import { originOf } from "../origin.js";
import type { Route } from "../route.js";
import type { Announcement } from "./roas.js";

export type Published = Pick<Snapshot, "aspas" | "commitments">;

/** No registry gives out a shorter prefix, and networks do not take a longer one from each other. */
const [SHORTEST, LONGEST] = [8, { 4: 24, 6: 48 }];

export class Announcements {
  readonly #asn: number;
  readonly #all = new Map<string, Announcement>();

  constructor(asn: number) {
    this.#asn = asn;
  }

  get all(): Announcement[] {
    return [...this.#all.values()];
  }

  add(
    prefix: Prefix,
    route: Route,
    { failsPath = false, isPast = false, isRejected = false } = {},
  ): void {
    const { asPath, ases, receiver, session } = route;
    const origin = originOf(route);
    const isInternal =
      asPath.length === 0 && !session.relayed && prefix.length > LONGEST[prefix.family];
    if (origin === undefined || origin === 0 || isInternal || prefix.length < SHORTEST) return;
    const passedOn =
      ases.includes(this.#asn) ||
      (receiver === this.#asn && (session.relayed || session.neighborRole === "customer"));
    const fromCustomer = passedOn && !isRejected && !isPast;
    const key = `${formatPrefix(prefix)} ${origin}`;
    const known = this.#all.get(key);
    if (known) {
      known.fromCustomer ||= fromCustomer;
      known.looksForged &&= failsPath || isPast;
      known.isPast &&= isPast;
      return;
    }
    const relayed = session.relayed && receiver !== undefined ? [receiver] : [];
    const path = formatAsPath([...relayed, ...asPath]) || String(origin);
    this.#all.set(key, { prefix, origin, path, fromCustomer, looksForged: failsPath, isPast });
  }
}

export function failsPath(route: Route, { aspas, commitments }: Published): boolean {
  return aspaState(route, aspas) === "invalid" || intentsState(route, commitments) === "invalid";
}
