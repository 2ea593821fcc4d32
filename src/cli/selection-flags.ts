/** Routinator's selectors as flags. */
import type { Command } from "commander";
import { InputError } from "../base/errors.js";
import { type KindName, kindNames } from "../payloads/kinds/index.js";
import { type Selection, selectors } from "../payloads/selection.js";
import { parseAsn } from "../resources/asn.js";
import { parsePrefixOrAddress } from "../resources/prefix.js";

export interface SelectionFlags {
  selectAsn?: string[];
  selectPrefix?: string[];
  moreSpecifics?: boolean;
  exclude?: string[];
}

const words = kindNames.map((name) => selectors[name].word).join(", ");
const collect = (text: string, all: string[] = []): string[] => [...all, ...text.split(",")];

export function addSelectionFlags(command: Command): void {
  command
    .optionsGroup("Selectors:")
    .option("--select-asn <AS>", "only the payloads of this AS; repeatable", collect)
    .option("--select-prefix <PREFIX>", "and the VRPs that cover this prefix; repeatable", collect)
    .option("--more-specifics", "and those within it")
    .option("--exclude <KIND>", `none of this kind: ${words}; repeatable`, collect);
}

function kindOf(word: string): KindName {
  const kind = kindNames.find((name) => [name, selectors[name].word].includes(word));
  if (kind) return kind;
  throw new InputError(`--exclude: "${word}" is not one of ${words}`);
}

export function selectionOf(flags: SelectionFlags): Selection {
  const { selectAsn = [], selectPrefix = [], moreSpecifics, exclude = [] } = flags;
  if (moreSpecifics && selectPrefix.length === 0)
    throw new InputError("--more-specifics needs --select-prefix");
  return {
    asns: selectAsn.map((text) => parseAsn(text)),
    prefixes: selectPrefix.map(parsePrefixOrAddress),
    moreSpecifics,
    exclude: new Set(exclude.map(kindOf)),
  };
}
