import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { decodePayloads, encodePayloads } from "#pathlet/payloads/codec";
import { formats } from "#pathlet/payloads/formats/index";
import { readExport } from "#pathlet/payloads/import";
import { loadSlurm } from "#pathlet/payloads/slurm/index";
import { fileWith } from "../support/files.js";
import { forMutations } from "../support/mutations.js";
import { linesOf, payloadsFrom, sample, snapshotFrom } from "../support/tables.js";

const textOf = (name) => [...formats[name].write(snapshotFrom(sample))].join("");

async function readOrRefusedWithLine(samples, read) {
  let taken = 0;
  await forMutations(samples, (bytes) => {
    try {
      linesOf(read(bytes));
      taken++;
    } catch (error) {
      assert.equal(error.name, "InputError", error.stack);
      assert.match(error.message, /document line \d+: /);
    }
  });
  assert.ok(taken > 0);
}

test("a damaged export is read, or refused with a line", () =>
  readOrRefusedWithLine(
    [textOf("json"), textOf("routinator-json")],
    (bytes) => readExport(bytes, "document").payloads,
  ));

test("a damaged SLURM file is read, or refused with a line", () => {
  const path = fileWith("", "document");
  return readOrRefusedWithLine([textOf("slurm")], (bytes) => {
    writeFileSync(path, bytes);
    return loadSlurm([path]).assertions;
  });
});

test("a damaged stored table is never taken for a table", () =>
  forMutations([encodePayloads(payloadsFrom(sample))], (bytes, original) => {
    if (!bytes.equals(original)) assert.throws(() => decodePayloads(bytes), /damaged|newer/);
  }));
