/** From the products and the last state to the next state. The trust anchor has two CAs: "fc" and "routing". */
import { isDeepStrictEqual } from "node:util";
import { caRole } from "../encoding/extensions.js";
import { generateKey, type Key, keyFromText, textOfKey } from "../encoding/keys.js";
import { allResources, type Resources, resourcesFrom } from "../encoding/resources.js";
import { Issuer, type RsaKeys, type Run } from "../issuer.js";
import { filesOf, startOfValidity } from "../objects.js";
import { issueProducts, type Product } from "../products.js";
import type { Keys } from "../router-keys.js";
import { CA_SECONDS, type Repository } from "../topology/repository.js";
import { httpsCaCertificate } from "./https-identity.js";
import { advanceSession, dropOldDeltas, NOTIFICATION, newSession } from "./rrdp.js";
import type { CaName, State } from "./state.js";

export interface IssueOptions {
  rsaKey?: RsaKeys;
  /** Called as each object is done. */
  onProgress?: (done: number, total: number) => void;
}

export interface Order {
  repository: Repository;
  products: readonly Product[];
  /** Those to keep. Missing ones are added. */
  keys: Keys;
  now: number;
}

export async function reconcile(
  { repository, products, keys, now }: Order,
  previous: State | undefined,
  { rsaKey = () => generateKey(), onProgress }: IssueOptions,
): Promise<State> {
  const before = previous?.objects ?? {};
  const run: Run = {
    now,
    notBefore: startOfValidity(before, now),
    manifestSeconds: repository.manifestSeconds,
    before,
    after: {},
    objectKey: () => rsaKey("object"),
  };

  async function keptKey(name: string, make: () => Promise<Key>): Promise<Key> {
    keys[name] ??= textOfKey(await make());
    return keyFromText(keys[name]);
  }

  const unused = (): State["cas"][CaName] => ({ number: 0, lastSerial: 0, revoked: [] });
  const cas = structuredClone(previous?.cas) ?? { ta: unused(), routing: unused(), fc: unused() };
  async function issuerOf(id: CaName): Promise<Issuer> {
    const { rsync, rrdp } = repository;
    const directory = `${rsync}${id}/`;
    const place = { directory, manifestUri: `${directory}${id}.mft`, notify: rrdp + NOTIFICATION };
    const certificateUri = `${rsync}${id === "ta" ? "" : "ta/"}${id}.cer`;
    const key = await keptKey(id, () => rsaKey("ca"));
    return new Issuer(run, { id, key, certificateUri, ...place }, cas[id]);
  }

  // The CAs hold all that the anchor does, so a change in the topology never waits on their certificates.
  const held: Resources = repository.resources ? resourcesFrom(repository.resources) : allResources;
  const [ta, routing, fc] = await Promise.all([
    issuerOf("ta"),
    issuerOf("routing"),
    held.asns && issuerOf("fc"),
  ]);
  const certify = (ca: Issuer, resources: Resources): Promise<void> => {
    const subject = { commonName: ca.commonName };
    const request = { subject, spki: ca.key.spki, role: caRole(ca), resources };
    return ta.certificate(ca.certificateUri, request, CA_SECONDS);
  };
  await certify(ta, held);
  await certify(routing, held);
  if (fc) await certify(fc, { asns: held.asns });
  await issueProducts(products, { routing, fc }, repository.objectSeconds, onProgress);
  await Promise.all([routing, fc, ta].map((ca) => ca?.close()));

  const httpsKey = await keptKey("https", () => generateKey("ec"));
  const files = filesOf(run.after);
  const session = previous ? advanceSession(previous.rrdp, filesOf(before), files) : newSession();
  if (previous && session === previous.rrdp && isDeepStrictEqual(previous.keys, keys))
    return previous;
  return {
    keys,
    httpsCa: previous?.httpsCa ?? (await httpsCaCertificate(httpsKey)),
    resources: repository.resources,
    cas,
    objects: run.after,
    rrdp: dropOldDeltas(session, files),
  };
}
