/** Where notices go, and which incidents each channel wants. */
import { unescape as unescapeUri } from "node:querystring";
import { type Incident, type IncidentKind, type Severity, severities } from "../incident.js";
import type { Network } from "../network.js";

export const webhookFormats = ["json", "slack", "alertmanager"] as const;

export interface Webhook {
  readonly type: "webhook";
  readonly url: string;
  readonly format: (typeof webhookFormats)[number];
}

export interface Mail {
  readonly type: "mail";
  readonly to: readonly string[];
  readonly from: string;
  /** An smtp:// or smtps:// URL. */
  readonly smtp: string;
}

export interface Command {
  readonly type: "command";
  /** The program and its arguments. No shell reads them. */
  readonly words: readonly string[];
}

export interface Channel {
  readonly name: string;
  readonly receiver: Webhook | Mail | Command;
  readonly kinds?: readonly IncidentKind[] | undefined;
  readonly minSeverity: Severity;
  readonly secretFile?: string | undefined;
  /** What that file holds, once it has been read: a webhook's key, or the SMTP password. */
  readonly secret?: string | undefined;
}

/** An incident of no network goes to every channel that wants its kind. */
export function channelsFor(
  { kind, severity, network }: Incident,
  channels: readonly Channel[],
  networks: readonly Network[],
): string[] {
  const named = networks.find(({ name }) => name === network)?.notify;
  return channels
    .filter(({ name }) => named?.includes(name) ?? true)
    .filter(({ kinds }) => kinds?.includes(kind) ?? true)
    .filter(({ minSeverity }) => severities.indexOf(severity) >= severities.indexOf(minSeverity))
    .map(({ name }) => name);
}

/** Says where it sends to. The path of a webhook, like the arguments of a command, is often a secret. */
export function describeReceiver(receiver: Channel["receiver"]): string {
  if (receiver.type === "command") return receiver.words[0]!;
  if (receiver.type === "mail") return receiver.to.join(", ");
  return new URL(receiver.url).origin;
}

function secretsOf({ receiver, secret }: Channel): string[] {
  if (receiver.type === "command") return receiver.words.slice(1);
  const url = new URL(receiver.type === "mail" ? receiver.smtp : receiver.url);
  const parts = [url.username, url.password, ...url.pathname.split("/"), url.search.slice(1)];
  return [secret ?? "", ...parts, ...url.searchParams.values()];
}

/** Shorter ones are no secrets, and would be found in every word. */
const SHORTEST_SECRET = 4;

/** For an error or an answer, which may quote what was sent. */
export function withoutSecretsOf(channel: Channel, text: string): string {
  return secretsOf(channel)
    .flatMap((secret) => [secret, unescapeUri(secret)])
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
}
