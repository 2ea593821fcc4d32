import assert from "node:assert/strict";
import { mkdirSync, openSync, realpathSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { diskRepository } from "#pathlet/fetch/disk";
import { isDiskSlow, noteRead, readAhead } from "#pathlet/fetch/read-ahead";
import { fileWith } from "../support/files.js";
import { scratch } from "../support/scratch.js";

test("a directory keeps its generation only while its files are the same, and have been for a while", async () => {
  const root = realpathSync(scratch());
  const write = (folder, name, text) => {
    writeFileSync(join(root, "host", folder, name), text);
    utimesSync(join(root, "host", folder, name), 1, 1);
  };
  const changes = {
    same: () => {},
    rewritten: () => write("rewritten", "a.roa", "two"),
    added: () => write("added", "c.roa", "one"),
    removed: () => rmSync(join(root, "host/removed/a.roa")),
  };
  const names = Object.keys(changes);
  for (const folder of names) {
    mkdirSync(join(root, "host", folder), { recursive: true });
    for (const name of ["a.roa", "b.roa"]) write(folder, name, "one");
  }
  const generations = () =>
    names.map((it) => diskRepository(root).generation(`rsync://host/${it}/`));
  const keptFrom = (before) => names.filter((_, i) => generations()[i] === before[i]);
  assert.deepEqual(keptFrom(generations()), [], "a change within the clock's tick would not show");
  await sleep(2600);
  const settled = generations();
  assert.deepEqual(keptFrom(settled), names);
  for (const change of Object.values(changes)) change();
  await sleep(2600);
  assert.deepEqual(keptFrom(settled), ["same"]);
});

test("reading ahead starts after slow reads, ends by itself, and passes over what cannot be opened", async () => {
  for (const milliseconds of [1, 1, 0, 1, 1]) noteRead(milliseconds);
  assert.equal(isDiskSlow(), false);
  noteRead(1);
  const file = fileWith("bytes");
  let [opened, directories] = [0, 0];
  const open = () => (++opened % 3 === 0 ? undefined : openSync(file));
  const all = [];
  for (; isDiskSlow(); directories++) all.push(readAhead(Array(directories % 4).fill(open)));
  await Promise.all(all);
  assert.deepEqual([directories, opened], [256, 384]);
});
