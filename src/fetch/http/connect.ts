/**
 * A TCP connection to whichever of a host's addresses answers first (RFC 8305 §5). Node's own way
 * gives each attempt up when it starts the next, so it never reaches a distant host whose other
 * address family is broken.
 */
import type { LookupAddress } from "node:dns";
import { connect, isIP, type Socket } from "node:net";

const ATTEMPT_DELAY_MILLISECONDS = 250;
/** Whoever runs a name server chooses how many addresses there are. */
const ADDRESSES_TRIED = 6;

/** The families in turn, starting with that of the first address (RFC 8305 §4). */
export function inDiallingOrder(addresses: readonly LookupAddress[]): LookupAddress[] {
  const preferred = addresses.filter(({ family }) => family === addresses[0]?.family);
  const others = addresses.filter(({ family }) => family !== addresses[0]?.family);
  const turns = Array.from({ length: ADDRESSES_TRIED }, (_, i) => [
    preferred[i] ?? [],
    others[i] ?? [],
  ]);
  return turns.flat(2).slice(0, ADDRESSES_TRIED);
}

/** At most one of each family. With none, the system chooses. */
export type SourceAddresses = readonly string[];

export function sourceFor({ family }: LookupAddress, sources: SourceAddresses): string | undefined {
  return sources.find((source) => isIP(source) === family);
}

/** An operator who names a source address would not want another to be used. */
export function reachableFrom(
  addresses: readonly LookupAddress[],
  sources: SourceAddresses,
): readonly LookupAddress[] {
  if (sources.length === 0) return addresses;
  const reachable = addresses.filter((address) => sourceFor(address, sources));
  if (reachable.length > 0) return reachable;
  throw new Error(
    `the host has only IPv${addresses[0]?.family}, and no --source-address is of that family`,
  );
}

export function connectToAny(
  addresses: readonly LookupAddress[],
  port: number,
  signal: AbortSignal,
  sources: SourceAddresses = [],
): Promise<Socket> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const untried = inDiallingOrder(reachableFrom(addresses, sources));
    const attempts = new Set<Socket>();
    const faults: string[] = [];
    let timer: NodeJS.Timeout | undefined;

    function end(): void {
      clearTimeout(timer);
      signal.removeEventListener("abort", giveUp);
      for (const socket of attempts) socket.destroy();
    }
    function giveUp(): void {
      end();
      const silent = attempts.size > 0 ? [`no answer to a connection on port ${port}`] : [];
      reject(new Error([...silent, ...faults].join("; ")));
    }
    function startNext(): void {
      clearTimeout(timer);
      const next = untried.shift();
      if (!next) {
        if (attempts.size === 0) giveUp();
        return;
      }
      const localAddress = sourceFor(next, sources);
      const socket = connect({
        host: next.address,
        port,
        localAddress,
        noDelay: true,
        keepAlive: true,
      });
      const failed = (error: Error): void => {
        attempts.delete(socket);
        faults.push(error.message);
        startNext();
      };
      attempts.add(socket);
      socket.once("error", failed).once("connect", () => {
        attempts.delete(socket);
        end();
        resolve(socket.off("error", failed));
      });
      timer = setTimeout(startNext, ATTEMPT_DELAY_MILLISECONDS);
    }
    signal.addEventListener("abort", giveUp);
    startNext();
  });
}
