import assert from "node:assert/strict";
import {
  createReadStream,
  createWriteStream,
  readdirSync,
  readFileSync,
  renameSync,
} from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { test } from "node:test";
import unbzip2 from "unbzip2-stream";
import { parseTime } from "#pathlet/base/time";
import { readExport } from "#pathlet/payloads/import";
import { applySlurm, loadSlurm } from "#pathlet/payloads/slurm/index";
import { RtrClient } from "#pathlet/rtr/client";
import { corpus } from "../support/corpus.js";
import { fileWith } from "../support/files.js";
import { connectRouter } from "../support/router.js";
import { scratch } from "../support/scratch.js";
import { runService } from "../support/service.js";
import { respellings } from "../support/slurm.js";
import { linesOf, payloadsFrom, sample } from "../support/tables.js";

/** A file's records as lines, read without any of our code. */
function recordsIn(file, time) {
  const { roas, bgpsec_keys, aspas } = JSON.parse(readFileSync(file, "utf8"));
  const live = (records) => records.filter((it) => it.expires >= time);
  return new Set([
    ...live(roas).map((it) => `${it.prefix}-${it.maxLength} AS${it.asn}`),
    ...live(bgpsec_keys).map((it) => `key AS${it.asn} ${it.ski} ${it.pubkey}`),
    ...live(aspas).map((it) => `aspa AS${it.customer_asid} ${it.providers}`),
  ]);
}

test("going from the first global export to the second sends exactly their difference", async (t) => {
  const files = [];
  for (const stamp of ["093135", "100145"]) {
    files.push(join(scratch(), "rpki.json"));
    const packed = corpus("exports", `rpkiclient_summary_20250720T${stamp}Z.json.bz2`);
    await pipeline(createReadStream(packed), unbzip2(), createWriteStream(files.at(-1)));
  }
  const time = parseTime("2025-07-20T10:05:00Z");
  const [before, after] = files.map((file) => recordsIn(file, time));
  const { cache, rtr } = await runService(t, { upstream: files[0], time });

  const client = new RtrClient({ host: "127.0.0.1", port: rtr });
  const state = await client.synchronised().finally(() => client.close());
  const held = linesOf(state.snapshot);
  assert.deepEqual([held.length, held.filter((line) => !before.has(line))], [before.size, []]);
  assert.equal(held.filter((line) => /^\S+\/\d+-/.test(line)).length, 723_521);

  renameSync(files[1], files[0]);
  assert.equal((await cache.refresh()).error, null);
  const { serial, changes } = await (await connectRouter(t, rtr)).since(state);
  const only = (a, b, sign) => [...a].filter((line) => !b.has(line)).map((line) => sign + line);
  const difference = [...only(after, before, "+"), ...only(before, after, "-")];
  t.diagnostic(`${difference.length} records differ`);
  assert.deepEqual([serial, changes.sort()], [state.serial + 1, difference.sort()]);
});

for (const [name, builtAt, keys] of [
  ["vrps", undefined, 0],
  ["vrps-metadata", 1606315808, 0],
  ["vrps.rpki-client", 1637240213, 1],
]) {
  test(`${name}.json is read`, () => {
    const read = readExport(readFileSync(corpus("exports", `${name}.json`)), name);
    assert.deepEqual(linesOf(read.payloads).slice(0, 2), [
      "192.0.2.0/24-24 AS64512",
      "2001:db8::/32-32 AS4200000000",
    ]);
    assert.deepEqual([read.builtAt, read.payloads.routerKeys.length], [builtAt, keys]);
  });
}

const slurmFiles = readdirSync(corpus("slurm"), { recursive: true }).filter((it) =>
  it.includes("."),
);
const warnings = { "routinator/full.json": 3, "rpki-rs/full.json": 1, "rpki-rs/full_v2.json": 1 };

for (const name of slurmFiles) {
  test(`${name} loads, with the same result however it is saved`, () => {
    const text = readFileSync(corpus("slurm", name), "utf8");
    const expected = [
      ...[
        "198.51.100.0/24-24 AS64496",
        "2001:db8::/32-48 AS64496",
        sample[1],
        sample[2],
        sample[5],
      ],
      name.includes("v2") ? "aspa AS64496 64497,64498" : sample[4],
    ];
    for (const respelt of [text, ...Object.values(respellings(text))]) {
      const slurm = loadSlurm([fileWith(respelt)]);
      assert.deepEqual(linesOf(applySlurm(payloadsFrom(sample), slurm)), expected.sort());
      assert.equal(slurm.warnings.length, warnings[name] ?? 0);
    }
  });
}
