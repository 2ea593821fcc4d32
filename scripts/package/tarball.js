import { renameSync } from "node:fs";
import { join } from "node:path";
import { copyFromCheckout, documents, manifest, run } from "./build-steps.js";
import { fillPrefix } from "./prefix.js";

export async function writeTarball(program, work, output) {
  const name = `pathlet-${manifest.version}`;
  const folder = join(work, name);
  await fillPrefix(folder, program);
  copyFromCheckout(documents, folder);
  renameSync(
    join(folder, "lib/pathlet/THIRD-PARTY-LICENSES"),
    join(folder, "THIRD-PARTY-LICENSES"),
  );
  const file = join(output, `${name}-linux-x64.tar.gz`);
  const asRoot = ["--owner=0", "--group=0", "--numeric-owner", "--mode=go=u,go-w"];
  run("tar", ["czf", file, "--sort=name", ...asRoot, "-C", work, name]);
  return file;
}
