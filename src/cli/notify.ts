import { randomUUID } from "node:crypto";
import type { Command } from "commander";
import { InputError } from "../base/errors.js";
import { printable } from "../base/text.js";
import { currentTime } from "../base/time.js";
import { type Channel, describeReceiver } from "../incidents/delivery/channel.js";
import { type Attempt, Courier } from "../incidents/delivery/courier.js";
import type { Incident } from "../incidents/incident.js";
import { incidentSettings } from "../service/settings/incidents.js";
import { addConfigFlag, addSettingFlags, loadSettings } from "./setting-flags.js";

/** It is resolved at once, so that no alert is left open. */
async function tryChannel(courier: Courier, channel: Channel): Promise<Attempt> {
  const opened = currentTime();
  const incident: Incident = {
    id: `test-${randomUUID()}`,
    kind: channel.kinds?.[0] ?? "cache-unhealthy",
    severity: "info",
    network: null,
    state: "open",
    opened,
    resolved: null,
    prefix: null,
    asn: null,
    summary: "This is a test by `pathlet notify --test`; nothing is wrong.",
    evidence: {},
  };
  const first = await courier.send(channel, [{ event: "opened", incident }]);
  const resolved = { ...incident, state: "resolved", resolved: opened } as const;
  return first.ok ? courier.send(channel, [{ event: "resolved", incident: resolved }]) : first;
}

async function notify(names: string[], _flags: unknown, command: Command): Promise<void> {
  const { channels, extraCa } = incidentSettings((await loadSettings(command)).settings);
  if (channels.length === 0)
    throw new InputError("there is no channel; give --notify URL, or a file with a [[notify]]");
  const unknown = names.find((name) => !channels.some((it) => it.name === name));
  if (unknown !== undefined) throw new InputError(`no channel has the name "${unknown}"`);
  const chosen = channels.filter(({ name }) => names.length === 0 || names.includes(name));
  const courier = new Courier(extraCa);
  const attempts = await Promise.all(chosen.map((channel) => tryChannel(courier, channel)));
  await courier.close();
  for (const [i, { name, receiver }] of chosen.entries()) {
    const { ok, answer } = attempts[i]!;
    console.log(
      printable(`${name} (${describeReceiver(receiver)}): ${ok ? "ok" : "FAILED"}, ${answer}`),
    );
    if (!ok) process.exitCode = 1;
  }
}

export function register(program: Command): void {
  const command = program
    .command("notify")
    .summary("try the channels that incidents are sent to")
    .description(
      "Open and resolve a test incident on each channel, and print what its receiver answered.",
    )
    .argument("[NAME...]", "only these channels")
    .requiredOption("--test", "send the test")
    .addHelpText(
      "after",
      `
It exits with 1 if a receiver does not take it.

Examples:
  pathlet notify --test --config /etc/pathlet/pathlet.toml
  pathlet notify --test --notify https://hooks.example.net/x`,
    )
    .action(notify);
  addConfigFlag(command);
  addSettingFlags(command, ["notify", "httpsCa"]);
}
