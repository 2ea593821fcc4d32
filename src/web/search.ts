/** Tells what was typed into the one search box. The API has the last word on each value. */
export type Search =
  | { kind: "overview" | "unclear" }
  | { kind: "as"; asn: number }
  | { kind: "object"; uri: string }
  | { kind: "findings"; code: string }
  | { kind: "prefix"; prefix: string }
  | { kind: "route"; prefix?: string; path: string };

const address = /(?:\d+(?:\.\d+){3}|[\da-f]*:[\da-f:.]*)(\/\d+)?/i;

export function readSearch(typed: string): Search {
  const text = typed.trim();
  if (text === "") return { kind: "overview" };
  if (/^(rsync|https?):\/\//i.test(text)) return { kind: "object", uri: text };
  if (/^[a-z]+\.[a-z][a-z\d.-]*$/.test(text)) return { kind: "findings", code: text };
  const asn = /^(?:as ?)?(\d+)$/i.exec(text)?.[1];
  if (asn) return { kind: "as", asn: Number(asn) };

  const [found = "", length] = address.exec(text) ?? [];
  const prefix = found && (length ? found : `${found}/${found.includes(":") ? 128 : 32}`);
  const path = text.replace(found, "").replace(/^[\s,]+|[\s,]+$/g, "");
  if (path === "") return prefix ? { kind: "prefix", prefix } : { kind: "unclear" };
  if (!/\d/.test(path)) return { kind: "unclear" };
  return { kind: "route", prefix: prefix || undefined, path };
}
