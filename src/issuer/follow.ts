/** Runs an issuer whenever its topology file has been edited, and whenever something is due. */
import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../base/errors.js";
import { currentTime } from "../base/time.js";

const POLL_MILLISECONDS = 250;

export function versionOf(file: string): string {
  try {
    const { ino, size, ctimeMs } = statSync(file);
    return `${ino} ${size} ${ctimeMs}`;
  } catch (error) {
    return messageOf(error);
  }
}

export interface Follower {
  dueAt(): number;
  run(isEdited: boolean): Promise<unknown>;
  onError(error: unknown): void;
}

/**
 * `read` is the version that was read last. Gives the function that ends it. Polling survives an editor
 * that replaces the file, and a clock that jumps after a suspend.
 */
export function follow(file: string, read: string, follower: Follower): () => Promise<void> {
  let open = true;
  async function poll(): Promise<void> {
    for (let [last, seen] = [read, read]; open; await sleep(POLL_MILLISECONDS)) {
      const version = versionOf(file);
      // A file that is still changing may be half written.
      const isEdited = version !== last && version === seen;
      seen = version;
      if (isEdited) last = version;
      if (isEdited || currentTime() >= follower.dueAt())
        await follower.run(isEdited).catch(follower.onError);
    }
  }
  const polling = poll();
  return () => {
    open = false;
    return polling;
  };
}
