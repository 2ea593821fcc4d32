import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, posix, sep } from "node:path";
import { test } from "node:test";
import { appendTo } from "#pathlet/base/collections";

const src = join(import.meta.dirname, "../src");
const below = [
  "der",
  "objects",
  "store",
  "fetch",
  "validation",
  "budget",
  "checking",
  "incremental",
  "payloads",
  "bgp",
  "verify",
  "rtr",
  "history",
];

/** Besides these, any folder but der/ may import resources/, and any base/ and the files at the top of src/. */
const mayImport = {
  base: [],
  budget: ["objects"],
  resources: [],
  der: [],
  objects: ["der"],
  // For the types of what it stores.
  store: ["budget", "incidents", "monitor"],
  fetch: ["store", "budget"],
  validation: ["objects"],
  checking: ["objects", "validation", "budget", "store"],
  incremental: ["objects", "validation", "budget", "store", "checking"],
  payloads: ["der"],
  compare: ["payloads", "store", "history", "engine", "cache", "rtr"],
  bgp: [],
  verify: ["payloads", "bgp"],
  rtr: ["payloads"],
  history: ["store", "payloads"],
  engine: below,
  cache: ["engine", "fetch", "store", "incremental", "payloads", "history"],
  // monitor/, compare/ and engine/ for the types of their reports, and fetch/ for HTTP.
  incidents: [
    "cache",
    "verify",
    "payloads",
    "bgp",
    "history",
    "store",
    "fetch",
    "monitor",
    "engine",
    "compare",
  ],
  monitor: ["cache", "verify", "payloads", "bgp", "history", "incidents", "store", "fetch"],
  // rtr/ for the type of the report on routers, which the command hands in.
  http: [
    "cache",
    "engine",
    "verify",
    "payloads",
    "rtr",
    "history",
    "store",
    "monitor",
    "bgp",
    "incidents",
  ],
  web: ["cache", "verify", "payloads", "http", "bgp", "history", "monitor", "store", "incidents"],
  // store/ for the file lock, objects/ to check certificates, validation/ for constraints, and fetch/ for HTTP.
  issuer: ["store", "objects", "validation", "fetch"],
  // engine/ for the size of the machine, and verify/ and bgp/ for the settings of the monitor.
  service: [
    "cache",
    "http",
    "rtr",
    "monitor",
    "engine",
    "verify",
    "bgp",
    "issuer",
    "incidents",
    "fetch",
    "compare",
    "payloads",
  ],
  cli: [
    ...below,
    "engine",
    "cache",
    "service",
    "http",
    "issuer",
    "monitor",
    "compare",
    "incidents",
  ],
};

const confined = {
  "better-sqlite3": /^store\//,
  fastify: /^http\//,
  nodemailer: /^incidents\/delivery\//,
  commander: /^cli\//,
  pkijs: /^issuer\//,
  asn1js: /^issuer\/|^cli\/outline/,
  "@peculiar/webcrypto": /^issuer\//,
};

const imports = readdirSync(src, { recursive: true })
  .filter((file) => file.endsWith(".ts"))
  .flatMap((file) => {
    const named = readFileSync(join(src, file), "utf8").matchAll(
      /(?:from |import\(|^import )"([^"]+)"/gm,
    );
    return [...named].map(([, target]) => ({ file: file.replaceAll(sep, "/"), target }));
  });
const folderOf = (path) => (/[/\\]/.test(path) ? path.split(/[/\\]/)[0] : "");

test("each folder imports only what the architecture allows it", () => {
  const local = imports.filter(({ file, target }) => target.startsWith(".") && file !== "index.ts");
  assert.ok(local.length > 500);
  const wrong = local.filter(({ file, target }) => {
    const [from, to] = [folderOf(file), folderOf(join(dirname(file), target))];
    if (to === from || to === "" || to === "base") return false;
    return !(from && (mayImport[from].includes(to) || (to === "resources" && from !== "der")));
  });
  assert.deepEqual(wrong, []);
});

test("SQL, Fastify, flags and the issuer's libraries each stay in their place", () => {
  assert.deepEqual(
    imports.filter(({ file, target }) => confined[target]?.test(file) === false),
    [],
  );
});

test("no file imports itself, by way of any others", () => {
  const targets = new Map();
  for (const { file, target } of imports.filter((it) => it.target.startsWith("."))) {
    appendTo(targets, file, posix.join(posix.dirname(file), target).replace(/\.js$/, ".ts"));
  }
  const [circles, done] = [[], new Set()];
  function follow(file, path) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" > "));
    else if (!done.has(file)) {
      for (const target of targets.get(file) ?? []) follow(target, [...path, file]);
      done.add(file);
    }
  }
  for (const file of targets.keys()) follow(file, []);
  assert.deepEqual(circles, []);
});
