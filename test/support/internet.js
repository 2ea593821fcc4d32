/**
 * A small random Internet: transit, peering, exchanges, confederations and legacy ASes, with the
 * RPKI that describes it. `announce` sends a route through it by the usual export rules.
 */
import { derivedIntents } from "#pathlet/issuer/topology/relationships";
import { oppositeRoles } from "#pathlet/verify/route";
import { propagateRoute } from "#pathlet/verify/sign";
import { bgpsecAttribute, secured } from "./bgpsec.js";
import { PREFIX, router, tableOf } from "./routes.js";

const CONFED = 0x80;

function addNetwork(asn, random) {
  const signs = random.chance(0.7);
  const members = [1, 2, 3].slice(0, 2 + random.below(2)).map((m) => 65000 + 10 * asn + m);
  return {
    asn,
    signs,
    hasAspa: random.chance(0.8),
    hasIntents: random.chance(0.8),
    prependCount: random.pick([1, 1, 1, 3]),
    confederation: signs && random.chance(0.3) ? { id: asn, members } : undefined,
    /** `{ network, role, member }`: the neighbour, what it is to us, and our member that has the session. */
    sessions: [],
  };
}

function connect(a, b, role, random) {
  if (a.sessions.some((session) => session.network === b)) return;
  const memberOf = ({ confederation, asn }) =>
    confederation ? random.pick(confederation.members) : asn;
  a.sessions.push({ network: b, role, member: memberOf(a) });
  b.sessions.push({ network: a, role: oppositeRoles[role], member: memberOf(b) });
}

export function neighborsOf({ sessions }, role) {
  return sessions.filter((session) => session.role === role).map((session) => session.network);
}

/** The clients that a network reaches through its route servers are peers to its intents. */
function intentsOf(network) {
  const asns = (networks) =>
    new Map(networks.filter((it) => it !== network).map((it) => [it.asn, it]));
  const beyond = neighborsOf(network, "route-server").flatMap((it) => neighborsOf(it, "rs-client"));
  const derived = derivedIntents({
    customers: asns(neighborsOf(network, "customer")),
    providers: asns(neighborsOf(network, "provider")),
    peers: asns([...neighborsOf(network, "peer"), ...beyond]),
  });
  return derived.map((it) => [it.previousASes, it.nexthopASes, it.originASes]);
}

function providersOf(network) {
  const providers = neighborsOf(network, "provider").map(({ asn }) => asn);
  return providers.length > 0 ? providers : [0];
}

export function randomInternet(random) {
  const networks = Array.from({ length: 6 + random.below(4) }, (_, i) => addNetwork(i + 1, random));
  // Providers have lower numbers, so nobody is its own customer.
  for (const [i, network] of networks.entries()) {
    for (let n = i === 0 ? 0 : 1 + random.below(2); n > 0; n--) {
      connect(network, networks[random.below(i)], "provider", random);
    }
    const peer = random.pick(networks);
    if (peer !== network && random.chance(0.3)) connect(network, peer, "peer", random);
  }
  const servers = [101, 102].map((asn) => {
    return { asn, isServer: true, signs: random.chance(0.5), sessions: [] };
  });
  for (const server of servers) {
    for (const client of random.shuffled(networks).slice(0, 3 + random.below(2))) {
      connect(server, client, "rs-client", random);
    }
  }
  const origin = random.pick(networks);
  const records = (wanted, content) =>
    Object.fromEntries(networks.filter(wanted).map((it) => [it.asn, content(it)]));
  const signers = [...networks, ...servers].filter((it) => it.signs);
  const table = tableOf({
    vrps: [[PREFIX, 24, origin.asn]],
    keys: signers.flatMap((it) => [it.asn, ...(it.confederation?.members ?? [])]),
    aspas: records((it) => it.hasAspa, providersOf),
    intents: records((it) => it.hasIntents, intentsOf),
  });
  // As the manual asks: a silent route server is listed only if a client of it does not sign.
  const listed = servers.filter(
    (it) => !it.signs && it.sessions.some(({ network }) => !network.signs),
  );
  return { networks, origin, table, routeServers: listed.map(({ asn }) => asn) };
}

/**
 * A route as one router holds it: `route` and `session` make a request to verify it, `learntFrom` is
 * the role at which it entered the network, `trail` has the networks and route servers that it
 * crossed, newest first, and `securePath` its BGPsec hops from the origin, while all of them sign.
 */
export function originated(network, revision) {
  const localAs = network.confederation?.members[0] ?? network.asn;
  const route = { prefix: PREFIX, asPath: [] };
  return { network, route, session: { localAs, revision }, trail: [], securePath: [] };
}

function sendingRequest({ network, route, session, silentServer }) {
  const { confederation, isServer, prependCount } = network;
  return {
    ...route,
    localAs: session.localAs,
    revision: session.revision,
    confederation,
    receivedFrom: silentServer,
    ...(isServer ? { transparent: true } : { prependCount }),
  };
}

/** Passes a route to another member of its confederation. */
function sendInside(held, member, table) {
  const { network, session, securePath } = held;
  const request = { ...sendingRequest(held), neighborAs: member };
  const { route } = propagateRoute(request, router(session.localAs).privateKey, table);
  const entry = held.trail.length > 0 ? [{ asn: network.asn, pCount: 0, flags: CONFED }] : [];
  const own = { asn: session.localAs, pCount: network.prependCount, flags: CONFED };
  return {
    ...held,
    route,
    silentServer: undefined,
    securePath: securePath && [...securePath, ...entry, own],
    session: {
      revision: session.revision,
      confederation: network.confederation,
      localAs: member,
      neighborAs: session.localAs,
    },
  };
}

/** Passes a route over one session. `change` alters the signer's request, for those who cheat. */
export function sendOutside(held, { network: to, role }, change = {}) {
  const { network: from, session, trail } = held;
  const request = { ...sendingRequest(held), neighborAs: to.asn, neighborRole: role, ...change };
  const pCount = request.transparent ? 0 : request.prependCount;
  const route = from.signs
    ? propagateRoute(request, router(from.asn).privateKey).route
    : { ...held.route, asPath: [...Array(pCount).fill(from.asn), ...request.asPath] };
  const outside = held.securePath?.filter((hop) => !hop.flags);
  const learntFrom = oppositeRoles[role];
  return {
    network: to,
    route,
    learntFrom,
    trail: [from, ...trail],
    silentServer: from.isServer && !from.signs ? from.asn : undefined,
    securePath:
      from.signs && to.signs && outside ? [...outside, { asn: from.asn, pCount }] : undefined,
    session: {
      revision: session.revision,
      confederation: to.confederation,
      localAs:
        to.sessions.find((it) => it.network === from)?.member ??
        to.confederation?.members[0] ??
        to.asn,
      neighborAs: from.asn,
      neighborRole: learntFrom,
      leakPrevention: true,
    },
  };
}

export function mayExport({ network, learntFrom }, role) {
  return network.isServer || role === "customer" || !learntFrom || learntFrom === "customer";
}

export function hasCrossed({ trail }, network) {
  return trail.includes(network);
}

/**
 * Every route that any router receives, and every sending as `{ held, session }`. Each network
 * passes on the first two routes that it gets.
 */
export function announce({ origin, table }, revision) {
  const [received, sendings, queue] = [[], [], [originated(origin, revision)]];
  const passedOn = new Map();
  for (const first of queue) {
    const { network } = first;
    passedOn.set(network, (passedOn.get(network) ?? 0) + 1);
    if (passedOn.get(network) > 2) continue;
    const routers = new Map([[first.session.localAs, first]]);
    for (const member of network.confederation?.members ?? []) {
      if (routers.has(member)) continue;
      routers.set(member, sendInside(first, member, table));
      received.push(routers.get(member));
    }
    for (const session of network.sessions) {
      if (hasCrossed(first, session.network)) continue;
      const held = routers.get(session.member);
      sendings.push({ held, session });
      if (!mayExport(held, session.role)) continue;
      received.push(sendOutside(held, session));
      queue.push(received.at(-1));
    }
  }
  return { received, sendings };
}

/** The BGPsec_PATH that the router got, if everyone so far speaks BGPsec. */
export function bgpsecOf({ securePath, session, network }) {
  if (!securePath) return undefined;
  const target = securePath.at(-1).flags ? session.localAs : network.asn;
  return bgpsecAttribute(secured(securePath, target));
}
