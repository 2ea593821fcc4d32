// Seeded random histories through the whole cache. After each step, it must agree with a cache that
// reuses nothing, a router must hold its table, and its history must give every earlier table.
// PATHLET_ORACLE_SEEDS=1-200 chooses the seeds.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { test } from "node:test";
import { setEnvironmentData } from "node:worker_threads";
import { currentTime } from "#pathlet/base/time";
import { useClock } from "../support/clock.js";
import { eventLine, eventsOf } from "../support/history.js";
import { Machine } from "../support/oracle/machine.js";
import { operatorChanges, oracleRpki, rpkiChanges } from "../support/oracle/rpki.js";
import { seededRandom } from "../support/random.js";
import { applyChanges, connectRouter, startRtr } from "../support/router.js";
import { linesOf } from "../support/tables.js";
import { until } from "../support/until.js";
import { DAY, HOUR, TIME } from "../support/world.js";

const STEPS = 20;
const [FIRST_SEED, LAST_SEED = FIRST_SEED] = (process.env.PATHLET_ORACLE_SEEDS ?? "1-4")
  .split("-")
  .map(Number);
const [CACHE, HISTORY] = ["pathlet.sqlite", "history.sqlite"];

const clock = useClock();
const gate = new Int32Array(new SharedArrayBuffer(8));
const [SHUT, WAITING] = [0, 1];
setEnvironmentData("gate", gate);
const slowCheck = createRequire(import.meta.url).resolve("../support/oracle/slow-check.cjs");
process.env.NODE_OPTIONS += ` --require ${JSON.stringify(slowCheck)}`;

function openGate() {
  gate.fill(0);
  Atomics.notify(gate, SHUT);
}

class Trial {
  /** The table at the end of each step. One that is `mayBeLost` may be refused, but never differ. */
  #earlier = [];
  #router = { position: undefined, lines: [] };
  #backup;
  /** Whether a restored file, or a wrong clock, excuses a change without a cause. */
  #causesMayBeLost = false;
  #isOnSchedule = false;
  #newestManifests = new Map();
  tables = new Set();

  constructor(t, rpki, random) {
    Object.assign(this, { t, rpki, random });
    const options = () => ({ ...rpki.options, ...rpki.scope, fcOids: this.fcOids });
    this.ours = new Machine(t, () => ({ ...options(), workers: 2 }));
    this.reference = new Machine(t, () => ({
      ...options(),
      workers: 1,
      historyDays: 0,
      reuse: false,
    }));
  }

  #both(act) {
    return Promise.all([this.ours, this.reference].map(act));
  }

  async restart(meanwhile) {
    this.#isOnSchedule = false;
    await this.#both((it) => it.restart(() => meanwhile?.(it)));
  }

  async #changeRpki() {
    const { rpki, random } = this;
    const changes = rpkiChanges(rpki, random.pick(rpki.world.cas.slice(1)), random);
    const name = random.pick([...Object.keys(changes), "roa", "roa", "resources", "renew"]);
    await changes[name]();
    return name;
  }

  /** Each is followed by a refresh of both caches. */
  events = {
    nothing: () => {},
    restart: () => this.restart(),
    reload: async () => {
      this.random.pick(Object.values(operatorChanges(this.rpki, this.random)))();
      if (this.random.chance(0.3)) await this.restart();
      else await this.#both(({ cache }) => cache.reload(this.rpki.scope));
    },
    otherFcOid: () => {
      this.fcOids = this.fcOids ? undefined : ["1.2.3"];
      return this.restart();
    },
    crash: () => Promise.all([this.ours.refreshAndCrash(), this.reference.restart()]),
    restoreDatabase: () => {
      this.#causesMayBeLost = true;
      this.#newestManifests.clear();
      this.#backup.set("isRestored", true);
      return this.restart((machine) => machine.restore(CACHE, this.#backup.get(machine)));
    },
    restoreHistory: () => {
      const { ours } = this;
      this.#causesMayBeLost = true;
      for (const it of this.#earlier) it.mayBeLost ||= it.time > this.#backup.get("time");
      // With both files from one backup, nothing can show that the cache had run after it.
      if (this.#backup.has("isRestored"))
        this.#earlier = this.#earlier.filter((it) => !it.mayBeLost);
      return this.restart((it) => it === ours && ours.restore(HISTORY, this.#backup.get(HISTORY)));
    },
    wrongClock: async () => {
      const seconds = this.random.pick([2 * HOUR, 90 * DAY, -2 * HOUR, -90 * DAY]);
      this.#causesMayBeLost = true;
      // A manifest from the future of a slow clock is no bar to an older one.
      if (seconds < 0) this.#newestManifests.clear();
      clock.step(seconds);
      if (this.random.chance(0.5)) await this.restart();
      await this.#both((it) => it.refresh());
      await this.#compare();
      await this.ours.cache.history.counts(0);
      clock.step(-seconds);
      clock.pass(10);
    },
    lateWalk: () => this.#lateWalk(),
  };

  /** While the delegated CA's walk is held up, its parent takes its certificate away and issues another. */
  async #lateWalk() {
    const { rpki, ours, reference } = this;
    const { online, delegated } = rpki;
    await this.#both((it) => it.refresh());
    await delegated.roa("slow.roa", 4242, "10.0.0.0/16");
    await rpki.publish(currentTime());
    await reference.refresh();
    const passEnds = async () => {
      const last = ours.cache.status().lastRefresh;
      await until("a pass", () => ours.cache.status().lastRefresh !== last);
      assert.equal(ours.cache.status().lastRefresh.error, null);
    };
    // A cache that is down waits for every walk.
    gate[SHUT] = Number(ours.cache.table !== undefined);
    // If the pass must wait for this walk after all, it may.
    const timer = setTimeout(openGate, 6000);
    this.#isOnSchedule = true;
    ours.cache.start(0.05);
    await passEnds();
    if (gate[WAITING] && online.files.has(delegated.name)) {
      online.remove(delegated);
      await rpki.publish(currentTime());
      await passEnds();
      await delegated.reissue();
      await rpki.publish(currentTime());
      await passEnds();
    }
    clearTimeout(timer);
    openGate();
  }

  async step(index) {
    const { random, rpki } = this;
    if (this.#isOnSchedule) await this.restart();
    clock.pass(random.pick([10, 10, 10, 10, 10, HOUR, 2 * HOUR, 13 * HOUR]));
    rpki.world.time = currentTime();
    const changes = [await this.#changeRpki(), await this.#changeRpki()];
    await rpki.publish(currentTime());
    const usual = ["nothing", "nothing", "nothing", "nothing", "reload", "reload", "restart"];
    const event = index === 0 ? "restart" : random.pick([...Object.keys(this.events), ...usual]);
    this.story = `${this.story ?? ""}\n${index}: ${changes} ${event}`;
    await this.events[event]();
    await this.#both((it) => it.refresh());
    await this.#compare();
    await this.#checkManifests();
    await this.#checkRouter();
    await this.#checkHistory();
    if (index % 6 === 0) {
      this.#backup = new Map([this.ours, this.reference].map((it) => [it, it.backUp(CACHE)]));
      this.#backup.set(HISTORY, this.ours.backUp(HISTORY)).set("time", currentTime() - 1);
    }
  }

  async #compare() {
    const [ours, reference] = await this.#both((it) => it.outcome());
    assert.deepEqual(ours, reference);
  }

  /** While a CA stays in the tree under one chain of keys, its manifest never gets older. */
  async #checkManifests() {
    const newest = new Map();
    const { cache } = this.ours;
    const keys = this.rpki.world.cas.map(({ key }) => key.id.toString("hex")).join();
    for (const ca of this.rpki.world.cas) {
      const names = [
        ca.manifestUri,
        ...["m0", "m1", ca.name.slice(0, -4)].map((it) => `${ca.directory}${it}.mft`),
      ];
      const reports = await Promise.all(names.map((uri) => cache.object(uri)));
      const times = reports.flatMap((it) => (it?.valid && it.fields.thisUpdate) || []);
      if (times.length === 0) continue;
      const [place, time] = [`${ca.directory} ${keys}`, times.sort().at(-1)];
      const before = this.#newestManifests.get(place) ?? time;
      assert.ok(time >= before, `${ca.directory} went back from ${before} to ${time}`);
      newest.set(place, time);
    }
    this.#newestManifests = newest;
  }

  async #checkRouter() {
    const { table } = this.ours.cache;
    if (!table) return;
    const { server, fcPort } = await startRtr(this.t, table);
    const router = await connectRouter(this.t, fcPort);
    let { position, lines } = this.#router;
    position &&= await router.since(position);
    if (!position || position.cacheReset) [position, lines] = [await router.reset(2), []];
    this.#router = { position, lines: applyChanges(lines, position.changes) };
    assert.deepEqual(this.#router.lines, linesOf(table.snapshot));
    this.tables.add(String(this.#router.lines));
    this.#earlier.push({ time: currentTime(), lines: this.#router.lines });
    router.socket.destroy();
    await server.close();
  }

  async #checkHistory() {
    const { cache } = this.ours;
    for (const { time, lines, mayBeLost } of this.#earlier) {
      const answer = await cache.history.snapshotAt(time).catch((error) => error);
      if (mayBeLost && answer instanceof Error) assert.match(answer.message, /has a gap/);
      else
        assert.deepEqual(
          answer instanceof Error ? answer.message : linesOf(answer),
          lines,
          `at ${time}`,
        );
    }
    await assert.rejects(cache.history.snapshotAt(currentTime() + 1), /still to come/);
    const events = await eventsOf(cache);
    const times = events.map(({ time }) => time);
    assert.deepEqual(
      times,
      times.toSorted((a, b) => b - a),
    );
    const unexplained = events.filter(({ cause }) => cause === "unknown").map(eventLine);
    if (!this.#causesMayBeLost) assert.deepEqual(unexplained, []);
  }
}

for (let seed = FIRST_SEED; seed <= LAST_SEED; seed++) {
  test(`a cache that reuses its work agrees with one that does not, in random history ${seed}`, async (t) => {
    clock.stopAt(TIME);
    t.after(openGate);
    const trial = new Trial(t, await oracleRpki(t, TIME), seededRandom(seed));
    try {
      for (let index = 0; index < STEPS || (trial.tables.size < 3 && index < 3 * STEPS); index++)
        await trial.step(index);
    } catch (error) {
      t.diagnostic(trial.story);
      throw error;
    }
    assert.ok(trial.tables.size >= 3, "the history should change the table");
    assert.ok(trial.ours.objectsChecked < trial.reference.objectsChecked, "ours should reuse work");
  });
}
