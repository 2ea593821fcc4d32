/** `inspect` with the data that a cache has stored. */
import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../base/errors.js";
import { currentTime, formatTime } from "../../base/time.js";
import { validateFromStore } from "../../engine/questions/stored-chain.js";
import { loadScope } from "../../engine/settings/scope.js";
import { openDirectory } from "../../fetch/disk.js";
import { finding, hasError } from "../../findings.js";
import { FC_CONTENT_TYPE } from "../../objects/fc.js";
import { unwrapPem } from "../../objects/identify.js";
import { type Inspection, inspectObject } from "../../objects/inspect.js";
import { isRsyncUri, normalUri, splitUri } from "../../resources/uri.js";
import { scopeOptions } from "../../service/settings/options.js";
import type { Settings } from "../../service/settings/schema.js";
import { readStore } from "../../store/reading.js";

/** From the database, or else from the mirror or the rsync copy. Nothing is fetched. */
export function storedFile(given: string, { dataDir, mirror }: Settings): Buffer {
  if (!isRsyncUri(given) || given.endsWith("/"))
    throw new InputError(`"${given}" is not the rsync URI of a file`);
  const uri = normalUri(given);
  const [directory, name] = splitUri(uri);
  const root = mirror ?? join(dataDir, "rsync");
  const bytes =
    readStore(
      dataDir,
      (store) => store.fileAt(uri) ?? store.anchors().find((it) => it.uri === uri)?.bytes,
    ) ??
    (existsSync(root)
      ? openDirectory(realpathSync.native(root), directory)(name)?.read()
      : undefined);
  if (bytes) return bytes;
  throw new InputError(`the data in ${dataDir} has no file at ${uri}`);
}

export function inspectWithChain(input: Buffer, name: string, settings: Settings): Inspection {
  const now = settings.time ?? currentTime();
  const fcOids = settings.fcOid.length > 0 ? settings.fcOid : [FC_CONTENT_TYPE];
  const alone = inspectObject(input, { name, time: now, fcOids });
  const { type } = alone;
  if (type === "tal") return alone;
  const { tals } = loadScope(
    scopeOptions(settings),
    { upstream: undefined, mirror: settings.mirror },
    () => {},
  );
  const { faults, issuer, trustAnchor, chain, expires } = readStore(settings.dataDir, (store) =>
    validateFromStore({ store, now, tals, fcOids }, unwrapPem(input), type),
  );
  const { cacheAccepts, ...inspection } = issuer
    ? inspectObject(input, { name, issuer, time: now, fcOids })
    : alone;
  const known = new Set<string>([
    ...inspection.findings.map(({ code }) => code),
    "name.utf8",
    "extension.unknown",
  ]);
  const further = faults.filter(([code]) => !known.has(code));
  return {
    ...inspection,
    valid: inspection.valid && !hasError(further),
    ...(cacheAccepts && !hasError(further) && { cacheAccepts }),
    findings: [
      ...inspection.findings,
      ...further.map(([code, detail]) => finding(code, name, detail)),
    ],
    chainChecked: true,
    trustAnchor,
    chain: chain?.map(({ uri, notAfter }) => ({ uri, notAfter: formatTime(notAfter) })),
    chainExpires: expires === undefined ? undefined : formatTime(expires),
  };
}
