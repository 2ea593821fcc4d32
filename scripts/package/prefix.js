// The files that lie under /usr in the Debian package, and at the top of the tarball.
import { join } from "node:path";
import { put, readText, run } from "./build-steps.js";
import { describeCommands } from "./commands.js";
import { bashCompletion, fishCompletion, zshCompletion } from "./completions.js";
import { manPage } from "./man-page.js";

export async function fillPrefix(prefix, program) {
  const commands = await describeCommands();
  put(join(prefix, "bin/pathlet"), readText(import.meta.dirname, "pathlet.sh"), 0o755);
  put(join(prefix, "share/man/man1/pathlet.1"), manPage(commands));
  put(join(prefix, "share/bash-completion/completions/pathlet"), bashCompletion(commands));
  put(join(prefix, "share/zsh/vendor-completions/_pathlet"), zshCompletion(commands));
  put(join(prefix, "share/fish/vendor_completions.d/pathlet.fish"), fishCompletion(commands));
  run("mkdir", ["-p", join(prefix, "lib")]);
  run("cp", ["-Rl", program, join(prefix, "lib/pathlet")]);
}
