/** Our table and what we know about it: from the data directory, or from a running cache. */
import { type Command, Option } from "commander";
import { InputError } from "../../base/errors.js";
import { type StoredPayloads, storedPayloadsIn } from "../../cache/stored-table.js";
import type { Grounds, Table } from "../../compare/causes.js";
import { warningsOfLoss } from "../../compare/losses.js";
import { exceptionEffects, exceptionFiles } from "../../engine/causes/exception-causes.js";
import { readHistory } from "../../history/reader.js";
import { readExport } from "../../payloads/import.js";
import type { ExceptionEffect } from "../../payloads/slurm/effect.js";
import { buildSnapshot } from "../../payloads/snapshot.js";
import type { FindingPage, FindingQuery, LocatedFinding } from "../../store/finding-query.js";
import type { HistoryEvent, HistoryPage, HistoryQuery } from "../../store/history/query.js";
import { readStore } from "../../store/reading.js";
import { allPages, getFileFromCache, getFromCache, publicUrl } from "../cache-client.js";
import { warn } from "../messages.js";
import { addConfigFlag, addSettingFlags, loadSettings } from "../setting-flags.js";

export interface OurTable extends Table {
  /** With the history from this time on. */
  grounds(since: number): Promise<Grounds>;
}

const EVENTS_READ = 500_000;

const findingQueries: FindingQuery[] = [
  { severity: "error" as const },
  ...warningsOfLoss.map((code) => ({ code })),
].map((filter) => ({ ...filter, resources: true, limit: Infinity }));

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

function storedEffects({
  payloads,
  unfiltered,
  slurm,
  appliedAt,
}: StoredPayloads): ExceptionEffect[] {
  if (!unfiltered) return [];
  const [validated, served] = [buildSnapshot(unfiltered, appliedAt), buildSnapshot(payloads, 0)];
  return exceptionEffects(validated, served, exceptionFiles(slurm));
}

async function remoteEffects(address: string): Promise<ExceptionEffect[]> {
  type Page = { effects: ExceptionEffect[]; nextCursor: string | null };
  const read = (query: object): Promise<Page> =>
    getFromCache(address, "exceptions", query, "effects");
  return (await allPages(read, { limit: Infinity }, (page) => page.effects)).effects;
}

export async function ourExceptionEffects(command: Command): Promise<ExceptionEffect[]> {
  const { cache } = command.opts<{ cache?: string }>();
  if (cache !== undefined) return remoteEffects(cache);
  const { dataDir } = (await loadSettings(command)).settings;
  return readStore(dataDir, (store) => storedEffects(storedPayloadsIn(store.database, dataDir)));
}

/** A cache need not have a history. The differences then get less exact reasons. */
async function eventsSince(
  since: number,
  search: (query: HistoryQuery) => Promise<HistoryPage>,
): Promise<HistoryEvent[]> {
  try {
    return (await allPages(search, { since, limit: EVENTS_READ }, (page) => page.events)).events;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`the history is not used: ${error.message}`);
    return [];
  }
}

export function storedTable(dataDir: string): OurTable {
  // One read transaction, so that the findings and exceptions belong to these payloads.
  const { payloads, builtAt, ...known } = readStore(dataDir, (store) => {
    const stored = storedPayloadsIn(store.database, dataDir);
    const { payloads, builtAt, trustAnchors, vrpPolicy } = stored;
    const findings = findingQueries.flatMap((query) => store.findings.search(query).findings);
    return {
      payloads,
      builtAt,
      trustAnchors,
      vrpPolicy,
      findings,
      exceptions: storedEffects(stored),
    };
  });
  const none: HistoryPage = {
    events: [],
    total: 0,
    nextCursor: null,
    completeSince: null,
    gaps: [],
  };
  const search = async (query: HistoryQuery): Promise<HistoryPage> =>
    readHistory(dataDir, (reader) => reader.search(query)) ?? none;
  return {
    name: `the table in ${dataDir}`,
    snapshot: buildSnapshot(payloads, 0, builtAt),
    grounds: async (since) => ({ ...known, events: await eventsSince(since, search) }),
  };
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
    const events = history.days > 0 ? await eventsSince(since, search) : [];
    return { trustAnchors, vrpPolicy, findings, events, exceptions: await remoteEffects(address) };
  }
  return { name, snapshot: buildSnapshot(payloads, 0, builtAt), grounds };
}
