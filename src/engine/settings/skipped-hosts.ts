/** Hosts that the operator wants nothing from. The CAs that publish there give nothing. */
import { InputError } from "../../base/errors.js";
import { parseLines, readTextFile } from "../../base/text.js";
import { fixedGenerations } from "../../fetch/generation.js";
import { hostOf } from "../../resources/uri.js";
import { type Repositories, refusedRepository } from "../../store/fetched.js";
import { type Quarantined, quarantineOf } from "../quarantined.js";
import type { SkipOptions } from "./options.js";

const withoutFinalDot = (host: string): string => host.toLowerCase().replace(/\.$/, "");

function parseHost(text: string): string {
  if (/^[\w-][\w.-]*$|^\[[\da-f:.]+\]$/i.test(text)) return withoutFinalDot(text);
  throw new InputError(`"${text}" is not the name of a host, such as rpki.example.net`);
}

/** The skip list has the format of rpki-client's. */
export function loadSkippedHosts({ skipHosts = [], skipList }: SkipOptions): string[] {
  const listed =
    skipList === undefined ? [] : parseLines(readTextFile(skipList), skipList, parseHost);
  return [...new Set([...skipHosts.map(parseHost), ...listed])].sort();
}

export function isOnHosts(hosts: readonly string[]): (uri: string | undefined) => boolean {
  const skipped = new Set(hosts);
  return (uri) => skipped.has(withoutFinalDot(hostOf(uri ?? "")));
}

/** The same repositories, but that those on these hosts, and those in quarantine, hold nothing. */
export function withoutRefused(
  repositories: Repositories,
  hosts: readonly string[],
  quarantined: readonly Quarantined[],
): Repositories {
  if (hosts.length + quarantined.length === 0) return repositories;
  const isSkipped = isOnHosts(hosts);
  return {
    isSkipped,
    async anchor({ name, uris, key }, usable) {
      const allowed = uris.filter((uri) => !isSkipped(uri));
      if (allowed.length > 0) return repositories.anchor({ name, uris: allowed, key }, usable);
      return uris.map((uri) => ({ uri, error: "its host is on the skip list" }));
    },
    get waitsForFetches() {
      return repositories.waitsForFetches;
    },
    whereToRead(ca, budget, need) {
      const uri = [ca.notify, ca.directory].find(isSkipped);
      if (uri === undefined) {
        const repository = quarantineOf(quarantined, ca, budget);
        return repository ? { repository } : repositories.whereToRead(ca, budget, need);
      }
      const refused = refusedRepository(["repository.skipped", uri], fixedGenerations.skipped);
      return { repository: { ...refused, withoutLastGood: true } };
    },
  };
}
