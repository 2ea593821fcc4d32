/** Keeps the CA's certificates in line with what its parent offers. */
import { isDeepStrictEqual } from "node:util";
import { InputError } from "../../base/errors.js";
import { currentTime, formatTime } from "../../base/time.js";
import { finding, isError } from "../../findings.js";
import { asIssuer, checkObject } from "../../objects/check.js";
import { resolveInherited } from "../../resources/ranges.js";
import { certificateRequest, subjectOf } from "../encoding/certificate.js";
import { caRole, type PublicationPoint } from "../encoding/extensions.js";
import { CLOCK_TOLERANCE } from "../protocols/cms.js";
import { type OfferedClass, RequestNotPerformed } from "../protocols/provisioning.js";
import type { Session } from "./session.js";
import { type CaCertificate, type CaKey, keysOf, type ResourceClass } from "./state.js";

const DAY = 86_400;

const keyIdOf = (bytes: Buffer): string | undefined =>
  checkObject(bytes, "certificate", { fcOids: [] }).certificate?.ski.toUpperCase();

/** Throws an InputError unless the class has a sound certificate for this key and place. */
function certificateIn(
  offered: OfferedClass,
  { id }: CaKey,
  place: PublicationPoint,
): CaCertificate {
  function refuse(why: string): never {
    throw new InputError(
      `the parent's certificate in the class "${offered.name}" ${why}; tell its operator`,
    );
  }
  const { uri, bytes } =
    offered.certificates.find((it) => keyIdOf(it.bytes) === id) ?? refuse("is not for our key");
  const issuer =
    checkObject(offered.issuer, "certificate", { fcOids: [] }).certificate ??
    refuse("comes with an unreadable issuer");
  const { faults, certificate } = checkObject(bytes, "certificate", {
    issuer: asIssuer(issuer),
    fcOids: [],
  });
  const [code, detail] = faults.find(isError) ?? [];
  if (code) refuse(`is invalid: ${finding(code, uri, detail).message}`);
  const { publication, notBefore, notAfter, resources } = certificate!;
  const manifestUri = publication && publication.directory + publication.manifest;
  if (manifestUri !== place.manifestUri || publication?.notify !== place.notify)
    refuse("has other URIs than we asked for");
  if (notAfter < currentTime()) refuse(`ran out at ${formatTime(notAfter)}`);
  if (notBefore > currentTime() + CLOCK_TOLERANCE)
    refuse(`holds only from ${formatTime(notBefore)}`);
  const subject = subjectOf(bytes).toString("base64");
  return { uri, subject, notAfter, resources: resolveInherited(resources, offered.resources) };
}

/** Krill offers a year from now whenever it is asked, so a later end alone is no reason. */
function isBehind({ resources, notAfter }: CaCertificate, offered: OfferedClass): boolean {
  const [left, leftIfNew] = [notAfter - currentTime(), offered.notAfter - currentTime()];
  return (
    !isDeepStrictEqual(resources, offered.resources) ||
    leftIfNew > 1.1 * left ||
    leftIfNew < left - DAY
  );
}

async function certify(session: Session, offered: OfferedClass, key: CaKey): Promise<void> {
  const place = session.placeOf(offered.name, key);
  try {
    key.certificate = certificateIn(offered, key, place);
    if (!isBehind(key.certificate, offered)) {
      key.scheduledAt = undefined;
      return;
    }
  } catch (error) {
    // None is listed, or not one that we can use. Either way we ask for another.
    if (!(error instanceof InputError)) throw error;
  }
  // RFC 6492 §3.4.1: a request that is scheduled is repeated at most once a day.
  const waited = currentTime() - (key.scheduledAt ?? -Infinity);
  if (waited >= 0 && waited < DAY)
    throw new InputError(
      `the parent has yet to issue the certificate that it scheduled at ${formatTime(key.scheduledAt!)}`,
    );
  session.save();
  try {
    const request = await certificateRequest(session.keyOf(key), caRole(place));
    key.certificate = certificateIn(await session.peers.issue(offered.name, request), key, place);
    key.scheduledAt = undefined;
  } catch (error) {
    const { cause } = error as Error;
    const status = cause instanceof RequestNotPerformed ? cause.status : undefined;
    if (status === 1104) key.scheduledAt = currentTime();
    if (status === 1204) {
      session.destroy(key);
      Object.assign(key, await session.newKey(), { certificate: undefined });
    }
    throw error;
  }
}

export function dropClass(session: Session, dropped: ResourceClass): void {
  for (const key of [...keysOf(dropped), dropped.fc]) session.destroy(key);
  session.state.classes = session.state.classes.filter((it) => it !== dropped);
}

/**
 * Gives the classes in which our certificates are now as offered. Without `mayAdd`, no key gets a first
 * certificate, since its manifest could not be published.
 */
export async function followParent(
  session: Session,
  offers: readonly OfferedClass[],
  mayAdd: boolean,
): Promise<OfferedClass[]> {
  const { state } = session;
  const confirmed = new Set(offers);
  for (const held of state.classes)
    if (!offers.some(({ name }) => name === held.name)) dropClass(session, held);
  for (const offered of offers) {
    if (mayAdd && !state.classes.some(({ name }) => name === offered.name))
      state.classes.push({ name: offered.name, current: await session.newKey() });
    const held = state.classes.find(({ name }) => name === offered.name);
    for (const key of [held?.current, held?.new]) {
      if (!key || !(mayAdd || key.certificate)) continue;
      if (!(await session.succeeds(() => certify(session, offered, key))))
        confirmed.delete(offered);
    }
  }
  return [...confirmed];
}

/** Has the certificates revoked whose keys are not among `kept`: those that a restored backup has lost. */
export async function revokeOthers(
  session: Session,
  offers: readonly OfferedClass[],
  kept: ReadonlySet<string>,
): Promise<void> {
  for (const { name, certificates } of offers) {
    for (const id of new Set(certificates.map(({ bytes }) => keyIdOf(bytes))))
      if (id && !kept.has(id))
        await session.attempt(() => session.peers.revoke(name, Buffer.from(id, "hex")));
  }
}
