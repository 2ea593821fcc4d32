/** Notices by SMTP. */
import { unescape as unescapeUri } from "node:querystring";
import { rootCertificates } from "node:tls";
import { createTransport } from "nodemailer";
import { printable } from "../../base/text.js";
import type { Notice } from "../incident.js";
import { headline, incidentLines } from "../words.js";
import type { Mail } from "./channel.js";

export async function mailNotice(
  { to, from, smtp }: Mail,
  notice: Notice,
  options: { secret: string | undefined; extraCa: readonly string[]; milliseconds: number },
): Promise<string> {
  const { secret, extraCa, milliseconds } = options;
  const { protocol, hostname, port, username, password } = new URL(smtp);
  const secure = protocol === "smtps:";
  const isLocal = /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname);
  const transport = createTransport({
    host: hostname.replace(/^\[|\]$/g, ""),
    port: Number(port) || (secure ? 465 : 25),
    secure,
    // A local mail server seldom has a certificate that can be verified, and needs none.
    ignoreTLS: isLocal && !username,
    // A password must not cross a network in the clear.
    requireTLS: !isLocal && username !== "",
    auth: username
      ? { user: unescapeUri(username), pass: secret ?? unescapeUri(password) }
      : undefined,
    tls: extraCa.length > 0 ? { ca: [...rootCertificates, ...extraCa] } : undefined,
    connectionTimeout: milliseconds,
    greetingTimeout: milliseconds,
    socketTimeout: milliseconds,
  });
  const messageId = (event: Notice["event"]): string => `<${notice.incident.id}-${event}@pathlet>`;
  const { response, rejected = [] } = await transport.sendMail({
    from,
    to: [...to],
    subject: `Pathlet: ${printable(headline(notice))}`,
    text: incidentLines(notice.incident).map(printable).join("\n"),
    messageId: messageId(notice.event),
    inReplyTo: notice.event === "resolved" ? messageId("opened") : undefined,
    headers: { "auto-submitted": "auto-generated" },
  });
  return rejected.length > 0 ? `${response}, but it refused ${rejected.join(", ")}` : `${response}`;
}
