// The real service in the test's own process, so that a test can refresh it at will.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import Schema from "typebox/schema";
import { silentLogger } from "#pathlet/base/log";
import { startService } from "#pathlet/service/service";
import { defaultSettings } from "#pathlet/service/settings/schema";
import { scratch } from "./scratch.js";
import { until } from "./until.js";

const loopback = { transport: "tcp", host: "127.0.0.1", port: 0 };

/** `settings` names a source. `json` also holds each answer against the OpenAPI document. */
export async function runService(t, settings) {
  assert.ok(settings.mirror ?? settings.upstream ?? settings.tal, "name a source");
  const listeners = { rtr: [loopback], rtrFc: [], http: [loopback] };
  const all = { ...defaultSettings(), dataDir: scratch(), workers: 1, ...listeners, ...settings };
  const service = await startService(all, silentLogger);
  t.after(() => service.close());
  const { cache } = service;
  await until("the first refresh", () => cache.status().lastRefresh);
  const url = `http://${service.listeners.at(-1).address}`;
  const get = (path, init) => fetch(url + path, init);
  const { paths, components } = await (await get("/openapi.json")).json();

  async function json(path, status = 200) {
    const response = await get(path);
    const body = await response.json();
    assert.equal(response.status, status, JSON.stringify(body));
    const route = paths[path.split("?")[0].replace(/intents\/.+/, "intents/{asn}")];
    const { schema } = route.get.responses[status].content["application/json"];
    const [, faults] = Schema.Errors(schema.$ref ? components.schemas.Failure : schema, body);
    assert.deepEqual(faults, [], `${path} does not answer as /openapi.json says`);
    return body;
  }
  const portOf = (name) => service.listeners.find((it) => it.name === name)?.port;
  const reload = (changes) => service.reload(async () => ({ ...all, ...changes }));
  return {
    cache,
    monitor: service.monitor,
    url,
    close: service.close,
    rtr: portOf("rtr") ?? portOf("rtr-fc"),
    bmp: portOf("bmp"),
    reload,
    compared: () => service.agreement.latest,
    get,
    json,
  };
}

/** Writes a table as another cache would export it, and gives the file's path. */
export function writeUpstream(table, file = join(scratch(), "rpki.json")) {
  const empty = { roas: [], bgpsec_keys: [], aspas: [], forwarding_commitments: [] };
  const metadata = { buildtime: new Date().toISOString() };
  writeFileSync(file, JSON.stringify({ metadata, ...empty, ...table }));
  return file;
}
