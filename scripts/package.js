// Writes the tarball and the Debian package to release/, or to the folder that is named.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { root } from "./package/build-steps.js";
import { writeDeb } from "./package/deb.js";
import { stageProgram } from "./package/program.js";
import { writeTarball } from "./package/tarball.js";

if (process.platform !== "linux" || process.arch !== "x64") {
  console.error("The packages are for linux-x64, and must be built there.");
  process.exit(2);
}

// `npm run` points these at the checkout, and the npm that we start must work elsewhere.
for (const name of Object.keys(process.env))
  if (/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)) delete process.env[name];

// The packages keep the modes that their files are made with.
process.umask(0o022);
const output = resolve(process.argv[2] ?? join(root, "release"));
const work = mkdtempSync(join(tmpdir(), "pathlet-package-"));
try {
  mkdirSync(output, { recursive: true });
  const program = stageProgram(work);
  console.log(await writeTarball(program, work, output));
  console.log(await writeDeb(program, work, output));
} finally {
  rmSync(work, { recursive: true, force: true });
}
