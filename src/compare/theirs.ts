/** The other cache's table: from a file, standard input, a URL or RTR. */
import { statSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { decompressWhole } from "../base/compression.js";
import { InputError, messageOf } from "../base/errors.js";
import { parseEndpoint } from "../base/sockets.js";
import { decodeText, encodingOf, readInputFile } from "../base/text.js";
import { currentTime } from "../base/time.js";
import { type FetchSettings, openUpstream } from "../engine/upstream.js";
import { limits } from "../limits.js";
import { isCcr, readCcr } from "../payloads/ccr/read.js";
import { readExport } from "../payloads/import.js";
import { readCsv } from "../payloads/import-csv.js";
import { type KindName, kindNames } from "../payloads/kinds/index.js";
import { noPayloads, type Payloads } from "../payloads/payloads.js";
import { buildSnapshot } from "../payloads/snapshot.js";
import { upstreamName } from "../resources/uri.js";
import type { TheirTable } from "./compare.js";

type Warn = (text: string) => void;

const publicUrl = (url: string): string => upstreamName(url).replace(/\/+$/, "");

const stateOfKind = { vrps: "vrps", routerKeys: "brks", aspas: "vaps" } as const;

/** `modifiedAt` stands in if it does not say when it was made. */
function readTable(stored: Uint8Array, name: string, modifiedAt: number, warn: Warn): TheirTable {
  // As at time 0, so that nothing expires: each table counts as it was made.
  const table = (
    payloads: Payloads,
    kinds: readonly KindName[],
    builtAt = modifiedAt,
  ): TheirTable => ({
    name,
    kinds,
    snapshot: buildSnapshot(payloads, 0, builtAt),
  });
  const bytes = decompressWhole(stored, name, limits.upstreamBytes);
  if (isCcr(bytes)) {
    const { payloads, hashes, producedAt } = readCcr(bytes, name);
    const kinds = kindNames.filter((kind) => kind !== "commitments" && hashes[stateOfKind[kind]]);
    if (kinds.length === 0) throw new InputError(`${name} is a CCR without payloads`);
    return table(payloads, kinds, producedAt);
  }
  if (!/^\s*[[{]/.test(new TextDecoder(encodingOf(bytes)).decode(bytes.subarray(0, 4096))))
    return table({ ...noPayloads, vrps: readCsv(decodeText(bytes, name), name) }, ["vrps"]);
  const { payloads, kinds = kindNames, builtAt, warnings } = readExport(bytes, name);
  warnings?.forEach(warn);
  return table(payloads, kinds, builtAt);
}

async function download(
  url: string,
  settings: FetchSettings,
  warn: Warn,
  isExport = false,
): Promise<TheirTable> {
  if (!URL.canParse(url)) throw new InputError(`"${url}" is not a well-formed URL`);
  const source = openUpstream(url, settings);
  const answer = await source
    .fetch()
    .catch((error: unknown) => {
      throw new InputError(`cannot use ${publicUrl(url)}: ${messageOf(error)}`);
    })
    .finally(() => source.close());
  if (!answer) throw new InputError(`${publicUrl(url)} sent nothing`);
  // The address of a cache gives its page.
  if (/^\s*<(?:!doctype|html)/i.test(answer.bytes.toString("latin1", 0, 64)) && !isExport) {
    const exportAt = (name: string): Promise<TheirTable> => {
      const target = new URL(url);
      target.pathname = target.pathname.replace(/\/?$/, `/${name}`);
      return download(target.href, settings, warn, true);
    };
    return exportAt("rpki.json").catch((error: unknown) =>
      exportAt("json").catch(() => Promise.reject(error)),
    );
  }
  return readTable(answer.bytes, publicUrl(url), Math.min(answer.modifiedAt, currentTime()), warn);
}

async function overRtr(address: string): Promise<TheirTable> {
  const { RtrClient } = await import("../rtr/client.js");
  const client = new RtrClient(parseEndpoint(address.slice("rtr://".length).replace(/\/$/, "")));
  try {
    const { snapshot, version } = await client.synchronised();
    // Each version of RTR adds a kind. Only Pathlet's own listener for them sends intents.
    const kinds = snapshot.commitments.size > 0 ? kindNames : kindNames.slice(0, version + 1);
    return { name: address, kinds, snapshot: { ...snapshot, builtAt: currentTime() } };
  } catch (error) {
    throw new InputError(`cannot get a table from ${messageOf(error)}`);
  } finally {
    await client.close();
  }
}

export async function loadTheirs(
  place: string,
  settings: FetchSettings,
  warn: Warn,
): Promise<TheirTable> {
  if (/^rtr:\/\//i.test(place)) return overRtr(place);
  if (/^https?:\/\//i.test(place)) return download(place, settings, warn);
  if (/^\w+:\/\//.test(place))
    throw new InputError(`"${place}" is not a file, an HTTP URL or rtr://HOST:PORT`);
  if (place === "-")
    return readTable(await buffer(process.stdin), "standard input", currentTime(), warn);
  return readTable(readInputFile(place), place, Math.floor(statSync(place).mtimeMs / 1000), warn);
}
