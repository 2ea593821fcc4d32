/** Copies an rsync module, whatever its files' extensions, or one file, to its place under the root. */
import { mkdirSync } from "node:fs";
import { objectLimit } from "../../limits.js";
import { splitUri } from "../../resources/uri.js";
import { type Transfer, unlessAborted } from "../deadline.js";
import { pathOf } from "../disk.js";
import {
  inDiallingOrder,
  reachableFrom,
  type SourceAddresses,
  sourceFor,
} from "../http/connect.js";
import { refusePrivateHost, resolveHost } from "../http/hosts.js";
import { runRsync } from "./process.js";

export interface RsyncOptions {
  root: string;
  allowPrivateHosts: boolean;
  proxy: string | undefined;
  sourceAddresses?: SourceAddresses;
}

/** A file or directory of the module, whether or not it had to be sent. */
export interface RsyncItem {
  size: number;
  /** Whether our copy did not have it. */
  isNew: boolean;
  /** Where it comes from: the address that was dialled, the port and the module. */
  source: string;
}

/** Without --links, --devices or --specials, only plain files and directories arrive. */
const always = [
  "--times",
  // A manifest keeps its size when it is reissued, perhaps within the same second.
  "--modify-window=-1",
  // Otherwise a few bytes on the wire could have an old file's blocks copied without end.
  "--whole-file",
  "--no-motd",
  "--chmod=Du+rwx,Fu+rw,Fa-x,go-w",
  "--contimeout=15",
  "--timeout=60",
  // A line for every item, changed or not: what was done, its length, and the bytes that came for it.
  "-ii",
  "--out-format=%i %l %b",
];
/** Without --delay-updates, so that a run which breaks off keeps what came. */
const wholeModule = ["--recursive", "--delete-delay"];
const ADDRESSES_TRIED = 4;

const Exit = { done: 0, socket: 10, partial: 23, vanished: 24, connectTimeout: 35 } as const;

/** The hosts to give to rsync: addresses that were checked, so that a second lookup cannot swap them. */
async function hostsToDial(
  host: string,
  { allowPrivateHosts, proxy, sourceAddresses = [] }: RsyncOptions,
): Promise<{ dialled: string; from: string | undefined }[]> {
  if (proxy) {
    if (!allowPrivateHosts) await refusePrivateHost(host);
    return [{ dialled: host, from: sourceAddresses[0] }];
  }
  const addresses = reachableFrom(await resolveHost(host, allowPrivateHosts), sourceAddresses);
  return inDiallingOrder(addresses)
    .slice(0, ADDRESSES_TRIED)
    .map((it) => ({
      dialled: it.family === 6 ? `[${it.address}]` : it.address,
      from: sourceFor(it, sourceAddresses),
    }));
}

/** Gives rsync's complaint if some of a module's files could not be copied, and the rest were. */
export async function rsync(
  uri: string,
  options: RsyncOptions,
  { signal, countWire }: Transfer,
  onItem: (item: RsyncItem) => void = () => {},
): Promise<string | undefined> {
  const [directory, name] = splitUri(uri);
  const target = pathOf(options.root, directory);
  const [, host, port = "873", path] =
    /^rsync:\/\/(\[[^\]]+\]|[^:/]+)(?::(\d+))?(.*)$/.exec(uri) ?? [];
  if (!target || !host || !pathOf(options.root, uri))
    throw new Error("the URI is unsafe or malformed");
  const hosts = await unlessAborted(hostsToDial(host, options), signal);
  mkdirSync(target, { recursive: true });

  let failure = "";
  for (const { dialled, from } of hosts) {
    const source = `rsync://${dialled}:${Number(port)}${path}`;
    let files = 0;
    const onLine = (line: string): void => {
      const [, action, type, changes, length, received] =
        /^([>.c])([fd])(.{9}) ([\d,]+) ([\d,]+)$/.exec(line) ?? [];
      if (!length || !received) return;
      // The sender states the length, so of a file that was sent only what came is believed.
      const size = Number((action === ">" ? received : length).replaceAll(",", ""));
      if (action === ">") countWire(size);
      if (type === "f") files++;
      onItem({ size: type === "f" ? size : 0, isNew: changes === "+++++++++", source });
    };
    const binding = from ? [`--address=${from}`] : [];
    // Above the limit, so that an object somewhat over it is refused alone and by name.
    const maxSize = `--max-size=${4 * objectLimit.bytes}`;
    const args = [
      ...always,
      maxSize,
      ...binding,
      ...(name ? [] : wholeModule),
      "--",
      source,
      target,
    ];
    const { status, complaint } = await runRsync({ args, proxy: options.proxy, signal, onLine });
    if (status === Exit.done || status === Exit.vanished) return undefined;
    // Each manifest shows whether its own publication point is whole.
    if (status === Exit.partial && !name && files > 0) return complaint;
    failure = `rsync ended with status ${status}: ${complaint}`;
    if (status !== Exit.socket && status !== Exit.connectTimeout) break;
  }
  throw new Error(failure);
}
