import { currentTime } from "#pathlet/base/time";
import { QuickCa } from "../../bench/issuer.js";
import { fileWith } from "./files.js";
import { rsaKey } from "./keys.js";
import { scratch } from "./scratch.js";
import { startSite } from "./site.js";

const DAY = 86_400;
const objectKey = rsaKey();

/** Publishes the next manifests of these CAs, and the next serial of the repository that holds them. */
export function publishIn(repository, cas, { more, lifetime = DAY } = {}) {
  for (const ca of cas) ca.publish(currentTime() - 1, currentTime() + lifetime);
  repository.publish(cas, { more });
}

/** A trust anchor in a repository of its own: `{ ta, repository, tal }`. */
export function trustAnchorIn(site, name) {
  const repository = site.repository(name);
  const { notify, base } = repository;
  const ta = new QuickCa({
    key: rsaKey(),
    objectKey: () => objectKey,
    time: currentTime() - 60,
    directory: `${base}ta/`,
    notify,
  });
  repository.put("ta.cer", ta.certificate);
  return { ta, repository, tal: fileWith(ta.tal(`${repository.url}ta.cer`), `${name}.tal`) };
}

/** A child CA that publishes in this repository. */
export function childIn(repository, parent, name, options) {
  const place = { directory: `${repository.base}${name}/`, notify: repository.notify };
  return parent.child(name, { key: options?.key ?? rsaKey(), ...place, ...options });
}

/**
 * A registry whose trust anchor and online CA share a repository, with two delegated customers:
 * `honest` (AS1, 10.0.0.0/8) and `rogue` (192.0.0.0/8, with nothing published yet).
 */
export async function neighbours(t) {
  const site = await startSite(t);
  const { ta, repository: registry, tal } = trustAnchorIn(site, "registry");
  const repositories = {
    registry,
    honest: site.repository("honest"),
    rogue: site.repository("rogue"),
  };
  const online = childIn(registry, ta, "online");
  const honest = childIn(repositories.honest, online, "honest", { resources: ["10.0.0.0/8"] });
  const rogue = childIn(repositories.rogue, online, "rogue", { resources: ["192.0.0.0/8"] });
  honest.roa("a.roa", 1, ["10.1.0.0/16"]);
  publishIn(registry, [ta, online]);
  publishIn(repositories.honest, [honest]);
  publishIn(repositories.rogue, [rogue]);
  const options = {
    dataDir: scratch(),
    tals: [tal],
    httpsCa: [site.caFile],
    allowPrivateHosts: true,
  };
  return { site, repositories, ta, online, honest, rogue, options };
}
