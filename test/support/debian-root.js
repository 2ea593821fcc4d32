// A small Debian system in a folder. It needs root, and this machine's package mirror.
import { succeed } from "./installed.js";
import { publicScratch } from "./scratch.js";

export async function debianRoot(t, variant, packages) {
  const format = "$(REPO_URI) $(RELEASE)";
  const { stdout } = await succeed("apt-get", ["indextargets", "--format", format]);
  const [, mirror] = /^(\S+) bookworm$/m.exec(stdout);
  const root = publicScratch(t);
  const flags = [
    "--quiet",
    `--variant=${variant}`,
    `--include=${packages}`,
    "--dpkgopt=force-unsafe-io",
  ];
  await succeed("mmdebstrap", [...flags, "bookworm", root, `deb ${mirror} bookworm main`]);
  return root;
}
