/** Our table and what we know about it: from the data directory, or from a running cache. */
import { type Command, Option } from "commander";
import { storedPayloadsIn } from "../../cache/stored-table.js";
import type { Grounds } from "../../compare/causes.js";
import type { OurTable } from "../../compare/compare.js";
import { EVENTS_READ, eventsIfAny, findingQueries, storedEffects } from "../../compare/stored.js";
import { readExport } from "../../payloads/import.js";
import type { ExceptionEffect, TimedExceptionReport } from "../../payloads/slurm/effect.js";
import { reportTimed } from "../../payloads/slurm/timed.js";
import { buildSnapshot } from "../../payloads/snapshot.js";
import type { FindingPage, FindingQuery, LocatedFinding } from "../../store/finding-query.js";
import type { HistoryEvent, HistoryPage, HistoryQuery } from "../../store/history/query.js";
import { readStore } from "../../store/reading.js";
import { allPages, getFileFromCache, getFromCache, publicUrl } from "../cache-client.js";
import { warn } from "../messages.js";
import { addConfigFlag, addSettingFlags, loadSettings } from "../setting-flags.js";

interface OurExceptions {
  effects: ExceptionEffect[];
  timed: TimedExceptionReport[];
}

export function addOurTableFlags(command: Command): void {
  addSettingFlags(command, ["dataDir"]);
  command.optionsGroup("Source:");
  const option = new Option(
    "--cache <URL>",
    "ask this running cache, instead of reading the data directory",
  );
  command.addOption(option.conflicts("dataDir"));
  addConfigFlag(command);
}

async function remoteExceptions(address: string): Promise<OurExceptions> {
  type Page = Partial<OurExceptions> & { effects: ExceptionEffect[]; nextCursor: string | null };
  const read = (query: object): Promise<Page> =>
    getFromCache(address, "exceptions", query, "effects");
  const { effects, timed = [] } = await allPages(read, { limit: Infinity }, (page) => page.effects);
  return { effects, timed };
}

export async function ourExceptions(command: Command): Promise<OurExceptions> {
  const { cache } = command.opts<{ cache?: string }>();
  if (cache !== undefined) return remoteExceptions(cache);
  const { dataDir } = (await loadSettings(command)).settings;
  const stored = readStore(dataDir, ({ database }) => storedPayloadsIn(database, dataDir));
  const { vrps } = buildSnapshot(stored.unfiltered ?? stored.payloads, stored.appliedAt);
  return { effects: storedEffects(stored), timed: reportTimed(stored.slurm, vrps) };
}

export async function servedTable(address: string): Promise<OurTable> {
  const bytes = await getFileFromCache(address, "rpki.json");
  const name = publicUrl(address);
  const { payloads, builtAt } = readExport(bytes, name);

  async function grounds(since: number): Promise<Grounds> {
    type Status = Pick<Grounds, "trustAnchors" | "vrpPolicy"> & { history: { days: number } };
    const { trustAnchors, vrpPolicy, history } = await getFromCache<Status>(
      address,
      "status",
      {},
      "trustAnchors",
    );
    const read = (query: FindingQuery): Promise<FindingPage> =>
      getFromCache(address, "findings", query, "findings");
    let findings: LocatedFinding[] = [];
    for (const query of findingQueries)
      findings = findings.concat((await allPages(read, query, (page) => page.findings)).findings);
    const search = (query: HistoryQuery): Promise<HistoryPage> =>
      getFromCache(address, "history", query, "events");
    const all = async (): Promise<HistoryEvent[]> =>
      (await allPages(search, { since, limit: EVENTS_READ }, (page) => page.events)).events;
    const events = history.days > 0 ? await eventsIfAny(all, warn) : [];
    return {
      trustAnchors,
      vrpPolicy,
      findings,
      events,
      exceptions: (await remoteExceptions(address)).effects,
    };
  }
  return { name, snapshot: buildSnapshot(payloads, 0, builtAt), grounds };
}
