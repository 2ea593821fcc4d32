/**
 * Two simulated days of a troubled RPKI, against the real service. Each step moves the clock, changes
 * the RPKI and its faults, and waits until the cache holds what the model says. Every serial on the
 * way is held against the model too, and against a router that follows it.
 */
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { readVrps } from "pathlet";
import { appendTo } from "#pathlet/base/collections";
import { silentLogger } from "#pathlet/base/log";
import { currentTime } from "#pathlet/base/time";
import { startService } from "#pathlet/service/service";
import { defaultSettings } from "#pathlet/service/settings/schema";
import { Follower } from "../follower.js";
import { freePort } from "../peers.js";
import { seededRandom } from "../random.js";
import { scratch } from "../scratch.js";
import { startSite } from "../site.js";
import { until } from "../until.js";
import { Model, vrpsByAs } from "./model.js";
import { faultNames, Network } from "./network.js";
import { Rpki } from "./rpki.js";

const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
/** No sum of these is near the hour after which rsync stands in, nor near a manifest's lifetime. */
const STEP_MINUTES = [17, 37, 50, 175, 295];

const linesOf = ({ snapshot }) =>
  Array.from(readVrps(snapshot.vrps), ({ prefix, asn }) => `${prefix} AS${asn}`).sort();
const flat = (byAs) => [...byAs.values()].flat().sort();

function groupByAs(lines) {
  const byAs = new Map();
  for (const line of lines) appendTo(byAs, Number(line.split(" AS")[1]), line);
  return byAs;
}

export class Rehearsal {
  tally = { steps: 0, serials: 0, serialsFollowed: 0, ok: 0, degraded: 0, down: 0 };
  #router = new Follower();
  /** What each serial held. */
  #serials = new Map();
  /** The first fault that a listener or the router found. */
  #fault;
  #following = Promise.resolve();
  /** What the present step allows a serial to hold. */
  #allowed;
  /** `{ time, counts, settled }` for each table, with its VRPs by trust anchor. */
  #counts = [];
  #sinceStart;
  #rolls = [];

  static async prepare(t, clock, seed, size) {
    const [site, rsyncPort, random] = [await startSite(t), await freePort(), seededRandom(seed)];
    const rpki = new Rpki(random, site, rsyncPort, size);
    const network = new Network(t, rpki, rsyncPort);
    const settings = {
      ...defaultSettings(),
      tal: rpki.anchors.map(({ tal }) => tal),
      dataDir: scratch(),
      httpsCa: [site.caFile],
      allowPrivateHosts: true,
      refresh: 0.3,
      rtr: [{ transport: "tcp", host: "127.0.0.1", port: 0 }],
      rtrFc: [],
      http: [],
    };
    const rehearsal = Object.assign(new Rehearsal(), {
      clock,
      random,
      rpki,
      network,
      settings,
      model: new Model(rpki),
    });
    t.after(() => rehearsal.service?.close());
    return rehearsal;
  }

  async run() {
    const { random, network } = this;
    const end = currentTime() + 2 * DAY;
    const events = random.shuffled([
      "restart",
      "restart",
      "offline spell",
      "offline start",
      "clock step",
    ]);
    await this.#step("the first start", { seconds: 0, restart: true });
    while (currentTime() < end || events.length > 0) {
      const event = random.chance(currentTime() < end ? 0.3 : 1) ? events.pop() : undefined;
      if (event === "clock step") await this.#stepClock();
      else if (event?.startsWith("offline")) await this.#goOffline(event === "offline start");
      else
        await this.#step(event ?? "a step", {
          restart: event === "restart",
          change: () => this.#disturb(),
        });
    }
    await this.#step("the end of the faults", { change: () => network.faults.clear() });
    return linesOf(this.service.cache.table);
  }

  /** New ROAs and old, key rolls, session resets, and faults that come and go. */
  #disturb() {
    const { random, rpki, network } = this;
    const holders = rpki.nodes.filter(({ roas, rolling }) => roas.size > 0 && !rolling);
    for (let i = 0; i < 4 + holders.length / 30; i++) {
      const node = random.pick(holders);
      if (node.roas.size > 1 && random.chance(0.45)) rpki.withdrawRoa(node);
      else rpki.addRoa(node);
    }
    const inForce = this.model.reached(currentTime());
    for (const roll of this.#rolls.filter(({ next }) => inForce.get(next))) rpki.endKeyRoll(roll);
    this.#rolls = this.#rolls.filter(({ next }) => next.rolling);
    // Only a CA whose last change has reached the cache, so that both keys give the same VRPs.
    const steady = holders.filter(
      (it) => it.children.length === 0 && !it.changed && inForce.get(it) === it.version,
    );
    if (steady.length > 0 && random.chance(0.4))
      this.#rolls.push(rpki.beginKeyRoll(random.pick(steady)));

    for (const repository of rpki.repositories.filter(({ rrdp }) => rrdp)) {
      if (random.chance(0.03)) repository.rrdp.resetSession();
      const recovers = random.chance(repository.level === 0 ? 0.8 : 0.2);
      if (recovers) network.faults.delete(repository);
      else if (random.chance(repository.level === 0 ? 0.5 : 0.1))
        network.faults.set(repository, random.pick(faultNames));
    }
  }

  async #goOffline(restart) {
    const { random, network, rpki } = this;
    await network.goOffline();
    await this.#step("going offline", { seconds: 17 * MINUTE });
    await this.#step("being offline", { seconds: random.pick([175, 655, 1555]) * MINUTE, restart });
    const change = () => {
      // The nested repositories come back slowest, which tempts a cache to serve a parent alone.
      network.faults = new Map(
        rpki.repositories.filter(({ level }) => level > 1).map((it) => [it, "slow"]),
      );
      network.offline = false;
    };
    await this.#step("coming back", { seconds: 17 * MINUTE, change });
    network.faults.clear();
  }

  async #stepClock() {
    await this.#step("before the clock steps", { change: () => this.network.faults.clear() });
    const seconds = this.random.pick([2 * DAY, 11 * HOUR]);
    await this.#step("a wrong clock", { seconds, publish: false });
    // The counts from before the step have fallen out of the cache's day, or may have.
    for (const entry of this.#counts)
      Object.assign(entry, { settled: false, time: currentTime() - seconds });
    await this.#step("the right clock again", { seconds: -seconds, publish: false });
  }

  async #step(
    name,
    { seconds = this.random.pick(STEP_MINUTES) * MINUTE, restart, change, publish = true },
  ) {
    const { model, network, rpki } = this;
    if (restart) await this.#stop();
    const before = vrpsByAs(model.reached(currentTime()));
    const wasDown = this.service?.cache.health.state === "down";
    // The servers answer nothing from here until `#allowed` is set, as they share this thread.
    change?.();
    this.clock.step(seconds);
    const now = currentTime();
    const held = new Map(rpki.nodes.map((node) => [node, model.held(node)]));
    const left = vrpsByAs(model.reached(now));
    if (publish) rpki.publish();
    if (!network.offline) network.startRsync();
    const target = model.target(now, network.isUp);
    const wanted = vrpsByAs(target);
    this.#allowed = { name, before, left, wanted, held, whole: wasDown && seconds >= 0 };
    if (restart) await this.#start();

    await this.#settle(name, target, flat(wanted), now);
    model.settle(target, now, network.isUp);
    this.tally.steps++;
  }

  async #settle(name, target, wanted, now) {
    const { cache } = this.service;
    const table = () => cache.table ?? cache.withheld;
    const afterPasses = async (count) => {
      for (let passes = 0, last = cache.status().lastRefresh; passes < count; passes++) {
        const earlier = last;
        last = await until(
          "a pass",
          () => cache.status().lastRefresh !== earlier && cache.status().lastRefresh,
          300,
        );
      }
    };
    await afterPasses(2);
    const holds = () => isDeepStrictEqual(table() ? linesOf(table()) : [], wanted);
    const fetched = () =>
      this.model.allDelivered(target, now, this.network.isUp) && this.#rsyncIsDone(target, now);
    await until(
      `the model's table after ${name}`,
      () => this.#fault || (fetched() && holds()),
      120,
    ).catch((error) => {
      const got = new Set(table() ? linesOf(table()) : []);
      const [missing, extra] = [
        wanted.filter((it) => !got.has(it)),
        [...got].filter((it) => !wanted.includes(it)),
      ];
      throw new Error(
        `${error.message}: ${JSON.stringify({ fetched: fetched(), missing: missing.slice(0, 5), extra: extra.slice(0, 5), ...cache.health })}`,
      );
    });
    await afterPasses(1);
    await this.#follow();
    if (this.#fault) throw this.#fault;
    assert.ok(holds(), `the table does not stay right after ${name}`);
    this.#checkHealth(name, wanted.length, now);
    if (cache.table) assert.equal(this.#router.serial, cache.table.serial);
  }

  /** Only to know when to go on: what rsync brought is judged by the table. */
  #rsyncIsDone(target, now) {
    const reports = this.service.cache.status().repositories;
    return this.model.byRsyncNow(target, now, this.network.isUp).every(({ base }) => {
      const lastSuccess = reports.find(({ uri }) => uri === base)?.lastSuccess;
      return lastSuccess >= now && lastSuccess <= currentTime();
    });
  }

  #checkHealth(name, vrps, now) {
    const { cache } = this.service;
    const { offline } = this.network;
    this.#sinceStart.succeeded ||= !offline;
    const counts = this.#noteCounts(cache.table ?? cache.withheld, true);
    const lost = (entries) =>
      this.rpki.anchors.some(({ name: anchor }) => {
        const highest = Math.max(0, ...entries.map((it) => it.counts[anchor] ?? 0));
        return highest - (counts[anchor] ?? 0) > Math.max(100, 0.05 * highest);
      });
    const anchorGone = this.rpki.anchors.some((anchor) => !counts[anchor.name]);
    const surelyLost = lost(
      this.#counts.filter(({ time, settled }) => settled && now - time < DAY - HOUR),
    );
    // A peak counts for a day from the step in which the cache last held it, and that step may be long.
    const perhapsLost = lost(
      this.#counts.filter((_, i) => now - (this.#counts[i + 1]?.time ?? now) < DAY + HOUR),
    );
    const remains = !this.#sinceStart.succeeded && vrps < 0.95 * this.#sinceStart.vrps;

    let expected = ["ok"];
    if (vrps === 0 || remains) expected = ["down"];
    else if (offline || anchorGone || surelyLost) expected = ["degraded"];
    else if (perhapsLost) expected = ["ok", "degraded"];
    const { state, reasons } = cache.health;
    assert.ok(
      expected.includes(state),
      `after ${name} the cache is ${state}, not ${expected}: ${JSON.stringify(reasons)}`,
    );
    assert.equal(cache.table === undefined, state === "down");
    if (!offline) this.vrpsAtLastSuccess = vrps;
    this.tally[state]++;
  }

  #noteCounts(table, settled) {
    const counts = {};
    for (const { ta } of table ? readVrps(table.snapshot.vrps) : [])
      counts[ta] = (counts[ta] ?? 0) + 1;
    this.#counts.push({ time: currentTime(), counts, settled });
    return counts;
  }

  /** Each CA gives one of its versions, whole: the last one, the one that can be fetched, or none if it ran out. */
  #checkSerial(serial, table, served) {
    const { name, before, left, wanted, held, whole } = this.#allowed;
    const lines = linesOf(table);
    this.#serials.set(serial, lines);
    this.#noteCounts(table, false);
    this.tally.serials++;
    if (whole && served)
      assert.deepEqual(lines, flat(wanted), `the first table after ${name} is partial`);
    const byAs = groupByAs(lines);
    for (const asn of new Set([...byAs.keys(), ...before.keys()])) {
      const got = byAs.get(asn);
      const isVersion = (vrps) => isDeepStrictEqual(got, vrps);
      if ([before, left, wanted].some((it) => isVersion(it.get(asn)))) continue;
      // The clock runs on during a step, and a manifest may run out in those seconds.
      const leftNow = vrpsByAs(this.model.reached(currentTime(), (node) => held.get(node)));
      if (isVersion(leftNow.get(asn))) continue;
      const stored = [...held].filter(([node]) => node.asn === asn && wanted.has(asn));
      assert.ok(
        stored.some(([, version]) => isVersion(version?.vrps)),
        `in ${name}, serial ${serial} gives AS${asn} ${got ?? "nothing"}`,
      );
    }
  }

  #follow() {
    const [{ port }] = this.service.listeners;
    const poll = async () => {
      const earlier = this.#router.serial;
      if (!(await this.#router.poll(port))) return;
      assert.deepEqual(
        [...this.#router.vrps].sort(),
        this.#serials.get(this.#router.serial),
        "the router's table is not the cache's",
      );
      if (this.#router.serial !== earlier) this.tally.serialsFollowed++;
    };
    this.#following = this.#following.then(poll).catch((error) => {
      this.#fault ??= error;
    });
    return this.#following;
  }

  async #start() {
    this.#sinceStart = { succeeded: false, vrps: this.vrpsAtLastSuccess ?? 0 };
    this.service = await startService(this.settings, silentLogger);
    const { cache } = this.service;
    const check = () => {
      const table = cache.table ?? cache.withheld;
      try {
        if (table) this.#checkSerial(table.serial, table, cache.table !== undefined);
      } catch (error) {
        this.#fault ??= error;
      }
      void this.#follow();
    };
    check();
    cache.on("change", check);
  }

  async #stop() {
    this.service?.cache.removeAllListeners("change");
    await this.#following;
    await this.service?.close();
  }
}
