/** A topology file and its output folder, published in this process with cheap keys. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { filesBelow } from "#pathlet/issuer/disk";
import { layout } from "#pathlet/issuer/publish/output";
import { publish } from "#pathlet/issuer/publish/publish";
import { readTopology } from "#pathlet/issuer/topology/topology";
import { inspectObject } from "#pathlet/objects/inspect";
import { rsaKey } from "./keys.js";
import { scratch } from "./scratch.js";

export const demoTopology = readFileSync(
  new URL("../../fixtures/demo.toml", import.meta.url),
  "utf8",
);

export const cheapKeys = { rsaKey: async () => rsaKey() };

/** Each file below a folder, as a Map of its path to its bytes. */
export function readTree(folder) {
  return new Map(filesBelow(folder).map((path) => [path, readFileSync(join(folder, path))]));
}

/** Without a `time`, it publishes by the clock. */
export function createLab(text, time) {
  const dir = scratch();
  const [file, out] = [join(dir, "lab.toml"), join(dir, "out")];
  const paths = layout(out);
  writeFileSync(file, text);
  const lab = {
    ...paths,
    dir,
    file,
    out,
    time,
    state: join(paths.private, "state.json"),
    edit(from, to) {
      const before = readFileSync(file, "utf8");
      if (before.replace(from, to) === before) throw new Error(`the topology has no ${from}`);
      writeFileSync(file, before.replace(from, to));
    },
    publish: () => publish(readTopology(file), out, { ...cheapKeys, time: lab.time }),
    /** The path of an object in the mirror, given as "fc/AS1.for". */
    path: (name) => join(paths.mirror, "localhost/rpki", name),
    inspect(name) {
      const [ca] = name.split("/");
      const issuer = readFileSync(lab.path(ca.startsWith("ta") ? "ta.cer" : `ta/${ca}.cer`));
      return inspectObject(readFileSync(lab.path(name)), { name, issuer, time: lab.time });
    },
  };
  return lab;
}
