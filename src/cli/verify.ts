import { type Command, Option } from "commander";
import { InputError } from "../base/errors.js";
import { printable } from "../base/text.js";
import { describeAbsence } from "../history/words.js";
import { answersWithList, type Entry, readRequests, type VerifyRequest } from "../verify/batch.js";
import { judgeRoute } from "../verify/index.js";
import { isFailure, mechanisms } from "../verify/verdicts.js";
import { publicUrl } from "./cache-client.js";
import { openOutput } from "./output.js";
import {
  addPolicyFlags,
  asnFlag,
  roleOption,
  type SessionFlags,
  sessionRequest,
} from "./verify/flags.js";
import { describeVerdict } from "./verify/hop-table.js";
import { type Answer, askCache, verdictsIn } from "./verify/remote.js";
import { requestOfWords } from "./verify/route-input.js";
import { addAtFlag, addSourceFlags, loadTable, type Table } from "./verify/source.js";

interface Flags extends SessionFlags {
  fcAttribute?: string;
  bgpsecAttribute?: string;
  egress?: boolean;
  update?: string;
  file?: string;
  cache?: string;
  at?: number;
  json?: boolean;
}

const defined = (members: object): object =>
  Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined));

async function requestOf(words: string[], flags: Flags): Promise<VerifyRequest> {
  const { fcAttribute, bgpsecAttribute, update, file } = flags;
  const shared = defined({ ...sessionRequest(flags), direction: flags.egress && "egress" });
  if ([words[0], update, file].filter((it) => it !== undefined).length !== 1) {
    throw new InputError("give one of: a prefix and an AS path, --update, or --file");
  }
  if (file !== undefined) {
    const { requestOfFile } = await import("./verify/route-file.js");
    return requestOfFile(file, shared);
  }
  if (update !== undefined) return { ...shared, update };
  return requestOfWords(words, { ...shared, fcAttribute, bgpsecAttribute });
}

async function judge(
  request: VerifyRequest,
  entries: Entry[],
  table: Table,
  at: number | undefined,
): Promise<Answer> {
  const { snapshot, stored } = table;
  const [only] = entries;
  if (answersWithList(request) || !only)
    return {
      routes: entries.map(({ index, route }) => ({ index, ...judgeRoute(route, snapshot) })),
    };
  const verdict = judgeRoute(only.route, snapshot);
  if (!stored) return verdict;
  const { storedAbsences } = await import("./verify/earlier.js");
  const subject = { prefix: only.route.prefix, asns: only.route.ases };
  const absent = storedAbsences(stored, subject, snapshot, at);
  return absent.length > 0 ? { ...verdict, absent } : verdict;
}

async function verify(words: string[], flags: Flags, command: Command): Promise<void> {
  const request = await requestOf(words, flags);
  const entries = [...readRequests(request)].flat();
  const table = flags.cache === undefined ? await loadTable(command) : undefined;
  const answer = table
    ? await judge(request, entries, table, flags.at)
    : await askCache(flags.cache!, request, flags.at);
  const source = table?.description ?? `the cache at ${publicUrl(flags.cache!)}`;
  const verdicts = verdictsIn(answer);
  if (verdicts.some((it) => mechanisms.some((name) => isFailure(it[name].state))))
    process.exitCode = 1;
  const output = await openOutput(undefined);
  if (flags.json) return output([`${JSON.stringify(answer, null, 2)}\n`]);
  const texts = verdicts.length > 0 ? verdicts.map(describeVerdict) : ["No route is announced.\n"];
  if ("absent" in answer && Array.isArray(answer.absent)) {
    const lines = answer.absent.map((absence) => `  ${printable(describeAbsence(absence))}\n`);
    texts.push(`Not in the table:\n${lines.join("")}`);
  }
  await output([...texts.map((text) => `${text}\n`), `Judged by ${printable(source)}.\n`]);
}

export function register(program: Command): void {
  const command = program
    .command("verify")
    .summary("say whether a route is forged or leaked, and why")
    .description("Judge a route by origin, ASPA, intents, FC path attribute and BGPsec.")
    .usage("[options] [PREFIX] AS_PATH...")
    .argument(
      "[route...]",
      "a prefix, then the AS path with the neighbour first; or a router's output, in quotes",
    )
    .option("--local-as <AS>", "our AS", asnFlag)
    .addOption(roleOption("what the neighbour is to us"))
    .option("--neighbor-as <AS>", "the neighbour's AS", asnFlag)
    .addOption(
      new Option("--fc-attribute <HEX>", "the whole FC path attribute").conflicts([
        "update",
        "file",
      ]),
    )
    .addOption(
      new Option("--bgpsec-attribute <HEX>", "the whole BGPsec_PATH attribute").conflicts([
        "update",
        "file",
      ]),
    )
    .addOption(
      new Option("--egress", "we are sending the route to the neighbour").conflicts("update"),
    )
    .option("--update <HEX>", "judge the routes in this BGP UPDATE message")
    .option(
      "--file <FILE>",
      "judge the routes in this list, CSV or JSON file, or - for standard input",
    )
    .option("--json", "print what POST /api/v1/verify would answer")
    .addHelpText(
      "after",
      `
Examples:
  pathlet verify 192.0.2.0/24 64500 64496 --local-as 64511 --role customer
  pathlet verify 192.0.2.0/24 'AS path: [64511] 64500 64496 I' --local-as 64511
  birdc show route all | pathlet verify --file - --local-as 64511
  pathlet verify --file routes.json --cache http://127.0.0.1:8323 --json

The table is the one that serve or validate last stored, unless --cache or --upstream names another.
The exit code is 1 if a check fails.`,
    )
    .action(verify);
  addSourceFlags(command);
  addAtFlag(command);
  command.addOption(
    new Option("--cache <URL>", "ask a running cache").conflicts([
      "dataDir",
      "upstream",
      "time",
      "slurm",
    ]),
  );
  addPolicyFlags(command);
}
