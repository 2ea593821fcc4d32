/**
 * What the reader has opened, sorted or filtered. A control names its choice in `data-choice`, and
 * using it draws the view again. Choices stand in the address, so that Back and a shared link keep them.
 */
import { queryString } from "./api.js";

const parameterOf = (name: string): string => `_${name}`;

export function chosen(name: string): string | undefined {
  return new URLSearchParams(location.search).get(parameterOf(name)) ?? undefined;
}

/** Undefined, or an empty value, takes a choice back. */
export function choose(choices: Record<string, string | undefined>): void {
  const query: Record<string, string | undefined> = Object.fromEntries(
    new URLSearchParams(location.search),
  );
  for (const [name, value] of Object.entries(choices)) query[parameterOf(name)] = value;
  history.replaceState(history.state, "", `./${queryString(query)}${location.hash}`);
}

/** The address without the choices. */
export function question(parameters: URLSearchParams): Record<string, string> {
  return Object.fromEntries([...parameters].filter(([name]) => !name.startsWith("_")));
}
