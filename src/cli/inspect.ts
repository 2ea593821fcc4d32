import type { Command } from "commander";
import { InputError } from "../base/errors.js";
import { printable, readInputFile } from "../base/text.js";
import { parseTime } from "../base/time.js";
import { rules } from "../findings.js";
import { unwrapPem } from "../objects/identify.js";
import { type Inspection, inspectObject } from "../objects/inspect.js";
import { type CcrInspection, inspectCcr } from "../payloads/ccr/inspect.js";
import { isCcr } from "../payloads/ccr/read.js";
import { readFlags } from "../service/settings/load.js";
import { withFilesChecked } from "./inspect/checklist-files.js";
import { openOutput } from "./output.js";
import { addConfigFlag, addSettingFlags, loadSettings } from "./setting-flags.js";
import { columns } from "./verify/columns.js";

interface Flags {
  codes?: boolean;
  json?: boolean;
  chain?: boolean;
  file?: string[];
  nameless?: boolean;
  issuer?: string;
  time?: string;
  fcOid?: string[];
  dataDir?: string;
  config?: string;
}

type Inspected = Inspection | CcrInspection;
type Fields = Record<string, unknown>;

const collect = (text: string, all: string[] = []): string[] => [...all, text];
const isUri = (name: string): boolean => /^rsync:\/\//i.test(name);

const acronyms = /\b(uri|crl|ski|aki|asn|asns|sha256|uris|vrps|aspas)\b/g;

/** "notBefore" as "not before", and "crlUri" as "CRL URI". */
function label(name: string): string {
  const words = name.replace(/ASes$/, " ases").replace(/[A-Z]/g, (it) => ` ${it.toLowerCase()}`);
  return words
    .replace(acronyms, (it) => it.toUpperCase())
    .replace(/(?<=ASN|URI|VRP|ASPA)S/, "s")
    .replace("ases", "ASes");
}

const isFields = (value: unknown): value is Fields => typeof value === "object" && value !== null;

function inline(value: unknown): string {
  if (Array.isArray(value)) return value.join(" ") || "(any)";
  if (!isFields(value)) return String(value);
  return Object.entries(value)
    .filter(([name, it]) => it !== undefined && name !== "pubkey")
    .map(([name, it], i) =>
      i === 0 && typeof it === "string" ? it : `${label(name)} ${inline(it)}`,
    )
    .join(", ");
}

function* fieldLines(fields: Fields, indent: string): Generator<string> {
  for (const [name, value] of Object.entries(fields)) {
    if (value === undefined || name === "pubkey") continue;
    if (isFields(value) && !Array.isArray(value)) {
      yield `${indent}${label(name)}`;
      yield* fieldLines(value, `${indent}  `);
      continue;
    }
    const isList = Array.isArray(value) && typeof value[0] !== "number";
    const values = isList ? value.map(inline) : [inline(value)];
    for (const [i, text] of (values.length > 0 ? values : ["(none)"]).entries()) {
      yield `${(indent + (i === 0 ? label(name) : "")).padEnd(21)} ${text}`;
    }
  }
}

function verdictOf({ type, valid, issuerChecked, chainChecked, cacheAccepts }: Inspected): string {
  if (valid && chainChecked) return "valid up to its trust anchor";
  if (valid)
    return issuerChecked === false
      ? "valid on its own (give --issuer to check who signed it)"
      : "valid";
  if (cacheAccepts) return "NOT VALID, though a cache accepts it with a warning";
  const isPassedOver = type === "ghostbusters" || type === "prefix-list";
  return isPassedOver ? "NOT VALID; a cache passes over this type" : "NOT VALID";
}

async function readable(file: string, bytes: Buffer, inspection: Inspected): Promise<string> {
  const { type, valid, findings, issuerChecked, chainChecked, cacheAccepts, ...fields } =
    inspection;
  const lines = [
    `${file}: ${type}, ${verdictOf(inspection)}`,
    ...findings.map((it) => `  ${it.severity}: ${it.message} [${it.code}, ${it.reference}]`),
    ...fieldLines(fields, "  "),
  ];
  if (findings.some(({ code }) => code === "der.malformed")) {
    const { outline } = await import("./outline.js");
    lines.push("  ASN.1 outline", ...outline(unwrapPem(bytes)).map((line) => `    ${line}`));
  }
  return `${lines.map(printable).join("\n")}\n`;
}

interface Inspector {
  read(name: string): Buffer;
  inspect(bytes: Buffer, name: string): Inspection;
}

async function inspectorFor(files: string[], flags: Flags, command: Command): Promise<Inspector> {
  const time = flags.time === undefined ? undefined : parseTime(flags.time);
  const { fcOid: fcOids } = readFlags({ fcOid: flags.fcOid });
  const sourceFlags = ["chain", "dataDir", "config", "mirror", "tal", "extraTal", "constraints"];
  if (!sourceFlags.some((name) => name in flags) && !files.some(isUri)) {
    const issuer = flags.issuer === undefined ? undefined : readInputFile(flags.issuer);
    const options = { issuer, time, fcOids };
    return {
      read: readInputFile,
      inspect: (bytes, name) => inspectObject(bytes, { ...options, name }),
    };
  }
  if (flags.issuer !== undefined)
    throw new InputError("give either --issuer, or the stored data to find it in");
  const { settings: given } = await loadSettings(command);
  const settings = { ...given, time: time ?? given.time, fcOid: flags.fcOid ?? given.fcOid };
  const { inspectWithChain, storedFile } = await import("./inspect/stored.js");
  return {
    read: (name) => (isUri(name) ? storedFile(name, settings) : readInputFile(name)),
    inspect: (bytes, name) => inspectWithChain(bytes, name, settings),
  };
}

function listCodes(): void {
  const rows = Object.entries(rules).map(([code, [severity, reference, meaning]]) => [
    code,
    severity,
    `${meaning} (${reference})`,
  ]);
  console.log(columns(rows).join("\n"));
}

async function inspect(files: string[], flags: Flags, command: Command): Promise<void> {
  if (flags.codes) return listCodes();
  if (files.length === 0) throw new InputError("give a file or a URI to inspect");
  const inspector = await inspectorFor(files, flags, command);
  const inspected: { file: string; bytes: Buffer; inspection: Inspected }[] = [];
  for (const file of files) {
    const bytes = inspector.read(file);
    let inspection: Inspected =
      isCcr(bytes) || /\.ccr(\.gz)?$/i.test(file)
        ? inspectCcr(bytes, file)
        : inspector.inspect(bytes, file);
    if (inspection.type === "checklist")
      inspection = await withFilesChecked(inspection, file, flags);
    else if (flags.file)
      throw new InputError(`--file goes with a signed checklist, and ${file} is none`);
    inspected.push({ file, bytes, inspection });
  }
  if (inspected.some(({ inspection }) => !inspection.valid)) process.exitCode = 1;
  const texts = flags.json
    ? [
        `${JSON.stringify(
          inspected.map(({ file, inspection }) => ({ file, ...inspection })),
          null,
          2,
        )}\n`,
      ]
    : await Promise.all(inspected.map((it) => readable(it.file, it.bytes, it.inspection)));
  await (await openOutput(undefined))([texts.join("\n")]);
}

export function register(program: Command): void {
  const command = program
    .command("inspect")
    .summary("decode RPKI objects, and say what is wrong with them")
    .description(
      "Decode certificates, CRLs, signed objects of every type, TALs and CCRs, and report every " +
        "fault. Revocation and the CAs above are checked only with --chain.",
    )
    .argument("[FILE|URI...]", "the objects; an rsync URI is looked up in the stored data")
    .option("--json", "print an array with one member for each file")
    .option("--codes", "only list the code of every finding, with its meaning and its rule")
    .option("--issuer <CERT>", "also check the signature, names and resources against this CA")
    .option("--chain", "validate each up to its trust anchor, by the data that a cache has stored")
    .option("--file <FILE>", "hold this file against a checklist; repeatable", collect)
    .option("--nameless", "match those against its entries without a name")
    .option("--time <TIME>", "judge as at this ISO 8601 time")
    .option("--fc-oid <OID>", "a content type to accept for FC objects; repeatable", collect)
    .addHelpText(
      "after",
      `
Examples:
  pathlet inspect AS64496.for
  pathlet inspect --json --issuer ca.cer *.roa
  pathlet inspect --chain letter.sig --file letter.pdf
  pathlet inspect rsync://rpki.example.net/repo/ca/AS64496.roa

The exit code is 1 if any object is not valid.`,
    )
    .action(inspect);
  addSettingFlags(command, ["dataDir", "mirror", "tal", "extraTal", "constraints"]);
  command.optionsGroup("Source:");
  addConfigFlag(command);
}
