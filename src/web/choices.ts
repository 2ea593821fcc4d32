/**
 * What the reader has opened, sorted or filtered at this address. A control names its choice in
 * `data-choice`, and using it draws the view again. So an update from the cache loses none of it.
 */
const choices = new Map<string, string>();

export const chosen = (name: string): string | undefined => choices.get(name);

export function choose(name: string, value: string): void {
  choices.set(name, value);
}

export function forgetChoices(): void {
  choices.clear();
}
