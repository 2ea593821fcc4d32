// Honest routes, forgeries and leaks in random topologies. Each claim is one of the manual.
import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyRoute } from "#pathlet/verify/index";
import { isFailure, mechanisms } from "#pathlet/verify/verdicts";
import {
  announce,
  bgpsecOf,
  hasCrossed,
  mayExport,
  neighborsOf,
  originated,
  randomInternet,
  sendOutside,
} from "../support/internet.js";
import { seededRandom } from "../support/random.js";
import { layout, tampered } from "../support/routes.js";

const SEEDS = Number(process.env.PATHLET_SEEDS ?? 40);

const internets = Array.from({ length: SEEDS }, (_, seed) => {
  const random = seededRandom(`internet ${seed}`);
  const internet = randomInternet(random);
  const revision = seed % 2 ? "06" : "2025-04";
  return { seed, random, revision, ...internet, ...announce(internet, revision) };
});

function serversKnownTo({ network }, { routeServers }) {
  return network.isServer ? [...routeServers, network.asn] : routeServers;
}

function judge(held, internet, more) {
  const routeServers = serversKnownTo(held, internet);
  return verifyRoute({ ...held.route, ...held.session, routeServers, ...more }, internet.table);
}

function describe(held, { seed }, verdict) {
  const trail = held.trail.map(({ asn }) => asn).join(" ");
  return `seed ${seed}, AS${held.session.localAs} via ${trail}: ${verdict.state}, ${verdict.reason}`;
}

function assertNoFailure(verdicts, held, internet) {
  for (const verdict of mechanisms.map((name) => verdicts[name])) {
    assert.ok(!isFailure(verdict.state), describe(held, internet, verdict));
  }
}

/**
 * Holds a check to catching a kind of attack, for the right reason. `attacks` gives the routes as
 * their victims receive them. A few of each topology are enough, but there must be some.
 */
function assertCaught(check, reason, attacks) {
  let count = 0;
  for (const internet of internets) {
    for (const attack of internet.random.shuffled(attacks(internet)).slice(0, 4)) {
      const held = attack();
      const verdict = judge(held, internet, held.request)[check];
      const description = describe(held, internet, verdict);
      assert.ok(isFailure(verdict.state), description);
      assert.match(verdict.reason, reason, description);
      count++;
    }
  }
  assert.ok(count >= 15, `only ${count} attacks were tried`);
}

const isSigned = ({ route }) => route.fcAttribute !== undefined;
const lastAs = ({ trail }) => trail.find((network) => !network.isServer);
const areNeighbors = (a, b) =>
  [a, ...neighborsOf(a, "route-server")].some(({ sessions }) =>
    sessions.some(({ network }) => network === b),
  );
const withRoute = (held, change) => ({ ...held, route: { ...held.route, ...change } });

test("no honest route fails any check at any receiver, and the topologies have some of everything", () => {
  const seen = {};
  const note = (name, happened) => {
    seen[name] = (seen[name] ?? 0) + (happened ? 1 : 0);
  };
  for (const internet of internets) {
    for (const held of internet.received) {
      const bgpsecAttribute = bgpsecOf(held);
      const verdicts = judge(held, internet, { bgpsecAttribute });
      assertNoFailure(verdicts, held, internet);
      const { fcbgp, bgpsec, origin } = verdicts;
      const allSign = held.trail.every((network) => network.signs);
      assert.deepEqual(
        [origin.state, fcbgp.state, fcbgp.preference === "full-path", bgpsec.state],
        [
          "valid",
          internet.origin.signs ? "valid" : "unsigned",
          allSign,
          bgpsecAttribute ? "valid" : "unsigned",
        ],
        describe(held, internet, fcbgp),
      );
      const silent = held.trail.slice(1).filter((it) => it.isServer && !it.signs && isSigned(held));
      note("at a route server", held.network.isServer);
      note(
        "past a listed silent route server",
        silent.some((it) => internet.routeServers.includes(it.asn)),
      );
      note(
        "past an unlisted one",
        silent.some((it) => !internet.routeServers.includes(it.asn)),
      );
      note(
        "past a signing route server",
        fcbgp.hops.some((hop) => hop.routeServer && hop.segment),
      );
      note("inside a confederation", isSigned(held) && !held.session.neighborRole);
      note(
        "past a legacy AS",
        fcbgp.hops.some((hop) => !hop.routeServer && !hop.segment),
      );
      note(
        "BGPsec past a route server",
        bgpsec.hops.some((hop) => hop.pCount === 0 && !hop.confedSegment),
      );
      for (const name of mechanisms) note(`${name} valid`, verdicts[name].state === "valid");
    }
  }
  for (const [name, count] of Object.entries(seen)) assert.ok(count >= 5, `${name}: ${count}`);
});

test("no honest route fails at its sender's egress", () => {
  for (const internet of internets) {
    for (const { held, session } of internet.sendings) {
      if (!mayExport(held, session.role)) continue;
      const egress = {
        direction: "egress",
        fcAttribute: undefined,
        confederation: held.network.confederation,
        neighborAs: session.network.asn,
        neighborRole: session.role,
      };
      assertNoFailure(judge(held, internet, egress), held, internet);
    }
  }
});

/** Routes from a provider, peer or route server, sent on to another of those. */
function leaks(internet, isCaught) {
  return internet.sendings
    .filter(({ held, session }) => !mayExport(held, session.role) && isCaught(held, session))
    .map(({ held, session }) => () => {
      // Our signer refuses a leak, so the leaker is made to believe that it sends to a customer.
      return sendOutside(held, session, { neighborRole: "customer" });
    });
}

test("ASPA catches a leak if the AS that the leaker got the route from has an ASPA", () => {
  assertCaught("aspa", /is not a provider of/, (internet) =>
    leaks(internet, (held) => {
      // Across an exchange a provider is a peer too, which an ASPA cannot say.
      const source = lastAs(held);
      return source.hasAspa && !neighborsOf(source, "provider").includes(held.network);
    }),
  );
});

test("intents catch a leak if the leaker has an FC object", () => {
  assertCaught("intents", /does not allow this path/, (internet) =>
    leaks(internet, (held, { network: victim }) => {
      const customers = neighborsOf(held.network, "customer");
      const involvesCustomer = customers.includes(lastAs(held)) || customers.includes(victim);
      return held.network.hasIntents && !victim.isServer && !involvesCustomer;
    }),
  );
});

test("FC-BGP catches the leak of a flagged route to a provider or a route server, signed or not", () => {
  assertCaught("fcbgp", /flagged it (OTC|P2C)|has the P2P flag/, (internet) =>
    leaks(internet, (held, { role }) => isSigned(held) && held.trail[0].signs && role !== "peer"),
  );
});

test("FC-BGP catches a signer's leak to a peer, and one that it tries to hide by clearing the flag", () => {
  const bothSign = (held) => isSigned(held) && held.trail[0].signs && held.network.signs;
  assertCaught("fcbgp", /had already confined it|flagged it P2C/, (internet) =>
    leaks(internet, (held, { role }) => bothSign(held) && role === "peer"),
  );
  assertCaught("fcbgp", /passed it on without that flag/, (internet) => {
    const { revision } = internet;
    // Revision 06 has no rule against dropping P2P.
    const isKeptUp = (held) => revision !== "06" || held.learntFrom !== "peer";
    const clear = ([newest]) => newest.writeUInt8(0, layout[revision].flags);
    return leaks(internet, (held) => bothSign(held) && isKeptUp(held)).map((leak) => () => {
      const sent = leak();
      return { ...sent, route: tampered(sent.route, clear, revision) };
    });
  });
});

/** Routes that an attacker sends on by the export rules, once `forge` has changed them. */
function forgeries(internet, applies, forge) {
  return internet.sendings
    .filter(({ held, session }) => mayExport(held, session.role) && applies(held, session))
    .map(
      ({ held, session }) =>
        () =>
          forge(sendOutside(held, session), held, session),
    );
}

test("origin validation catches another AS that originates the prefix", () => {
  assertCaught("origin", /no VRP that covers the prefix allows/, ({ networks, origin, revision }) =>
    networks
      .filter((network) => network !== origin)
      .map((network) => () => sendOutside(originated(network, revision), network.sessions[0])),
  );
});

/** An attacker claims a link to the origin, and sends the route to a provider. */
function forgedLinks({ networks, origin, revision }, isCaught) {
  const attackers = networks.filter((it) => it !== origin && !areNeighbors(it, origin));
  return (isCaught ? attackers : []).flatMap((attacker) =>
    attacker.sessions
      .filter(({ network, role }) => role === "provider" && network !== origin)
      .map((session) => () => {
        const claimed = withRoute(originated(attacker, revision), { asPath: [origin.asn] });
        return sendOutside(claimed, session, { signUnsigned: true });
      }),
  );
}

test("a forged link to the origin is caught by its ASPA, by its intents, and by its router key", () => {
  assertCaught("aspa", /is not a provider of/, (it) => forgedLinks(it, it.origin.hasAspa));
  assertCaught("intents", /lacks next hop/, (it) => forgedLinks(it, it.origin.hasIntents));
  assertCaught("fcbgp", /has a router key, but no segment/, (it) => {
    const networks = it.networks.filter((network) => network.signs);
    return forgedLinks({ ...it, networks }, it.origin.signs);
  });
});

test("FC-BGP catches the removal of a signer's segment, a route server's too", () => {
  // The segment may also have been one of the two that vouch for a silent route server.
  const reason = /has a router key, but no segment|is addressed to AS10[12]/;
  assertCaught("fcbgp", reason, (internet) =>
    forgeries(
      internet,
      (held) => {
        const [neighbor, before] = held.trail;
        const isNamed = neighbor?.signs && (!neighbor.isServer || before.signs);
        return isSigned(held) && held.network.signs && isNamed;
      },
      (sent) => {
        const drop = (segments) => segments.splice(1, 1);
        return { ...sent, route: tampered(sent.route, drop, internet.revision) };
      },
    ),
  );
});

test("FC-BGP catches a path that is shortened by an AS with a router key", () => {
  assertCaught(
    "fcbgp",
    /does not follow the order|is addressed to|says the route came from/,
    (internet) =>
      forgeries(
        internet,
        (held) => isSigned(held) && lastAs(held)?.signs && lastAs(held) !== internet.origin,
        (sent, held) => {
          const asPath = sent.route.asPath.filter((asn) => asn !== lastAs(held).asn);
          return withRoute(sent, { asPath });
        },
      ),
  );
});

test("FC-BGP catches a neighbour that hides behind the RS flag", () => {
  assertCaught("fcbgp", /has the RS flag, but it is not a transparent route server/, (internet) =>
    forgeries(
      internet,
      ({ network, trail, route }) =>
        route.fcAttribute &&
        network.signs &&
        !network.isServer &&
        !network.confederation &&
        !trail[0].isServer,
      (_, held, session) => ({
        ...sendOutside(held, session, { transparent: true, prependCount: undefined }),
        request: { neighborAs: undefined },
      }),
    ),
  );
});

test("FC-BGP and BGPsec catch a route that was signed for another neighbour, or another prefix", () => {
  const diverted = (internet, applies) =>
    internet.received
      .filter((held) => held.session.neighborRole && held.trail[0].signs && applies(held))
      .flatMap((held) =>
        internet.networks
          .filter((victim) => victim !== held.network && !hasCrossed(held, victim))
          .map((victim) => () => ({
            ...withRoute(held, { bgpsecAttribute: bgpsecOf(held) }),
            request: { localAs: victim.asn, confederation: undefined },
          })),
      );
  const moreSpecific = (internet, applies) =>
    internet.received
      .filter(applies)
      .map(
        (held) => () =>
          withRoute(held, { prefix: "192.0.2.0/25", bgpsecAttribute: bgpsecOf(held) }),
      );
  const isSecured = (held) => held.securePath !== undefined;
  assertCaught("fcbgp", /is addressed to/, (it) => diverted(it, isSigned));
  assertCaught("bgpsec", /does not hold/, (it) => diverted(it, isSecured));
  assertCaught("fcbgp", /does not hold/, (it) => moreSpecific(it, isSigned));
  assertCaught("bgpsec", /does not hold/, (it) => moreSpecific(it, isSecured));
});
