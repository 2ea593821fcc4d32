/** Notices by HTTP: our own JSON, Slack's form, or Alertmanager's API. */
import { createHmac } from "node:crypto";
import { printable } from "../../base/text.js";
import { currentTime, formatTime } from "../../base/time.js";
import type { HttpClient } from "../../fetch/http/client.js";
import { DAY, type Notice } from "../incident.js";
import { headline, incidentLines } from "../words.js";
import type { Webhook } from "./channel.js";

const ANSWER_BYTES = 1_000_000;

/** Slack reads these three as the start of a link, a mention or an entity. */
function forSlack(notice: Notice): object {
  const text = [headline(notice), ...incidentLines(notice.incident)]
    .map(printable)
    .join("\n")
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;");
  return { text, mrkdwn: false, unfurl_links: false };
}

/** An open alert ends a day after it was last sent, so a cache that stops does not seem to resolve it. */
function forAlertmanager({ incident }: Notice): object {
  const { id, kind, severity, network, prefix, asn, summary, opened, resolved } = incident;
  const labels = {
    alertname: "PathletIncident",
    incident: id,
    kind,
    severity,
    network,
    prefix,
    asn,
  };
  const given = Object.entries(labels).filter(([, value]) => value !== null);
  return {
    labels: Object.fromEntries(given.map(([name, value]) => [name, String(value)])),
    annotations: {
      summary: printable(summary),
      description: incidentLines(incident).slice(1).map(printable).join("\n"),
    },
    startsAt: formatTime(opened),
    endsAt: formatTime(resolved ?? currentTime() + DAY),
    generatorURL: incident.evidence.link,
  };
}

/** The headers of Standard Webhooks. A key that starts with whsec_ is in Base64. */
function signed(id: string, body: string, secret: string | undefined): Record<string, string> {
  const time = String(currentTime());
  const headers = { "webhook-id": id, "webhook-timestamp": time };
  if (secret === undefined) return headers;
  const key = secret.startsWith("whsec_") ? Buffer.from(secret.slice(6), "base64") : secret;
  const signature = createHmac("sha256", key).update(`${id}.${time}.${body}`).digest("base64");
  return { ...headers, "webhook-signature": `v1,${signature}` };
}

/** Only Alertmanager takes more than one notice at a time. */
export async function postNotices(
  { url, format }: Webhook,
  notices: readonly Notice[],
  { http, secret, signal }: { http: HttpClient; secret: string | undefined; signal: AbortSignal },
): Promise<string> {
  const first = notices[0]!;
  const contents = {
    json: () => first,
    slack: () => forSlack(first),
    alertmanager: () => notices.map(forAlertmanager),
  };
  const body = JSON.stringify(contents[format]());
  const headers = signed(`${first.incident.id}-${first.event}`, body, secret);
  const request = { signal, headers, maxBytes: ANSWER_BYTES };
  const answer = await http.post(url, "application/json", Buffer.from(body), request);
  const said = `HTTP status ${answer.status} ${answer.body}`.trim();
  if (answer.status >= 200 && answer.status < 300) return said;
  throw new Error(said);
}
