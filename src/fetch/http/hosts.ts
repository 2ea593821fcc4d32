/** Which addresses a repository may have. Anyone can name a host, and must not reach inward by it. */
import type { LookupAddress } from "node:dns";
import { lookup, Resolver } from "node:dns/promises";
import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import ipaddr from "ipaddr.js";

class PrivateHostError extends Error {}

const SYSTEM_LOOKUP_MILLISECONDS = 3000;
const globalUnicast = ipaddr.IPv6.parseCIDR("2000::/3");
const nat64 = ipaddr.IPv6.parseCIDR("64:ff9b::/96");

/** False for loopback, private, link-local, shared, reserved and multicast addresses, in any guise. */
export function isPublicAddress(text: string): boolean {
  const address = ipaddr.process(text);
  if (address instanceof ipaddr.IPv4) return address.range() === "unicast";
  if (address.match(nat64)) return isPublicAddress(address.toByteArray().slice(12).join("."));
  return address.match(globalUnicast) && address.range() === "unicast";
}

/** The addresses to dial. Whoever asks must dial these, and not look the name up again. */
export async function resolveHost(host: string, allowPrivate: boolean): Promise<LookupAddress[]> {
  const bare = host.replace(/^\[|\]$/g, "");
  const addresses = isIP(bare) ? [{ address: bare, family: isIP(bare) }] : await lookUp(bare);
  const allowed = addresses.filter(({ address }) => allowPrivate || isPublicAddress(address));
  if (allowed.length > 0) return allowed;
  throw new PrivateHostError(
    `${host} has the loopback, private or reserved address ${addresses[0]?.address}; ` +
      "give --allow-private-hosts to fetch from such hosts",
  );
}

/** For a host that a proxy will dial. Behind a proxy, outside names often do not resolve here at all. */
export async function refusePrivateHost(host: string): Promise<void> {
  await resolveHost(host, false).catch((error: unknown) => {
    if (error instanceof PrivateHostError) throw error;
  });
}

/**
 * The system's lookups share two threads, so a few dead name servers would hold up every other
 * repository. A lookup that lingers is therefore also put to the DNS directly.
 */
async function lookUp(host: string): Promise<LookupAddress[]> {
  const system = lookup(host, { all: true });
  const resolver = new Resolver();
  const settled = new AbortController();
  const direct = async (): Promise<LookupAddress[]> => {
    await sleep(SYSTEM_LOOKUP_MILLISECONDS, undefined, { signal: settled.signal });
    const answers = await Promise.allSettled([resolver.resolve4(host), resolver.resolve6(host)]);
    const found = answers.flatMap((answer) => (answer.status === "fulfilled" ? answer.value : []));
    return found.length > 0 ? found.map((address) => ({ address, family: isIP(address) })) : system;
  };
  try {
    return await Promise.race([system, direct()]);
  } finally {
    settled.abort();
    resolver.cancel();
  }
}
