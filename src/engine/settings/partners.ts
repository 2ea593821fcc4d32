/** Other organisations' trust anchors, each held to the resources that it may speak for. */
import { InputError } from "../../base/errors.js";
import { readTextFile } from "../../base/text.js";
import { readTal } from "../../objects/tal.js";
import { parseHeldRange, uniteRanges } from "../../resources/range-lists.js";
import type { NamedTal } from "../../validation/anchor.js";
import { allowingOnly } from "../../validation/constraints.js";
import type { Partner } from "./options.js";
import { freeName } from "./tals.js";

/** In the order of `partners`. A constraints file beside a TAL is not read, since the partner wrote it. */
export function loadPartnerTals(
  partners: readonly Partner[],
  others: readonly NamedTal[],
): NamedTal[] {
  const tals = [...others];
  for (const { tal: file, resources } of partners) {
    if (resources.length === 0) throw new InputError(`the partner ${file} needs resources`);
    const read = readTal(readTextFile(file), file);
    const twin = tals.find(({ key }) => key === read.key);
    if (twin)
      throw new InputError(
        `the partner ${file} has the key of the trust anchor ${twin.file ?? twin.name}; give it only once`,
      );
    const name = freeName(file, tals);
    const allowed = uniteRanges(resources.map(parseHeldRange));
    tals.push({ name, ...read, file, constraints: allowingOnly(allowed, `[[partner]] ${name}`) });
  }
  return tals.slice(others.length);
}
