/** Issues the products under the CA's certificates, with a manifest and a CRL for each of its keys. */
import { setTimeout as sleep } from "node:timers/promises";
import { currentTime } from "../../base/time.js";
import { caRole } from "../encoding/extensions.js";
import { Issuer, type Run } from "../issuer.js";
import { filesOf, lastIssued, startOfValidity } from "../objects.js";
import { issueProducts, type Product, resourceLacking } from "../products.js";
import { type Listing, listingOf } from "../protocols/publication.js";
import type { Session } from "./session.js";
import { type CaKey, keysOf, type ResourceClass, type State } from "./state.js";

/** The certificate of our child CA. Its name stays when its key, or its issuer's, is rolled. */
const FC_CERTIFICATE = "fc.cer";

const allKeys = ({ classes }: State): CaKey[] =>
  classes.flatMap((it) => [...keysOf(it), ...(it.fc ? [it.fc] : [])]);

/**
 * If the repository has other manifests than ours, this state may be from a backup. It then skips every
 * number that the forgotten runs can have used: each was dated at least a second after the one before.
 */
function skipForgottenNumbers(state: State, held: Listing, now: number): boolean {
  const ours = listingOf(filesOf(state.objects));
  const uris = [...new Set([...held.keys(), ...ours.keys()])];
  const keys = allKeys(state);
  const isOurManifest = (uri: string): boolean => keys.some(({ id }) => uri.endsWith(`/${id}.mft`));
  if (!uris.some((uri) => isOurManifest(uri) && held.get(uri) !== ours.get(uri))) return false;
  for (const key of keys) key.number += now - lastIssued(state.objects) - 1;
  for (const uri of ours.keys()) if (uri.endsWith(".mft")) state.objects[uri]!.renewAt = 0;
  return true;
}

async function issueClass(
  session: Session,
  run: Run,
  held: ResourceClass,
  all: readonly Product[],
): Promise<void> {
  const { objectSeconds } = session.state.lifetimes!;
  function issuerOf(key: CaKey, certificateUri: string, isForFc = false): Issuer {
    // By the clock, so that no backup can bring a serial number back.
    key.lastSerial = Math.max(key.lastSerial, 1000 * Date.now());
    const name = key.certificate && Buffer.from(key.certificate.subject, "base64");
    const place = session.placeOf(held.name, key, isForFc);
    return new Issuer(
      run,
      { id: key.id, key: session.keyOf(key), name, certificateUri, ...place },
      key,
    );
  }
  for (const key of [held.new, held.old])
    if (key?.certificate) await issuerOf(key, key.certificate.uri).close();
  const { certificate } = held.current;
  if (!certificate) return;

  const routing = issuerOf(held.current, certificate.uri);
  const products = all.filter((it) => !resourceLacking(it, certificate.resources));
  if (products.some(({ kind }) => kind === "fc")) held.fc ??= await session.newKey();
  else {
    session.destroy(held.fc);
    held.fc = undefined;
  }
  const fc = held.fc && issuerOf(held.fc, routing.directory + FC_CERTIFICATE, true);
  if (fc) {
    // It inherits, so that the loss of one AS costs no other its FC object.
    const request = {
      subject: { commonName: fc.commonName },
      spki: fc.key.spki,
      role: caRole(fc),
      resources: { asns: "inherit" as const },
    };
    await routing.certificate(fc.certificateUri, request, objectSeconds);
  }
  await issueProducts(products, { routing, fc }, objectSeconds, session.onProgress);
  await Promise.all([fc?.close(), routing.close()]);
}

/** `held` is what the repository has. */
export async function issueObjects(
  session: Session,
  products: readonly Product[],
  held: Listing,
): Promise<void> {
  const { state } = session;
  if (lastIssued(state.objects) === currentTime()) await sleep(1000);
  const earliest = startOfValidity(state.objects, currentTime());
  const mayBeRestored = skipForgottenNumbers(state, held, currentTime() + 1);
  // Validators ignore a manifest that is dated before one they have seen, and a forgotten one may be from this second.
  if (mayBeRestored) await sleep(1000);
  const now = currentTime();
  const run: Run = {
    now,
    notBefore: mayBeRestored ? now : earliest,
    manifestSeconds: state.lifetimes!.manifestSeconds,
    before: state.objects,
    after: {},
    objectKey: () => session.rsaKey("object"),
  };
  for (const resourceClass of state.classes)
    await issueClass(session, run, resourceClass, products);
  state.objects = run.after;
}
