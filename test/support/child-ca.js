/** A `pathlet ca` that is enrolled at a registry of the tests' own, and syncs in this process with cheap keys. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { currentTime } from "#pathlet/base/time";
import { connectCa, initCa, requestFiles } from "#pathlet/issuer/ca/enrol";
import { readState } from "#pathlet/issuer/ca/state";
import { statusOf } from "#pathlet/issuer/ca/status";
import { syncCa } from "#pathlet/issuer/ca/sync";
import { inspectObject } from "#pathlet/objects/inspect";
import { openCache } from "./cache.js";
import { fileWith } from "./files.js";
import { cheapKeys } from "./lab.js";
import { startRegistry } from "./registry.js";
import { scratch } from "./scratch.js";

export const held = ["AS64496", "192.0.2.0/24", "2001:db8::/32"];

export const topology = `[repository]
experimental = true

[AS64496]
prefixes = ["192.0.2.0/24", "2001:db8::/32-48"]
providers = [64500]
derive-intents = true
routers = { lab = "generate" }
`;

/** With a `clock`, each sync comes two seconds after the last, which it would otherwise wait for. */
export async function enrolledCa(t, { clock, classes = { main: held }, text = topology } = {}) {
  // TLS goes by the real time.
  clock?.reset();
  const registry = await startRegistry(t, classes);
  const [dir, file] = [join(scratch(), "ca"), fileWith(text, "topology.toml")];
  await initCa(dir, "lab");
  const responses = registry.enrol(readFileSync(requestFiles(dir).child, "utf8"));
  const files = { parent: fileWith(responses.parent), repository: fileWith(responses.repository) };
  await connectCa(dir, { ...files, httpsCa: [], allowPrivateHosts: true }, assert.fail);
  const ca = {
    registry,
    dir,
    file,
    responses: files,
    edit(from, to) {
      const before = readFileSync(file, "utf8");
      assert.notEqual(before.replace(from, to), before);
      writeFileSync(file, before.replace(from, to));
    },
    trySync(options) {
      clock?.pass(2);
      return syncCa(dir, file, { ...cheapKeys, ...options });
    },
    async sync(options) {
      const report = await ca.trySync(options);
      assert.deepEqual(report.failures, []);
      return report;
    },
    status: () => statusOf(readState(dir), currentTime()),
    cacheOptions: {
      tals: [registry.tal],
      httpsCa: [registry.rrdp.caFile],
      allowPrivateHosts: true,
    },
    /** One that follows the registry over RRDP. */
    openCache: () => openCache(t, ca.cacheOptions),
  };
  return ca;
}

/** In all that the registry has shown, no key has used a serial twice, and its manifests only went forward. */
export function assertNoNumberReused({ states, base }) {
  const [seen, serials, manifests] = [new Set(), new Set(), new Map()];
  for (const [uri, bytes] of states.flatMap((files) => [...files])) {
    const text = bytes.toString("base64");
    if (!uri.startsWith(base) || !/\.(roa|asa|for|cer|mft)$/.test(uri) || seen.has(text)) continue;
    seen.add(text);
    const object = inspectObject(bytes, { name: uri });
    const { serial, aki } = object.certificate ?? object;
    assert.ok(serial && aki);
    assert.ok(!serials.has(`${aki} ${serial}`), `${uri} has the serial ${serial} again`);
    serials.add(`${aki} ${serial}`);
    if (!uri.endsWith(".mft")) continue;
    const last = manifests.get(uri);
    assert.ok(!last || BigInt(object.number) > BigInt(last.number), `${uri} reuses a number`);
    assert.ok(!last || object.thisUpdate > last.thisUpdate, `${uri} goes back in time`);
    manifests.set(uri, object);
  }
  assert.ok(manifests.size > 0);
}
