import assert from "node:assert/strict";
import { dirname } from "node:path";
import { test } from "node:test";
import { readSettings } from "#pathlet/service/settings/load";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";

async function converted(text) {
  const file = fileWith(text);
  const { stdout } = await pathlet(["config", "--from", file]);
  const { settings } = await readSettings({}, fileWith(stdout));
  const listeners = settings.rtr.map(({ transport, host, port }) => `${transport} ${host} ${port}`);
  const [, notes = ""] = stdout.split("no match:\n");
  return {
    ...settings,
    listeners,
    folder: dirname(file),
    unmatched: notes.match(/(?<=^# )[^:]+/gm),
  };
}

test("Routinator's settings become ours, and the rest is named", async () => {
  const ours = await converted(`repository-dir = "/var/lib/routinator"
    no-rir-tals = true
    tals = ["ripe", "arin"]
    exceptions = "local.json"
    disable-rsync = true
    rrdp-timeout = 0
    retry = 30
    unsafe-vrps = "warn"
    log-level = "WARN"
    rtr-listen = ["[::]:3323"]
    rtr-tls-listen = ["192.0.2.1:324"]
    rtr-tls-cert = "/c"
    rtr-tls-key = "/k"
    "chroot\\nrtr = 1" = "/"`);
  assert.deepEqual(ours.listeners, ["tcp :: 3323", "tls 192.0.2.1 324"]);
  assert.deepEqual(
    [ours.excludeTal, ours.slurm, ours.rsync, ours.rtrRetry, ours.unsafeVrps, ours.logLevel],
    [["afrinic", "apnic", "lacnic"], [`${ours.folder}/local.json`], false, 30, "warn", "warn"],
  );
  assert.deepEqual(ours.unmatched.slice(0, 2), ["repository-dir", "rrdp-timeout"]);
  assert.equal(ours.unmatched.length, 3);
});

test("so do FORT's, with its listener even if the file has none", async () => {
  const server = { address: ["::1", "192.0.2.1#8323"], port: "324", interval: { validation: 900 } };
  const rest = { tal: "/tals", slurm: "/slurm", log: { level: "warning" }, incidences: [{}] };
  const ours = await converted(JSON.stringify({ server, ...rest }));
  assert.deepEqual(ours.listeners, ["tcp ::1 324", "tcp 192.0.2.1 8323"]);
  assert.deepEqual(
    [ours.tal, ours.slurm, ours.refresh, ours.logLevel, ours.unmatched],
    [["/tals"], ["/slurm"], 900, "warn", ["incidences"]],
  );
  assert.deepEqual((await converted("{}")).listeners, ["tcp :: 323"]);
  const { code, stderr } = await pathlet(["config", "--from", fileWith('{\n"tal": }')]);
  assert.equal(code, 2);
  assert.match(stderr, /line 2/);
});
