// Every default that the manual states is the one that the code has.
import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { test } from "node:test";
import { readMachine } from "#pathlet/engine/settings/machine";
import { engineSettings } from "#pathlet/engine/settings/settings";
import { loadTals } from "#pathlet/engine/settings/tals";
import { Limit } from "#pathlet/http/schemas/common";
import { searchVrps } from "#pathlet/http/schemas/payloads";
import { readRepository } from "#pathlet/issuer/topology/repository";
import { limits } from "#pathlet/limits";
import { FC_CONTENT_TYPE } from "#pathlet/objects/fc";
import { settingsOf } from "#pathlet/rtr/options";
import { defaultDataDir } from "#pathlet/service/data-dir";
import { monitorSettings } from "#pathlet/service/settings/monitor";
import { cacheOptions, rtrOptions } from "#pathlet/service/settings/options";
import {
  defaultSettings,
  keyOf,
  settingNames,
  writeSetting,
} from "#pathlet/service/settings/schema";
import { parseSession } from "#pathlet/verify/request";
import { projectFile } from "./support/files.js";
import { DAY } from "./support/world.js";

/** The first two cells of each row that starts with a key. */
function documentedDefaults(text) {
  const rows = [...text.matchAll(/^\| `([a-z\d-]+)` \|([^|]*)\|/gm)];
  return Object.fromEntries(rows.map(([, key, value]) => [key, value.trim().replaceAll("`", "")]));
}

const defaults = defaultSettings();
const engine = engineSettings(cacheOptions(defaults));

/** The defaults that the manual gives in words, each with what makes those words true. */
const inWords = {
  tal: ["the five registries", () => loadTals(defaults.tal).length === 5],
  dataDir: [
    "$XDG_DATA_HOME/pathlet, or ~/.local/share/pathlet",
    () => {
      Object.assign(process.env, { XDG_DATA_HOME: "/data", HOME: "/home" });
      const first = defaultDataDir();
      delete process.env.XDG_DATA_HOME;
      return first === "/data/pathlet" && defaultDataDir() === "/home/.local/share/pathlet";
    },
  ],
  time: ["the clock", () => engine.time === undefined],
  fcOid: ["Pathlet's own", () => String(engine.fcOids) === FC_CONTENT_TYPE],
  workers: ["one a core, up to 8", () => engine.workers === Math.min(availableParallelism(), 8)],
  sourceAddress: ["the system's choice", () => engine.sourceAddresses.length === 0],
  httpAllow: ["any address", () => defaults.httpAllow.length === 0],
  rtrAllow: ["any address", () => defaults.rtrAllow.length === 0],
  bmpAllow: ["any address", () => defaults.bmpAllow.length === 0],
  maxRoutes: [
    "what fits in half the memory",
    () =>
      monitorSettings(defaults).maxRoutes ===
      Math.min(Math.floor(readMachine().memoryBytes / 2 / 160), limits.routes),
  ],
  logLevel: ["info; warn for validate", () => defaults.logLevel === undefined],
};

test("docs/configuration.md gives each setting's default", () => {
  const expected = settingNames.map((name) => {
    const [words, holds] = inWords[name] ?? [];
    assert.ok(!holds || holds(), `the default of ${keyOf(name)} is not "${words}"`);
    return [keyOf(name), words ?? writeSetting(name, defaults[name]).join(", ")];
  });
  assert.deepEqual(
    documentedDefaults(projectFile("docs/configuration.md")),
    Object.fromEntries(expected),
  );
});

test("the library has the same defaults as the command", () => {
  assert.deepEqual(engineSettings({ dataDir: defaults.dataDir }), engine);
  const plain = ({ acceptors: _acceptors, logger: _logger, ...rest }) => rest;
  assert.deepEqual(plain(settingsOf({})), plain(settingsOf(rtrOptions(defaults))));
});

test("docs/topology.md gives the defaults of [repository]", () => {
  const [, table] = /^\| Key of `\[repository\]`(.*?)\n\n/ms.exec(projectFile("docs/topology.md"));
  const { rsync, rrdp, objectSeconds, manifestSeconds, fcOid, ...rest } = readRepository(undefined);
  assert.deepEqual(documentedDefaults(table), {
    rsync,
    rrdp,
    "object-days": String(objectSeconds / DAY),
    "manifest-days": String(manifestSeconds / DAY),
    "fc-oid": fcOid === FC_CONTENT_TYPE ? "Pathlet's provisional one" : fcOid,
    issue: [...rest.issue].length === 4 ? "all" : String([...rest.issue]),
    experimental: String(rest.experimental),
    name: rest.name ?? "",
    resources: rest.resources ?? "all",
  });
});

test("the defaults in the text of the API's and the verifier's pages are the real ones", () => {
  const { revision, fcAttributeType, egress } = parseSession({});
  for (const [page, words] of [
    ["api", `\`limit\` (${Limit.default} by default`],
    ["api", `\`${searchVrps.querystring.properties.match.default}\` it (the default)`],
    ["checks", `\`${egress ? "egress" : "ingress"}\` (the default)`],
    ["checks", `\`"${revision}"\` (the default)`],
    ["checks", `the default is ${fcAttributeType},`],
    ["console", `\`http://${writeSetting("http", defaults.http)}/\` by default`],
  ]) {
    assert.ok(projectFile(`docs/${page}.md`).includes(words), `docs/${page}.md lacks: ${words}`);
  }
});
