// A cache with its data directory, and what may happen to the two.
import assert from "node:assert/strict";
import { copyFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { Cache } from "#pathlet/cache/cache";
import { eachVrp } from "#pathlet/payloads/vrp-table";
import { scratch } from "../scratch.js";

export class Machine {
  cache;
  dataDir = scratch();
  objectsChecked = 0;
  #options;

  /** `options` is called at each start. */
  constructor(t, options) {
    this.#options = options;
    t.after(() => this.cache?.close());
  }

  /** `meanwhile` runs while the cache is stopped. */
  async restart(meanwhile) {
    await this.cache?.close();
    this.cache = undefined;
    meanwhile?.();
    this.cache = await Cache.open({ ...this.#options(), dataDir: this.dataDir });
  }

  async refresh() {
    const { error, objectsChecked } = await this.cache.refresh();
    assert.equal(error, null);
    this.objectsChecked += objectsChecked;
  }

  /** Copies a database as it has last been committed. */
  backUp(name) {
    const [database, copy] = [new Sqlite(join(this.dataDir, name)), join(scratch(), name)];
    database.prepare("VACUUM INTO ?").run(copy);
    database.close();
    return copy;
  }

  restore(name, copy) {
    for (const suffix of ["-wal", "-shm"])
      rmSync(join(this.dataDir, name + suffix), { force: true });
    copyFileSync(copy, join(this.dataDir, name));
  }

  /** Leaves what a crash would, after a pass has been committed and before its table has. */
  async refreshAndCrash() {
    await this.cache.history.counts(0);
    const [before, history] = [this.backUp("pathlet.sqlite"), this.backUp("history.sqlite")];
    await this.refresh();
    await this.restart(() => {
      this.restore("history.sqlite", history);
      const database = new Sqlite(join(this.dataDir, "pathlet.sqlite"));
      database.prepare("ATTACH ? AS before").run(before);
      for (const table of ["served", "records"])
        database.exec(`DELETE FROM ${table}; INSERT INTO ${table} SELECT * FROM before.${table}`);
      database.close();
    });
  }

  /** All that it has found, and would serve. */
  async outcome() {
    const { cache } = this;
    const { vrps, builtAt: _builtAt, ...others } = (cache.table ?? cache.withheld)?.snapshot ?? {};
    const { findings } = await cache.findings({ limit: 1e6 });
    return {
      vrps: vrps && [...eachVrp(vrps)],
      ...others,
      trustAnchors: cache.status().trustAnchors,
      findings: findings.map(({ uri, message }) => `${uri} ${message}`).sort(),
    };
  }
}
