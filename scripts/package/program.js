// The folder that both packages hold: Node, the built program, and the locked dependencies.
import { copyFileSync, existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { copyFromCheckout, put, readJson, readText, root, run } from "./build-steps.js";

const SQLITE = "node_modules/better-sqlite3";
const BINDING = `${SQLITE}/build/Release/better_sqlite3.node`;

/** Gives the folder with Node's binary and headers. */
function fetchNode(work) {
  const { package: name, version, integrity } = readJson(import.meta.dirname, "node.json");
  const args = ["pack", `${name}@${version}`, "--json", "--prefer-offline"];
  const [packed] = JSON.parse(run("npm", args, { cwd: work }));
  if (packed.integrity !== integrity)
    throw new Error(
      `${name}@${version} has the hash ${packed.integrity}, not the one in node.json`,
    );
  run("tar", ["xzf", packed.filename, "--no-same-owner"], { cwd: work });
  return join(work, "package");
}

/** The checkout's, if that runs on the same Node. Otherwise it is compiled, which takes minutes. */
function sqliteBinding(folder, node) {
  const abi = run(join(node, "bin/node"), ["-p", "process.versions.modules"]).trim();
  if (abi === process.versions.modules) return join(root, BINDING);
  console.error("Compiling SQLite for the packaged Node. This takes some minutes.");
  const env = {
    ...process.env,
    PATH: join(node, "bin") + delimiter + process.env.PATH,
    npm_config_nodedir: node,
    npm_config_build_from_source: "true",
  };
  run("npm", ["rebuild", "better-sqlite3"], { cwd: folder, env });
  return join(folder, BINDING);
}

function installDependencies(folder, node, work) {
  // The optional packages only speed up SSH.
  const flags = ["--omit=dev", "--omit=optional", "--ignore-scripts", "--prefer-offline"];
  run("npm", ["ci", "--no-audit", "--no-bin-links", ...flags], { cwd: folder });
  const binding = join(work, "binding.node");
  run("strip", ["--strip-unneeded", "-o", binding, sqliteBinding(folder, node)]);
  for (const part of ["build", "deps", "src"])
    rmSync(join(folder, SQLITE, part), { recursive: true, force: true });
  mkdirSync(dirname(join(folder, BINDING)), { recursive: true });
  copyFileSync(binding, join(folder, BINDING));
}

/** Type declarations, and the dependencies' own scripts, web pages and tests. */
function removeWhatNeverRuns(folder) {
  const folders = [
    "test",
    "tests",
    "example",
    "examples",
    "benchmark",
    "benchmarks",
    ".github",
    ".husky",
  ];
  const named = (names) => ["(", ...names.flatMap((it) => ["-o", "-name", it]).slice(1), ")"];
  const remove = ["-prune", "-exec", "rm", "-r", "{}", "+"];
  run("find", ["node_modules", "-type", "d", ...named(folders), ...remove], { cwd: folder });
  run(
    "find",
    [".", "-type", "f", ...named(["*.d.ts", "*.d.mts", "*.d.cts", "*.sh", ".*"]), "-delete"],
    {
      cwd: folder,
    },
  );
  run("find", [".", "-type", "f", "-exec", "chmod", "644", "{}", "+"], { cwd: folder });
  run("find", ["node_modules", "-name", "*.html", "-delete"], { cwd: folder });
}

function licences(folder, node) {
  const paths = Object.keys(readJson(root, "package-lock.json").packages);
  const installed = paths.filter((path) => path && existsSync(join(folder, path, "package.json")));
  const sections = [node, ...installed.map((path) => join(folder, path))].map((place) => {
    const { name, version, license, licenses } = readJson(place, "package.json");
    const files = readdirSync(place, { withFileTypes: true }).filter(
      (it) => it.isFile() && /^(licen[cs]e|copying|notice)/i.test(it.name),
    );
    const texts = files.map((it) => readText(place, it.name).trim());
    const terms = license ?? licenses?.[0]?.type;
    if (!terms && texts.length === 0) throw new Error(`${name} states no licence`);
    return [`${name} ${version}: ${terms ?? "see below"}`, ...texts].join("\n\n");
  });
  return `${sections.join(`\n\n${"=".repeat(78)}\n`)}\n`;
}

export function stageProgram(work) {
  const [folder, node] = [join(work, "program"), fetchNode(work)];
  copyFromCheckout(
    ["package.json", "package-lock.json", "dist", "schemas", "fixtures/demo.toml"],
    folder,
  );
  installDependencies(folder, node, work);
  rmSync(join(folder, "package-lock.json"));
  removeWhatNeverRuns(folder);
  run("strip", ["--strip-unneeded", "-o", join(folder, "node"), join(node, "bin/node")]);
  put(join(folder, "THIRD-PARTY-LICENSES"), licences(folder, node));
  return folder;
}
