import { readFileSync } from "node:fs";
import { fileWith } from "./files.js";
import { accepts, startPeer } from "./peers.js";

/** `modules` maps each name to its folder. Root's daemon reads as "nobody" unless `asRoot`. */
export async function startDaemon(t, port, modules, asRoot = true) {
  const owner = asRoot && process.getuid() === 0 ? "uid = 0\ngid = 0\n" : "";
  const sections = Object.entries(modules).map(([name, path]) => `[${name}]\npath = ${path}\n`);
  const config = fileWith(
    `use chroot = no\nreverse lookup = no\nmunge symlinks = no\n${owner}${sections.join("")}`,
  );
  const log = fileWith("");
  const args = [
    "--daemon",
    "--no-detach",
    `--config=${config}`,
    "--address=127.0.0.1",
    `--port=${port}`,
    `--log-file=${log}`,
  ];
  const daemon = startPeer(t, "rsync", args);
  await daemon.until("rsync listens", () => accepts(port));
  return { ...daemon, log: () => readFileSync(log, "utf8") };
}
