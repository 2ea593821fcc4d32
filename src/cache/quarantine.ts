/** The repositories that have ended an engine. They are kept in a file, which a restart reads. */
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf, messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { currentTime } from "../base/time.js";
import { takeLastActivity } from "../engine/activity.js";
import type { Quarantined } from "../engine/quarantined.js";
import { normalRepositoryUri } from "../resources/uri.js";

const FIRST_SECONDS = 3600;
const LONGEST_SECONDS = 86_400;

export class Quarantine {
  readonly #dataDir: string;
  readonly #path: string;
  readonly #logger: Logger;
  #entries: Quarantined[] = [];

  /** For the holder of the directory's lock. */
  constructor(dataDir: string, logger: Logger) {
    this.#dataDir = dataDir;
    this.#path = join(dataDir, "quarantine.json");
    this.#logger = logger;
    try {
      const stored = JSON.parse(readFileSync(this.#path, "utf8")) as Quarantined[];
      // Its strikes are remembered for a day after a repository is let back in.
      this.#entries = stored.filter(({ until }) => until + LONGEST_SECONDS > currentTime());
    } catch (error) {
      if (codeOf(error) !== "ENOENT")
        logger.warn({ error: messageOf(error) }, `${this.#path} is passed over`);
    }
    const last = takeLastActivity(dataDir);
    if (last?.shortOfMemory) this.#add(last.repository);
  }

  get inForce(): Quarantined[] {
    const now = currentTime();
    // An end that is further off than any that we set was set under a wrong clock.
    return this.#entries.filter(({ until }) => until > now && until <= now + LONGEST_SECONDS);
  }

  /** For when the engine has crashed. False if it was working on no repository. */
  blameLastActivity(): boolean {
    const last = takeLastActivity(this.#dataDir);
    if (last) this.#add(last.repository);
    return last !== undefined;
  }

  lift(): void {
    if (this.#entries.length === 0) return;
    this.#entries = [];
    this.#save();
  }

  #add(repository: string): void {
    const uri = normalRepositoryUri(repository);
    const strikes = (this.#entries.find((it) => it.uri === uri)?.strikes ?? 0) + 1;
    const seconds = Math.min(FIRST_SECONDS * 2 ** (strikes - 1), LONGEST_SECONDS);
    this.#entries = [
      ...this.#entries.filter((it) => it.uri !== uri),
      { uri, strikes, until: currentTime() + seconds },
    ];
    this.#logger.error(
      { uri, seconds },
      "the engine ended while working on this repository, which is left out for now",
    );
    this.#save();
  }

  #save(): void {
    try {
      if (this.#entries.length > 0) writeFileSync(this.#path, JSON.stringify(this.#entries));
      else rmSync(this.#path, { force: true });
    } catch (error) {
      this.#logger.warn({ error: messageOf(error) }, `${this.#path} could not be written`);
    }
  }
}
