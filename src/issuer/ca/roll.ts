/** The steps of a key roll (RFC 6489 §2) that follow a publication. */
import { currentTime } from "../../base/time.js";
import type { OfferedClass } from "../protocols/provisioning.js";
import type { Session } from "./session.js";
import type { CaKey, State } from "./state.js";

/**
 * The RFC revokes the OLD key at once. But a repository takes a while to show what it has accepted, and a
 * validator that saw the revocation first would have no payloads. So that waits for this long.
 */
const RETIREMENT_SECONDS = 3600;

/** When the next step of a class's roll is due. Undefined if there is no roll, or it waits for a peer. */
export function nextStepAt(
  { staging }: State,
  keys: { new?: CaKey | undefined; old?: CaKey | undefined },
): number | undefined {
  if (keys.new?.since !== undefined) return keys.new.since + staging;
  return keys.old?.since === undefined
    ? undefined
    : keys.old.since + Math.min(staging, RETIREMENT_SECONDS);
}

/** For when the repository holds all that has been issued. True if there is more to publish. */
export async function advanceRolls(
  session: Session,
  confirmed: readonly OfferedClass[],
): Promise<boolean> {
  let hasAdvanced = false;
  for (const held of session.state.classes) {
    const waiting = held.new?.certificate ? held.new : held.old;
    if (!waiting) continue;
    waiting.since ??= currentTime();
    // Only the parent can say that the NEW certificate still holds.
    const isConfirmed = confirmed.some(({ name }) => name === held.name);
    if (!isConfirmed || currentTime() < nextStepAt(session.state, held)!) continue;
    if (waiting === held.new) {
      // Our child CA gets its new key in the same publication, which leaves no moment without it.
      session.destroy(held.fc);
      Object.assign(held, { old: held.current, current: waiting, new: undefined, fc: undefined });
      waiting.since = undefined;
    } else {
      const keyId = Buffer.from(waiting.id, "hex");
      if (!(await session.succeeds(() => session.peers.revoke(held.name, keyId)))) continue;
      session.destroy(waiting);
      held.old = undefined;
    }
    hasAdvanced = true;
  }
  return hasAdvanced;
}
