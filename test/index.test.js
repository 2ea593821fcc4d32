import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inspect } from "node:util";
import * as library from "pathlet";
import { documented } from "./support/files.js";
import { exportOf, PREFIX } from "./support/routes.js";
import { scratch } from "./support/scratch.js";
import { createWorld } from "./support/world.js";

test("the library's names are these", () => {
  assert.deepEqual(Object.keys(library), [
    ...[
      "InputError",
      "RtrClient",
      "decodeFcAttribute",
      "decodeUpdate",
      "deriveIntents",
      "inspectObject",
      "openCache",
    ],
    ...[
      "originateRoute",
      "propagateRoute",
      "readRoutes",
      "readVrps",
      "snapshotFromExport",
      "snapshotFromPayloads",
      "suggestDrafts",
      "verifyRoute",
      "verifyUpdate",
    ],
  ]);
});

/** Runs `code` in a new process, and gives the heavy packages that it loaded. */
function packagesLoadedBy(code) {
  const script = `
    import { createRequire } from "node:module";
    import * as pathlet from "pathlet";
    ${code};
    console.log(Object.keys(createRequire(process.cwd() + "/").cache).join("\\n"));`;
  const files = execFileSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: import.meta.dirname,
    encoding: "utf8",
  });
  return ["better-sqlite3", "fastify", "ssh2", "undici"].filter((name) =>
    files.includes(`node_modules/${name}/`),
  );
}

test("verifying a route loads neither SQLite nor Fastify", () => {
  const table = `pathlet.snapshotFromExport(${JSON.stringify(exportOf({ vrps: [[PREFIX, 24, 1]] }))})`;
  assert.deepEqual(
    packagesLoadedBy(`pathlet.verifyRoute({ prefix: "${PREFIX}", asPath: [1] }, ${table})`),
    [],
  );
  const control = 'await import("fastify"); await import("better-sqlite3")';
  assert.deepEqual(packagesLoadedBy(control), ["better-sqlite3", "fastify"]);
});

test("the declarations compile without skipLibCheck, and need only @types/node", () => {
  const [root, project] = [join(import.meta.dirname, ".."), scratch()];
  // Copies, since TypeScript would follow a link back to our own node_modules.
  const install = (from, to = from) =>
    cpSync(join(root, from), join(project, to), { recursive: true });
  install("package.json", "node_modules/pathlet/package.json");
  install("dist", "node_modules/pathlet/dist");
  install("node_modules/@types/node");
  install("node_modules/undici-types");
  writeFileSync(
    join(project, "user.mts"),
    `import { openCache, type RouteVerdict, verifyRoute } from "pathlet";
    const { edition } = await openCache({ dataDir: "cache" });
    export const verdict: RouteVerdict = verifyRoute({ asPath: [64496] }, edition!.snapshot);
    // @ts-expect-error The types are real ones, which know the roles.
    verifyRoute({ asPath: [64496], neighborRole: "upstream" }, edition!.snapshot);`,
  );
  const typescript = join(root, "node_modules/typescript");
  const { bin } = JSON.parse(readFileSync(join(typescript, "package.json"), "utf8"));
  const flags = ["--noEmit", "--strict", "--module", "nodenext", "--types", "node"];
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [join(typescript, bin.tsc), ...flags, "user.mts"],
    { cwd: project, encoding: "utf8" },
  );
  assert.equal(status, 0, stdout + stderr);
});

test("a cache opened from the library gives a table to verify against", async (t) => {
  const world = await createWorld();
  await (await world.ta.child("ca")).roa("a.roa", 64496, [PREFIX]);
  const { tal, mirror, time } = await world.write();
  const cache = await library.openCache({ dataDir: scratch(), tals: [tal], mirror, time });
  t.after(() => cache.close());
  await cache.refresh();
  assert.equal(
    library.verifyRoute({ prefix: PREFIX, asPath: "64496" }, cache.edition.snapshot).origin.state,
    "valid",
  );
});

test("VRPs are read as plain records", () => {
  const { vrps } = library.snapshotFromExport(
    JSON.stringify({
      roas: [
        { asn: 2, prefix: "2001:db8::/32", maxLength: 48, ta: "b" },
        { asn: 1, prefix: PREFIX, maxLength: 24, ta: "a", expires: 99 },
      ],
    }),
    0,
  );
  assert.deepEqual(
    [...library.readVrps(vrps)],
    [
      { asn: 1, prefix: PREFIX, maxLength: 24, ta: "a", expires: 99 },
      { asn: 2, prefix: "2001:db8::/32", maxLength: 48, ta: "b", expires: null },
    ],
  );
});

test("an InputError has a code that says what kind of fault it is", async () => {
  assert.throws(() => library.snapshotFromExport("{"), {
    name: "InputError",
    code: "invalid-input",
  });
  const old = JSON.stringify({ metadata: { generated: 1 }, roas: [] });
  assert.throws(() => library.snapshotFromExport(old), { code: "stale-table" });
  await assert.rejects(library.openCache({ dataDir: scratch(), tals: ["no-such.tal"] }), {
    code: "unreadable",
  });
});

test("every export answers a wrong argument with an InputError", async (t) => {
  const snapshot = library.snapshotFromExport(exportOf({}));
  const key = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey;
  const route = { prefix: PREFIX, localAs: 1, neighborAs: 2 };
  const address = { host: "127.0.0.1", port: 1, tls: undefined, ssh: undefined, timeout: 1 };
  const calls = {
    inspectObject: [
      Buffer.from("x"),
      { name: "a.roa", time: 1, issuer: undefined, fcOids: ["1.2"] },
    ],
    readVrps: [snapshot.vrps],
    decodeFcAttribute: ["00", { revision: "06" }],
    decodeUpdate: ["00", { addPath: true }],
    snapshotFromExport: [exportOf({}), 1],
    verifyRoute: [{ ...route, asPath: [2] }, snapshot],
    verifyUpdate: [{ update: "00" }, snapshot],
    originateRoute: [route, key, snapshot],
    propagateRoute: [{ ...route, asPath: [3] }, key, snapshot],
    deriveIntents: [{ providers: [1], peers: [] }],
    readRoutes: [Buffer.from(`${PREFIX} 2 1\n`)],
    snapshotFromPayloads: [{ aspas: [], commitments: [], routerKeys: [] }],
    suggestDrafts: [[{ prefix: PREFIX, asPath: [2, 1], peerAs: 2 }], { snapshot, asns: [1] }],
    RtrClient: [address],
    // With no such mirror, it is refused before anything is opened.
    openCache: [
      {
        dataDir: scratch(),
        mirror: join(scratch(), "none"),
        upstream: "x",
        tals: ["x"],
        slurm: [],
        logger: undefined,
        partners: [],
      },
    ],
  };
  assert.deepEqual([...Object.keys(calls), "InputError"].sort(), Object.keys(library).sort());
  const wrong = [undefined, null, 1, NaN, "x", true, {}, [], [1], [null], () => {}, Symbol(), 1n];
  const variants = (value) => [
    ...wrong,
    ...Object.keys(value?.constructor === Object && !value.vrps ? value : {}).flatMap((name) =>
      wrong.map((it) => ({ ...value, [name]: it })),
    ),
  ];
  for (const [name, sound] of Object.entries(calls)) {
    const called = Reflect.get(library, name);
    for (const args of sound.flatMap((value, i) =>
      variants(value).map((it) => sound.with(i, it)),
    )) {
      try {
        const answer = await (name === "RtrClient" ? new called(...args) : called(...args));
        await answer.next?.();
        t.after(() => answer.close?.());
      } catch (error) {
        assert.ok(error instanceof library.InputError, `${name}(${inspect(args)}): ${error.stack}`);
      }
    }
  }
});

test("the manual's study prints what it says", () => {
  const study = documented("library.md", "A study");
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", study], {
    cwd: import.meta.dirname,
    encoding: "utf8",
  });
  assert.equal(printed, `${/\/\/ (.*)\n$/.exec(study)[1]}\n`);
});

test("the functions for studies name a wrong argument", async () => {
  const { deriveIntents, readRoutes, snapshotFromPayloads, suggestDrafts } = library;
  for (const [call, message] of [
    [() => snapshotFromPayloads({ roas: [] }), /"roas" is not one of vrps/],
    [() => snapshotFromPayloads({ vrps: [null] }), /each of vrps/],
    [() => snapshotFromPayloads({ vrps: [{ asn: 1, prefix: "10.0.0.1/8" }] }), /10\.0\.0\.1\/8/],
    [() => deriveIntents({ peers: 5 }), /peers/],
    [() => suggestDrafts("routes"), /the routes/],
    [() => readRoutes("updates.mrt").next(), /must be bytes/],
  ])
    await assert.rejects(async () => call(), { code: "invalid-input", message });
});
