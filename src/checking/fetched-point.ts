/** A CA's fetched files, as validation reads them. Only those that its last good state lacks are checked. */
import type { Expenses } from "../budget/expenses.js";
import { type Fault, finding } from "../findings.js";
import type { ListedFile } from "../objects/manifest.js";
import type { CaContent, Summary } from "../objects/summary.js";
import type { Directory, FetchedFile, Repository } from "../store/fetched.js";
import type { Entry } from "../store/points.js";
import { FailedFetch, type FetchedFiles } from "../validation/manifest.js";
import { CheckedState, parseSummary, withoutList } from "./checked-state.js";
import { awaitsCheck, basisOf, type Checker, checkFiles, type NamedFile } from "./checker.js";

const RETRY_SECONDS = 1800;

/** A failure that no file is to blame for. It may pass, so the point is read again after a while. */
export function refusedFetch(ca: CaContent, [code, detail]: Fault, now: number): FailedFetch {
  return new FailedFetch([finding(code, ca.directory + ca.manifest, detail)], now + RETRY_SECONDS);
}

interface ReadContext {
  checker: Checker;
  ca: CaContent;
  repository: Repository;
  lastGood: CheckedState | undefined;
  expenses: Expenses;
  now: number;
}

export class FetchedPoint implements FetchedFiles<CheckedState> {
  readonly #context: ReadContext;
  readonly #directory: Directory;
  /** Each file that has been looked for is in one of these two, by name. */
  readonly #entries = new Map<string, Entry>();
  readonly #unchecked = new Map<string, FetchedFile>();
  readonly #parsed = new Map<string, Summary>();
  #hasNewFiles = false;

  constructor(context: ReadContext) {
    this.#context = context;
    this.#directory = context.repository.open(context.ca.directory);
  }

  hashOf(name: string): string | undefined {
    const { repository, expenses } = this.#context;
    if (repository.refusal) throw this.#refused(repository.refusal);
    const known = this.#entries.get(name) ?? this.#unchecked.get(name);
    const file = known ? undefined : this.#directory(name);
    if (!file) return known?.hash;
    const entry = this.#storedEntry(name);
    if (entry?.hash === file.hash) this.#entries.set(name, entry);
    else if (expenses.holdFile()) this.#unchecked.set(name, file);
    else throw this.#refused(expenses.refusal!);
    return file.hash;
  }

  async check(name: string): Promise<Summary> {
    const file = this.#unchecked.get(name);
    if (file) await this.#checkFiles([[name, file]]);
    const summary = file
      ? parseSummary(this.#entries.get(name)!)
      : this.#context.lastGood!.summaryOf(name)!;
    this.#parsed.set(name, summary);
    return summary;
  }

  async checkAll(listed: readonly ListedFile[]): Promise<CheckedState> {
    const { checker, ca, lastGood } = this.#context;
    const { directory, manifest } = ca;
    const unchecked: NamedFile[] = [];
    for (const [name] of listed) {
      const file = this.#unchecked.get(name);
      if (file) unchecked.push([name, file]);
    }
    if (unchecked.length > 0) await this.#checkFiles(unchecked);
    if (lastGood && !this.#hasNewFiles) return lastGood;

    const entries = this.#entries;
    const whole = entries.get(manifest)!;
    if (whole !== this.#storedEntry(manifest))
      entries.set(manifest, withoutList(whole, this.#parsed.get(manifest)!));
    const point = { basis: basisOf(ca, checker), directory, manifest, entries };
    return new CheckedState(point, this.#parsed);
  }

  #storedEntry(name: string): Entry | undefined {
    const { ca, lastGood } = this.#context;
    if (lastGood?.directory !== ca.directory) return undefined;
    // A manifest's entry has its list only while another manifest lists it.
    if ((name === lastGood.manifest) !== (name === ca.manifest)) return undefined;
    const entry = lastGood.point.entries.get(name);
    return entry && !awaitsCheck(entry) ? entry : undefined;
  }

  async #checkFiles(files: readonly NamedFile[]): Promise<void> {
    const { checker, ca, expenses } = this.#context;
    const checked = await checkFiles(checker, ca, ca.directory, files, expenses);
    if (!checked) throw this.#refused(expenses.refusal!);
    this.#hasNewFiles = true;
    for (const entry of checked) {
      if (entry.hash === "")
        throw new FailedFetch([finding("manifest.hash-mismatch", ca.directory + entry.name)]);
      this.#unchecked.delete(entry.name);
      this.#entries.set(entry.name, entry);
    }
  }

  #refused(refusal: Fault): FailedFetch {
    return refusedFetch(this.#context.ca, refusal, this.#context.now);
  }
}
