import type { Command } from "commander";
import type { Logger } from "../base/log.js";
import { createLogger } from "../service/logger.js";
import { type Service, startService } from "../service/service.js";
import { settingNames } from "../service/settings/schema.js";
import { addConfigFlag, addSettingFlags, loadSettings } from "./setting-flags.js";
import { stopSignal } from "./signals.js";
import { freeEarlierTables, tuneForServing } from "./v8-flags.js";

async function start(command: Command): Promise<{ service: Service; logger: Logger }> {
  const { settings, warnings } = await loadSettings(command);
  const logger = createLogger(settings);
  for (const warning of warnings) logger.warn({}, warning);
  tuneForServing();
  return { service: await startService(settings, logger), logger };
}

async function serve(_flags: unknown, command: Command): Promise<void> {
  const stopped = stopSignal();
  // Reloads queue up behind the start and each other.
  let running = start(command);
  process.on("SIGHUP", () => {
    running = running.then(async (started) => {
      await started.service.reload(async () => (await loadSettings(command)).settings);
      return started;
    });
    running.catch(() => {}); // A failed start is reported below.
  });
  const { service, logger } = await running;
  freeEarlierTables(service.cache);
  logger.info({ signal: await stopped }, "stopping");
  await service.close();
}

export function register(program: Command): void {
  const command = program
    .command("serve")
    .summary("run the cache, for routers and HTTP clients")
    .description("Fetch and validate for ever, and serve the table over RTR and HTTP.")
    .addHelpText(
      "after",
      `
Examples:
  pathlet serve
  pathlet serve --rtr '[::]:3323' --rtr-allow 192.0.2.0/24 --slurm local.slurm
  pathlet serve --bmp 0.0.0.0:11019 --bmp-allow 192.0.2.0/24 --neighbor-role 64500=customer
  pathlet serve --watch AS64496 --notify https://hooks.example.net/x
  pathlet serve --config /etc/pathlet/pathlet.toml

SIGHUP reloads local exceptions, TALs, keys, allow-lists, roles, files of routes, networks and
channels. SIGTERM stops.`,
    )
    .action(serve);
  addConfigFlag(command);
  addSettingFlags(command, settingNames);
}
