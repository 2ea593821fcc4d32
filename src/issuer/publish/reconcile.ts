/**
 * From a topology and the last state to the next state. The trust anchor has two CAs: "fc" for FC
 * objects and "routing" for all else. A validator that does not fetch `.for` files finds the
 * manifest of "fc" incomplete, and so loses nothing that it understands.
 */
import { isDeepStrictEqual } from "node:util";
import { InputError } from "../../base/errors.js";
import { formatTime } from "../../base/time.js";
import { MAX_ASN } from "../../resources/asn.js";
import { routerName } from "../encoding/certificate.js";
import { aspaContent, fcContent, roaContent } from "../encoding/contents.js";
import { caRole, routerRole } from "../encoding/extensions.js";
import { generateKey, type Key, keyFromPkcs8, keyIdentifier } from "../encoding/keys.js";
import {
  allResources,
  asResources,
  prefixResources,
  type Resources,
} from "../encoding/resources.js";
import { Issuer, type Run } from "../issuer.js";
import { CA_SECONDS } from "../topology/repository.js";
import type { Network, Topology } from "../topology/topology.js";
import { httpsCaCertificate } from "./https-identity.js";
import { advanceSession, dropOldDeltas, newSession } from "./rrdp.js";
import { type CaName, filesOf, lastIssued, ROUTER_KEY, type State } from "./state.js";

export interface IssueOptions {
  /** Where RSA keys come from. By default each is generated, and an object's is used once. */
  rsaKey?: (use: "ca" | "object") => Promise<Key>;
  /** Called as each AS's objects are done. */
  onProgress?: (done: number, total: number) => void;
}

/** Objects are dated back by this much, for validators whose clocks are behind. */
const CLOCK_SKEW = 300;

/** ASes worked on at once: enough to keep Node's threads generating keys. */
const LANES = 4;

/** Validators ignore a manifest that is no later than the last, and rsync a file of the same age. */
function startOfValidity(previous: State | undefined, now: number): number {
  const last = lastIssued(previous);
  if (last < now) return Math.max(last + 1, now - CLOCK_SKEW);
  throw new InputError(
    `the last publication is dated ${formatTime(last)}, and it is only ${formatTime(now)}; ` +
      "check the clock, or wait",
  );
}

export async function reconcile(
  topology: Topology,
  previous: State | undefined,
  now: number,
  { rsaKey = () => generateKey(), onProgress }: IssueOptions,
): Promise<State> {
  const run: Run = {
    now,
    notBefore: startOfValidity(previous, now),
    repository: topology.repository,
    before: previous?.objects ?? {},
    after: {},
    objectKey: () => rsaKey("object"),
  };

  const keys: State["keys"] = {};
  async function keptKey(name: string, make: () => Promise<Key>): Promise<Key> {
    const stored = previous?.keys[name];
    const key = stored ? keyFromPkcs8(Buffer.from(stored, "base64")) : await make();
    keys[name] = key.pkcs8.toString("base64");
    return key;
  }

  const unused = (): State["cas"][CaName] => ({ number: 0, lastSerial: 0, revoked: [] });
  const cas = structuredClone(previous?.cas) ?? { ta: unused(), routing: unused(), fc: unused() };
  const caKey = (name: CaName): Promise<Key> => keptKey(name, () => rsaKey("ca"));
  const caKeys = await Promise.all([caKey("ta"), caKey("routing"), caKey("fc")]);
  const ta = new Issuer(run, "ta", caKeys[0], cas.ta);
  const routing = new Issuer(run, "routing", caKeys[1], cas.routing, ta);
  const fc = new Issuer(run, "fc", caKeys[2], cas.fc, ta);

  // The CAs hold everything, so a change in the topology never waits on their certificates.
  const certify = (ca: Issuer, resources: Resources): Promise<void> => {
    const subject = { commonName: ca.commonName };
    const request = { subject, spki: ca.key.spki, role: caRole(ca), resources };
    return ta.certificate(ca.certificateUri, request, CA_SECONDS);
  };
  await certify(ta, allResources);
  await certify(routing, allResources);
  await certify(fc, { asns: allResources.asns });

  async function issue({ asn, prefixes, providers, intents, ...network }: Network): Promise<void> {
    const resources = asResources(asn);
    if (prefixes.length > 0) {
      await routing.signedObject(
        `AS${asn}.roa`,
        roaContent(asn, prefixes),
        prefixResources(prefixes),
      );
    }
    if (providers.length > 0) {
      await routing.signedObject(`AS${asn}.asa`, aspaContent(asn, providers), resources);
    }
    if (intents.length > 0) {
      const content = { ...fcContent(asn, intents), type: run.repository.fcOid };
      const signer = network.brokenFc ? asResources((asn % MAX_ASN) + 1) : resources;
      await fc.signedObject(`AS${asn}.for`, content, signer);
    }
    for (const router of network.routers) {
      const name = `AS${asn}-${router.name}`;
      const spki = router.spki ?? (await keptKey(ROUTER_KEY + name, () => generateKey("ec"))).spki;
      const subject = routerName(asn, keyIdentifier(spki));
      const request = { subject, spki, role: routerRole(), resources };
      await routing.certificate(
        `${routing.directory}${name}.cer`,
        request,
        run.repository.objectSeconds,
      );
    }
  }

  const queue = topology.networks.values();
  let done = 0;
  const lanes = Array.from({ length: LANES }, async () => {
    for (const network of queue) {
      await issue(network);
      done++;
      onProgress?.(done, topology.networks.length);
    }
  });
  await Promise.all(lanes);
  await Promise.all([routing, fc, ta].map((ca) => ca.close()));

  const httpsKey = await keptKey("https", () => generateKey("ec"));
  const files = filesOf({ objects: run.after });
  const session = previous ? advanceSession(previous.rrdp, filesOf(previous), files) : newSession();
  if (previous && session === previous.rrdp && isDeepStrictEqual(previous.keys, keys))
    return previous;
  return {
    keys,
    httpsCa: previous?.httpsCa ?? (await httpsCaCertificate(httpsKey)),
    cas,
    objects: run.after,
    rrdp: dropOldDeltas(session, files),
  };
}
