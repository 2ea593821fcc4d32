import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { test } from "node:test";

const src = join(import.meta.dirname, "../src");
const below = [
  "der",
  "objects",
  "store",
  "fetch",
  "validation",
  "payloads",
  "bgp",
  "verify",
  "rtr",
];

/** Besides these, any folder but der/ may import resources/, and any the files at the top of src/. */
const mayImport = {
  resources: [],
  der: [],
  objects: ["der"],
  store: [],
  fetch: ["store"],
  validation: ["objects", "store"],
  payloads: [],
  bgp: [],
  verify: ["payloads", "bgp"],
  rtr: ["payloads"],
  cache: below,
  // rtr/ for the type of the report on routers, which the command hands in.
  http: ["cache", "verify", "payloads", "rtr"],
  web: ["cache", "verify", "payloads", "http"],
  publish: [],
  cli: [...below, "cache", "http", "publish"],
};

const confined = {
  "better-sqlite3": /^store\/|^publish\/lock/,
  fastify: /^http\//,
  commander: /^cli\//,
  pkijs: /^publish\//,
  asn1js: /^publish\/|^cli\/outline/,
  "@peculiar/webcrypto": /^publish\//,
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
    if (to === from || to === "") return false;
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

test("every dependency is imported", () => {
  const { dependencies } = JSON.parse(readFileSync(join(src, "../package.json"), "utf8"));
  // It is listed only to hold Fastify to a version of it that runs on Node 20.
  const pinned = "light-my-request";
  const used = (name) => imports.some(({ target }) => `${target}/`.startsWith(`${name}/`));
  assert.deepEqual(
    Object.keys(dependencies).filter((name) => !used(name)),
    [pinned],
  );
});
