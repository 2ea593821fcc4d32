/** Which running cache a command asks for the live routes. */
import { type Command, Option } from "commander";
import { InputError } from "../../base/errors.js";
import { formatEndpoint } from "../../base/sockets.js";
import { addConfigFlag, loadSettings } from "../setting-flags.js";

const loopbackFor: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

export function addCacheFlags(command: Command): void {
  command.optionsGroup("Source:");
  command.addOption(
    new Option("--cache <URL>", "the running cache; by default the HTTP address of the settings"),
  );
  addConfigFlag(command);
}

export async function cacheAddress(command: Command): Promise<string> {
  const { cache } = command.opts<{ cache?: string }>();
  if (cache !== undefined) return cache;
  const { http } = (await loadSettings(command)).settings;
  // A certificate is seldom for the address that is listened on.
  const first = http.find(({ transport }) => transport !== "tls") ?? http[0];
  if (!first) throw new InputError("the settings name no HTTP address; give --cache URL");
  const scheme = first.transport === "tls" ? "https" : "http";
  return `${scheme}://${formatEndpoint(loopbackFor[first.host] ?? first.host, first.port)}`;
}
