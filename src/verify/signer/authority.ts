/** §4.2: what the RPKI must say before a router signs. */
import { createPublicKey } from "node:crypto";
import { InputError } from "../../base/errors.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { formatPrefix } from "../../resources/prefix.js";
import { keysFor } from "../fcbgp/signatures.js";
import { verifyOrigin } from "../origin.js";
import { sendsToMember } from "../route.js";
import { isSameKey } from "../router-keys.js";
import { type Sending, signingAs } from "./attribute.js";
import { skiOf } from "./key.js";

/** Without a router certificate for the key, every receiver would find the segment not valid. */
export function checkCertified(sending: Sending, { routerKeys }: Snapshot): void {
  const [currentAs, ski] = [signingAs(sending), skiOf(sending.key)];
  const memberOf = sendsToMember(sending) ? sending.confederation : undefined;
  const publicKey = createPublicKey(sending.key);
  const certified = keysFor({ currentAs, ski }, memberOf, routerKeys);
  if (certified.some((record) => isSameKey(record, publicKey))) return;
  throw new InputError(
    `the table has no router certificate of AS${currentAs} for this key, whose SKI is ${ski}`,
  );
}

/** A route of our own needs a ROA. Another's is passed on as asked, with a warning if invalid. */
export function checkRoa(route: Sending["route"], { vrps }: Snapshot): string | undefined {
  const { state, reason, originAs } = verifyOrigin(route, vrps);
  const prefix = formatPrefix(route.prefix);
  if (route.ases.length === 0 && !route.defect && state !== "valid") {
    throw new InputError(`no ROA lets AS${originAs} originate ${prefix}: ${reason}`);
  }
  return state === "invalid" ? `the origin of ${prefix} is invalid: ${reason}` : undefined;
}
