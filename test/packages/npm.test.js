// Installs Pathlet outside the checkout in each way that the manual gives. It needs the registry,
// or a warm npm cache.
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { environment } from "../support/cli.js";
import { checkInstalled, deadLinks, succeed } from "../support/installed.js";
import { freePort, runPeer } from "../support/peers.js";
import { scratch } from "../support/scratch.js";

const root = join(import.meta.dirname, "../..");
const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

// Each install is offered the checkout's SQLite binding as a prebuilt one: compiling takes minutes.
const prebuilds = scratch();
const env = environment({
  npm_config_prefer_offline: "true",
  npm_config_better_sqlite3_local_prebuilds: prebuilds,
});
for (const name of Object.keys(env))
  if (/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)) delete env[name];

const run = (cwd, command, ...args) => succeed(command, args, { cwd, env });

const sqlite = join(root, "node_modules/better-sqlite3");
const platform = `node-v${process.versions.modules}-${process.platform}-${process.arch}`;
const prebuild = `better-sqlite3-v${readJson(sqlite, "package.json").version}-${platform}.tar.gz`;
await run(sqlite, "tar", "czf", join(prebuilds, prebuild), "build/Release/better_sqlite3.node");

/** A repository with the work tree as it is now, and nothing built. */
const source = scratch();
const listed = await run(
  root,
  "git",
  "ls-files",
  "-z",
  "--cached",
  "--others",
  "--exclude-standard",
);
for (const file of listed.stdout.split("\0").filter((it) => it && existsSync(join(root, it)))) {
  cpSync(join(root, file), join(source, file));
}
await run(source, "git", "init");
await run(source, "git", "add", ".");
await run(
  source,
  "git",
  "-c",
  "user.name=test",
  "-c",
  "user.email=test@example.net",
  "commit",
  "-m",
  "Test",
);

test("the packed file holds only what runs, and works when installed", async (t) => {
  const copy = scratch();
  cpSync(source, copy, { recursive: true });
  symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
  await run(copy, "npm", "pack");
  const packed = join(
    copy,
    readdirSync(copy).find((it) => it.endsWith(".tgz")),
  );
  const wanted =
    /^package\/(dist\/.+\.(js|d\.ts|js\.map|html|css|svg)|(schemas|deploy|docs)\/.+|fixtures\/demo\.toml|LICENSE|[A-Z]+\.md|package\.json|)$/;
  const files = (await run(copy, "tar", "tzf", packed)).stdout.split("\n");
  assert.deepEqual(
    files.filter((it) => it && !wanted.test(it)),
    [],
  );

  const prefix = scratch();
  // The optional packages only speed up SSH, and would be compiled.
  const flags = [
    "--global",
    "--allow-scripts=better-sqlite3",
    "--omit=optional",
    "--engine-strict",
  ];
  await run(prefix, "npm", "install", ...flags, "--prefix", prefix, packed);
  await checkInstalled(t, join(prefix, "bin/pathlet"));
  assert.deepEqual(deadLinks(join(prefix, "lib/node_modules/pathlet")), []);
});

test("an install from a git URL builds itself, and works", async (t) => {
  const project = scratch();
  const { allowScripts } = readJson(root, "package.json");
  writeFileSync(join(project, "package.json"), JSON.stringify({ private: true, allowScripts }));
  await run(project, "npm", "install", `git+file://${source}`);
  await checkInstalled(t, join(project, "node_modules/.bin/pathlet"));
});

test("the Dockerfile's copy and npm steps give a tree that works, and its health check tells", async (t) => {
  const dockerfile = readFileSync(join(root, "Dockerfile"), "utf8");
  const stages = [];
  let workdir;
  for (const [, step, rest] of dockerfile.matchAll(/^(FROM|WORKDIR|COPY|RUN) (.+)$/gm)) {
    if (step === "FROM") stages.push(scratch());
    if (step === "WORKDIR") workdir = join(stages.at(-1), rest);
    if (step === "RUN" && rest.startsWith("npm ")) {
      assert.doesNotMatch((await run(workdir, "sh", "-c", rest)).stderr, /EBADENGINE|allowScripts/);
    }
    if (step !== "COPY") continue;
    const paths = rest.split(" ");
    const [to, base] = [
      paths.pop(),
      paths[0].startsWith("--from") && paths.shift() ? stages[0] : source,
    ];
    for (const path of paths) {
      const target = join(workdir, to, to.endsWith("/") ? basename(path) : "");
      cpSync(join(base, path), target, { recursive: true, verbatimSymlinks: true });
    }
  }
  assert.ok(!existsSync(join(workdir, "node_modules/typescript")));
  const address = await checkInstalled(t, join(stages[1], /ln -s (\S+)/.exec(dockerfile)[1]));

  const [command, ...args] = JSON.parse(/^HEALTHCHECK .*?CMD (.+)$/m.exec(dockerfile)[1]);
  const health = async (http) =>
    (await runPeer(command, args, { env: { ...env, PATHLET_HTTP: http } })).code;
  assert.deepEqual([await health(address), await health(`127.0.0.1:${await freePort()}`)], [0, 1]);
});
