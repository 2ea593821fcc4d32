/** Numbers, times and names, as the page writes and links them. */
import { type Query, queryString } from "./api.js";
import { type Content, element } from "./dom.js";

export function count(value: number, noun?: string, plural = `${noun}s`): string {
  const figure = value.toLocaleString("en");
  return noun ? `${figure} ${value === 1 ? noun : plural}` : figure;
}

const units = [
  ["year", 365 * 86_400],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
] as const;

/** What the cache judges goes by its `now`, which `--time` may have set; events by the real clock. */
export function when(time: number | null, now = Date.now() / 1000): Content {
  if (time === null) return "never";
  const [unit, size] = units.find(([, size]) => Math.abs(time - now) >= 2 * size) ?? units[4];
  const amount = Math.round((time - now) / size);
  const text = amount === 0 ? "just now" : new Intl.RelativeTimeFormat("en").format(amount, unit);
  return element("time", { datetime: exactly(time), title: exactly(time) }, text);
}

export function exactly(time: number): string {
  return new Date(time * 1000).toISOString().replace(".000", "");
}

export function link(query: Query, ...content: Content[]): HTMLAnchorElement {
  return element("a", { href: `./${queryString(query)}` }, content);
}

export function countLink(
  query: Query,
  value: number,
  noun?: string,
  plural?: string,
): HTMLAnchorElement {
  return link(query, count(value, noun, plural));
}

/** Rounded down to the hour, so that the same question can be asked for a while. */
export function daysAgo(days: number, now: number): number {
  return now - (now % 3600) - days * 86_400;
}

export function code(text: string): HTMLElement {
  return element("code", "", text);
}

/** Text that can itself be searched for: a prefix, a URI or a finding's code. */
export function searchLink(q: string, text = q): HTMLAnchorElement {
  return link({ q }, code(text));
}

export function asLink(asn: number): HTMLAnchorElement {
  return link({ q: `AS${asn}` }, `AS${asn}`);
}

export function fileName(uri: string): string {
  return /[^/]+\/?$/.exec(uri)?.[0] ?? uri;
}

/** The host and the file name of a long URI: what lies between is seldom more than hashes. */
export function shortLink(uri: string): HTMLAnchorElement {
  const short = uri.length > 72 ? uri.replace(/^(\w+:\/\/[^/]+\/).+(\/[^/]+)$/, "$1…$2") : uri;
  const anchor = searchLink(uri, short);
  anchor.title = uri;
  return anchor;
}

/** A source is an object's URI, or else the name of a SLURM file or of another cache. */
export function sourceLink(source: string): Content {
  return source.startsWith("rsync://") ? shortLink(source) : code(source);
}

export function sourceLinks(sources: readonly string[]): Content {
  return joined(sources.map(sourceLink));
}

export function joined(items: readonly Content[], separator = ", "): Content {
  return items.map((item, i) => [i > 0 && separator, item]);
}

export function capitalised(text: string): string {
  return text.replace(/^[a-z]+ /, (word) => word[0]!.toUpperCase() + word.slice(1));
}

export const REPLICA_HAS_NO_OBJECTS =
  "This cache takes its table from another, so it knows no objects behind that. Ask that one.";
