import type { Command } from "commander";
import { InputError } from "../errors.js";
import { unwrapPem } from "../objects/identify.js";
import { type Inspection, inspectObject } from "../objects/inspect.js";
import { printable, readInputFile } from "../text.js";
import { parseTime } from "../time.js";
import { openOutput } from "./output.js";

interface Flags {
  json?: boolean;
  issuer?: string;
  time?: string;
  fcOid?: string[];
}

type Fields = Record<string, unknown>;

const acronyms = /\b(uri|crl|ski|aki|asn|asns|sha256|uris)\b/g;

/** "notBefore" as "not before", and "crlUri" as "CRL URI". */
function label(name: string): string {
  const words = name.replace(/ASes$/, " ases").replace(/[A-Z]/g, (it) => ` ${it.toLowerCase()}`);
  return words
    .replace(acronyms, (it) => it.toUpperCase())
    .replace(/(?<=ASN|URI)S/, "s")
    .replace("ases", "ASes");
}

const isFields = (value: unknown): value is Fields => typeof value === "object" && value !== null;

function inline(value: unknown): string {
  if (Array.isArray(value)) return value.join(" ") || "(any)";
  if (!isFields(value)) return String(value);
  return Object.entries(value)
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

async function readable(file: string, bytes: Buffer, inspection: Inspection): Promise<string> {
  const { type, valid, findings, issuerChecked, ...fields } = inspection;
  const unchecked =
    valid && issuerChecked === false ? " on its own (give --issuer to check who signed it)" : "";
  const lines = [
    `${file}: ${type}, ${valid ? "valid" : "NOT VALID"}${unchecked}`,
    ...findings.map((it) => `  ${it.severity}: ${it.message} [${it.code}, ${it.reference}]`),
    ...fieldLines(fields, "  "),
  ];
  if (findings.some(({ code }) => code === "der.malformed")) {
    const { outline } = await import("./outline.js");
    lines.push("  ASN.1 outline", ...outline(unwrapPem(bytes)).map((line) => `    ${line}`));
  }
  return `${lines.map(printable).join("\n")}\n`;
}

async function inspect(files: string[], flags: Flags): Promise<void> {
  const issuer = flags.issuer === undefined ? undefined : readInputFile(flags.issuer);
  const time = flags.time === undefined ? undefined : parseTime(flags.time);
  const malformed = flags.fcOid?.find((oid) => !/^[0-2](\.\d+)+$/.test(oid));
  if (malformed) throw new InputError(`--fc-oid: "${malformed}" is not an OID such as 1.2.3`);
  const inspected = files.map((file) => {
    const bytes = readInputFile(file);
    return {
      file,
      bytes,
      inspection: inspectObject(bytes, { name: file, issuer, time, fcOids: flags.fcOid }),
    };
  });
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
  program
    .command("inspect")
    .summary("decode RPKI objects, and say what is wrong with them")
    .description(
      "Decode certificates, CRLs, manifests, ROAs, ASPAs, FC objects and TALs, in DER or PEM, and " +
        "report every fault that can be seen without their repository. Revocation is not checked.",
    )
    .argument("<FILE...>", "the objects")
    .option("--json", "print an array with one member for each file")
    .option("--issuer <CERT>", "also check the signature, names and resources against this CA")
    .option("--time <TIME>", "judge as at this ISO 8601 time")
    .option(
      "--fc-oid <OID>",
      "a content type to accept for FC objects; repeatable",
      (oid: string, all: string[] = []) => [...all, oid],
    )
    .addHelpText(
      "after",
      `
Examples:
  pathlet inspect AS64496.for
  pathlet inspect --json --issuer ca.cer *.roa

The exit code is 1 if any object is not valid.`,
    )
    .action(inspect);
}
