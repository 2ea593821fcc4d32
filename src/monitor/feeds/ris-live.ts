/**
 * RIPE RIS Live as a feed, for the networks' prefixes and ASes. It sends no table, only changes, and
 * a withdrawal only to a subscription for its prefix. So a route is held only while that is subscribed to.
 */
import { InputError } from "../../base/errors.js";
import { currentTime } from "../../base/time.js";
import type { AsPath } from "../../bgp/as-path.js";
import { DAY } from "../../incidents/incident.js";
import { NetworkIndex } from "../../incidents/network.js";
import { strayHops } from "../../incidents/rules/forged-path.js";
import { limits } from "../../limits.js";
import { formatPrefix, type Prefix } from "../../resources/prefix.js";
import { judgePath, viewAsPath } from "../judging/judge.js";
import { RIS_LIVE } from "../reports.js";
import type { PeerRib, Ribs } from "../rib/ribs.js";
import { isFailing } from "../rib/states.js";
import type { Intake } from "./bmp-connection.js";
import type { Feed } from "./feed.js";
import { RisConnection } from "./ris-connection.js";
import { type RisMessage, type RisPeer, readRisMessage } from "./ris-message.js";

const keyOf = ({ collector, address }: RisPeer): string => `${collector} ${address}`;
const filterFor = (prefix: string, moreSpecific: boolean): object => ({
  type: "UPDATE",
  prefix,
  moreSpecific,
});

export class RisLive {
  readonly #intake: Intake;
  readonly #ribs: Ribs;
  readonly #feed: Feed;
  readonly #connection: RisConnection;
  /** Prefixes outside the networks' space, for which a route has borne on one of their ASes. */
  readonly #followed = new Set<string>();
  #networks = new NetworkIndex([]);

  constructor(url: string, extraCa: readonly string[], ribs: Ribs, intake: Intake) {
    [this.#intake, this.#ribs] = [intake, ribs];
    const report = {
      name: null,
      description: new URL(url).host,
      up: false,
      since: currentTime(),
      error: null,
    };
    this.#feed = intake.feeds.add({ ...report, router: RIS_LIVE, source: RIS_LIVE }, (reason) => {
      this.#feed.clear();
      this.#fault(reason);
    });
    this.#connection = new RisConnection(url, extraCa, {
      opened: () => this.#opened(),
      message: (text) => this.#read(text),
      ended: (reason) => {
        if (this.#feed.report.up)
          Object.assign(this.#feed.report, { up: false, since: currentTime() });
        this.#fault(reason);
      },
    });
  }

  watch(networks: NetworkIndex): void {
    this.#networks = networks;
    this.#connection.subscribeOnly([
      { type: "RIS_PEER_STATE" },
      ...networks.claims.map(({ prefix }) => filterFor(formatPrefix(prefix), true)),
      ...networks.ases.map((asn) => ({ type: "UPDATE", path: String(asn) })),
      ...Array.from(this.#followed, (prefix) => filterFor(prefix, false)),
    ]);
    this.#drop((route) => !this.#isSubscribed(this.#ribs.store.prefixOf(route)));
  }

  #opened(): void {
    const since = currentTime();
    Object.assign(this.#feed.report, { up: true, since, error: null });
    this.#intake.logger.info({}, "connected to RIS Live");
    // A withdrawal may have been missed meanwhile, so the routes from before are given up a day later.
    if (this.#feed.ribs.length > 0)
      setTimeout(() => this.#drop((route) => this.#ribs.store.sinceOf(route) < since), DAY * 1000);
  }

  #drop(isStale: (route: number) => boolean): void {
    const { store } = this.#ribs;
    for (const rib of this.#feed.ribs)
      for (const route of store.routesOf(rib.stored).filter(isStale))
        this.#intake.validator.withdraw(rib, store.nlriOf(route), "feed-lost");
  }

  #fault(error: string): void {
    if (error !== this.#feed.report.error)
      this.#intake.logger.warn({ error }, "RIS Live has a fault");
    this.#feed.report.error = error;
  }

  #read(text: string): void {
    try {
      const message = readRisMessage(text);
      if (message.type === "error") this.#fault(`it says: ${message.text}`);
      else if (message.type === "peer-down") this.#feed.peerDown(keyOf(message.peer));
      else if (message.type === "update") this.#update(message);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#fault(`a message was passed over, since ${error.message.slice(0, 200)}`);
    }
  }

  #update({ peer, asPath, announced, withdrawn }: Extract<RisMessage, { type: "update" }>): void {
    const { validator, feeds } = this.#intake;
    const { collector: distinguisher, address, asn } = peer;
    const rib =
      this.#feed.ribOf(keyOf(peer), "pre-policy") ??
      this.#feed.addRib(keyOf(peer), {
        distinguisher,
        address,
        asn,
        rib: "pre-policy",
        atCollector: true,
      });
    for (const prefix of withdrawn) validator.withdraw(rib, { prefix, pathId: undefined });
    if (announced.length > 0 && this.#bearsOnNetwork(rib, asPath))
      for (const prefix of announced) this.#follow(prefix);
    const held = announced.filter((prefix) => this.#isSubscribed(prefix));
    const attributes = { asPath, fcAttribute: undefined, sharesUpdate: false };
    if (held.length > 0)
      validator.announce(
        rib,
        held.map((prefix) => ({ prefix, pathId: undefined })),
        attributes,
      );
    feeds.enforceLimit();
  }

  #isSubscribed(prefix: Prefix): boolean {
    return this.#networks.covering(prefix).length > 0 || this.#followed.has(formatPrefix(prefix));
  }

  /** Whether a network originates the route, or lies on a path that looks wrong. */
  #bearsOnNetwork({ viewpoint }: PeerRib, asPath: AsPath): boolean {
    const isOurs = (element: unknown): boolean =>
      this.#networks.withAs(element as number).length > 0;
    if (!asPath.some(isOurs)) return false;
    if (isOurs(asPath.at(-1)) || strayHops(asPath, this.#networks, undefined).length > 0)
      return true;
    const route = viewAsPath(this.#ribs.viewpoints.get(viewpoint), asPath);
    return isFailing(judgePath(route, this.#intake.validator.snapshot));
  }

  #follow(prefix: Prefix): void {
    if (this.#isSubscribed(prefix)) return;
    if (this.#followed.size >= limits.risPrefixes) {
      this.#fault(
        `the limit of ${limits.risPrefixes} prefixes outside the networks' space is reached`,
      );
      return;
    }
    this.#followed.add(formatPrefix(prefix));
    this.#connection.subscribe(filterFor(formatPrefix(prefix), false));
  }
}
