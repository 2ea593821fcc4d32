/** The system's rsync client, run with no shell, no terminal and a clean environment. */
import { type ChildProcess, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { codeOf } from "../../base/errors.js";

export class RsyncMissingError extends Error {}

export interface RsyncRun {
  args: readonly string[];
  proxy: string | undefined;
  signal: AbortSignal;
  /** Takes each line of its output. If this throws, rsync is ended, and the run fails with that. */
  onLine(line: string): void;
}

/**
 * Ends a process group when we end, however that comes about: the shell's input then closes. Node
 * has no other way to tie a child's life to ours. The script is fixed, and its argument a number.
 */
function startWatchdog(group: number): ChildProcess {
  const script = 'read -r _; kill -s KILL -- "-$1"';
  const watchdog = spawn("/bin/sh", ["-c", script, "sh", String(group)], {
    env: {},
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  // Without a shell there is no watchdog, and rsync's own timeout must do.
  return watchdog.on("error", () => {});
}

export function runRsync({
  args,
  proxy,
  signal,
  onLine,
}: RsyncRun): Promise<{ status: number | null; complaint: string }> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const child = spawn("rsync", args, {
      // An empty password keeps it from asking for one.
      env: { PATH: process.env.PATH, LC_ALL: "C", RSYNC_PASSWORD: "", RSYNC_PROXY: proxy },
      stdio: ["ignore", "pipe", "pipe"],
      // A process group of its own, since rsync forks and the deadline must end both halves.
      detached: true,
    });
    const watchdog = child.pid === undefined ? undefined : startWatchdog(child.pid);
    let failure: { error: unknown } | undefined;
    const end = (error: unknown): void => {
      failure ??= { error };
      try {
        if (child.pid) process.kill(-child.pid, "SIGKILL");
      } catch (killError) {
        if (codeOf(killError) !== "ESRCH") throw killError;
      }
    };
    const abort = (): void => end(signal.reason);
    signal.addEventListener("abort", abort, { once: true });

    createInterface({ input: child.stdout }).on("line", (line) => {
      try {
        if (!failure) onLine(line);
      } catch (error) {
        end(error);
      }
    });
    let complaints = "";
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      if (complaints.length < 1000) complaints += text;
    });
    child.on("error", (error) => {
      reject(codeOf(error) === "ENOENT" ? new RsyncMissingError("rsync is not installed") : error);
    });
    child.on("close", (status) => {
      signal.removeEventListener("abort", abort);
      watchdog?.kill("SIGKILL");
      const [complaint = ""] = complaints.trim().split("\n", 1);
      if (failure) reject(failure.error);
      else resolve({ status, complaint: complaint.slice(0, 300) });
    });
  });
}
