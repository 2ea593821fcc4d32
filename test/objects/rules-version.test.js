// A cache reuses stored results for as long as RULES_VERSION stays the same. If checking changes and
// the version does not, an upgraded cache goes on judging by the old rules.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import Sqlite from "better-sqlite3";
import { rules } from "#pathlet/findings";
import { limits } from "#pathlet/limits";
import { checkObject, typeOfName } from "#pathlet/objects/check";
import { FC_CONTENT_TYPE } from "#pathlet/objects/fc";
import { RULES_VERSION, summarise } from "#pathlet/objects/summary";
import { projectFile } from "../support/files.js";
import { unpackReleased } from "../support/released.js";

/** Add a line for each new version. Never change the line of one that has been released. */
const digests = {
  2: "c7218c2a209dab39b3d222dddedb3a569c1b238779617ff18f52ba546eac3d43",
  3: "874090227016a4b059c905f8a81ad11662d9f61f7c2a659ed72e636ba00579e9",
  4: "3c5f173d8d77e23a1104d6456438163dd085a14bdd1f2ccd9b90f7454e8d6f9a",
};

/** One object of each type, with bytes that never change. */
function specimens() {
  const database = new Sqlite(join(unpackReleased("pathlet.sqlite"), "pathlet.sqlite"));
  const rows = database
    .prepare(
      `SELECT directory || name AS uri, bytes FROM entries JOIN objects ON objects.id = object
       JOIN points ON points.id = point WHERE directory NOT LIKE '%/ta/' AND name != 'b.roa' ORDER BY uri`,
    )
    .all();
  database.close();
  return rows.filter(({ uri }) => !/held\.(crl|mft)|gone/.test(uri));
}

/** Each specimen as it is, and with one bit changed in each of its octets in turn. */
function* results() {
  for (const { uri, bytes } of specimens()) {
    const check = (input) =>
      summarise(checkObject(input, typeOfName(uri), { fcOids: [FC_CONTENT_TYPE] }), uri);
    yield check(bytes);
    for (let at = 0; at < bytes.length; at++) {
      const changed = Buffer.from(bytes);
      changed[at] ^= 1 << (at % 8);
      yield check(changed);
    }
  }
}

/** The codes and limits that checking uses, since no small change to a specimen reaches them all. */
function rulesInUse() {
  const source = readdirSync(new URL("../../src/objects", import.meta.url))
    .filter((name) => !["inspect.ts", "verify.ts"].includes(name))
    .map((name) => projectFile(`src/objects/${name}`))
    .join("\n");
  const codes = Object.entries(rules).filter(([code]) => source.includes(`"${code}"`));
  const bounds = Object.entries(limits).filter(([name]) =>
    source.replaceAll("objectLimit.bytes", "limits.objectBytes").includes(`limits.${name}`),
  );
  return [
    ...codes.map(([code, [severity]]) => `${code} ${severity}`),
    ...bounds.map(String),
  ].sort();
}

test("checking gives the results that RULES_VERSION stands for", () => {
  const digest = createHash("sha256").update(String(rulesInUse()));
  const codes = new Set();
  for (const result of results()) {
    digest.update(JSON.stringify(result));
    for (const [code] of result.faults) codes.add(code);
  }
  assert.ok(codes.size > 40, `the specimens provoke only ${codes.size} codes`);
  assert.equal(
    digest.digest("hex"),
    digests[RULES_VERSION],
    "Checking has changed. Raise RULES_VERSION, and add the new digest to this file.",
  );
});
