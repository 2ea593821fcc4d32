/** A directory's generation changes whenever its files may have, so that its CA is read again. */
import { randomInt } from "node:crypto";
import { type GenerationStore, OTHER_DIRECTORIES } from "../store/generations.js";

/** Past this many, one new generation for the whole repository takes their place. */
const DIRECTORY_GENERATIONS = 250_000;

/** Generations are stored, so each run counts from a place of its own. */
let last = randomInt(2 ** 47);

/** A number that no directory has had before. */
export function newGeneration(): number {
  return ++last;
}

/** Of the repositories that have no files, by the reason why. */
export const fixedGenerations = {
  nothing: 0,
  tooMany: -1,
  pending: -2,
  quarantined: -3,
  skipped: -4,
} as const;

/** Those of one RRDP repository. Each change must follow that of the files with no `await` between. */
export class Generations {
  readonly #uri: string;
  readonly #store: GenerationStore;
  readonly #byDirectory: Map<string, number>;
  #ofOthers: number;

  constructor(uri: string, store: GenerationStore, hasFiles: boolean) {
    this.#uri = uri;
    this.#store = store;
    this.#byDirectory = store.all(uri);
    this.#ofOthers = this.#byDirectory.get(OTHER_DIRECTORIES) ?? newGeneration();
    // An earlier release stored these files.
    if (hasFiles && !this.#byDirectory.has(OTHER_DIRECTORIES)) this.renewAll();
  }

  of(directory: string): number {
    return this.#byDirectory.get(directory) ?? this.#ofOthers;
  }

  renew(directories: readonly string[]): void {
    if (this.#byDirectory.size + directories.length > DIRECTORY_GENERATIONS) {
      this.renewAll();
      return;
    }
    const generation = newGeneration();
    for (const directory of directories) this.#byDirectory.set(directory, generation);
    this.#store.set(this.#uri, directories, generation);
  }

  renewAll(): void {
    this.#byDirectory.clear();
    this.#ofOthers = newGeneration();
    this.#store.clear(this.#uri);
    this.#store.set(this.#uri, [OTHER_DIRECTORIES], this.#ofOthers);
  }
}
