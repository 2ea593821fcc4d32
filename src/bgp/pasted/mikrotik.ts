/** RouterOS 6 and 7 print a route as `name=value` pairs, which go on in indented lines. */
import { InputError } from "../../base/errors.js";

const comment = /^[\s\dA-Za-z+*]*;;;/;
const prefixPair = /(?:^|\s)dst-address=(\S+)/;
const pathPair = /(?:^|\s)(?:bgp)?[-.]as-path=(?:"([^"]*)"|([^\s"]*)(?=\s|$))/;
/** Among the letters after the route's number. */
const bgpFlag = /^[\s\d]*[A-Za-z +*]{0,6}b[A-Za-z +*]{0,4}\s(?:[\w-]+=|;;;)/;

export function startsRoute(line: string): boolean {
  // A prompt, whose command may also name a prefix.
  return !/^\s*[[/]/.test(line) && (comment.test(line) || prefixPair.test(line));
}

export function continuesRoute(text: string, line: string): boolean {
  if (prefixPair.test(line)) return !prefixPair.test(text);
  const isInQuotes = text.split('"').length % 2 === 0;
  return !comment.test(line) && (isInQuotes || /^\s*[\w.-]+=/.test(line) || /^\s{5}.*=/.test(line));
}

/** Undefined for a route of another protocol. */
export function readRoute(text: string): { prefix: string; path: string } | undefined {
  const [prefix, path] = [prefixPair.exec(text)?.[1], pathPair.exec(text)];
  if (prefix && path) return { prefix, path: (path[1] ?? path[2]!).replaceAll(",", " ") };
  if (text.includes("as-path=")) throw new InputError("the route is cut short");
  // An empty path is left out, and the origin is not.
  if (prefix && /\s(?:bgp)?[-.]origin=/.test(text)) return { prefix, path: "" };
  if (!bgpFlag.test(text)) return undefined;
  throw new InputError(
    'no AS path follows; RouterOS 7 prints it with "/routing route print detail"',
  );
}
