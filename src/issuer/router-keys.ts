/** The keys that an issuer makes for routers, which it keeps among its own. */
import fs from "node:fs";
import { join } from "node:path";
import { holds, replaceFile } from "./disk.js";
import { pem } from "./encoding/certificate.js";
import { generateKey, keyFromText, sha256, textOfKey } from "./encoding/keys.js";
import type { Product } from "./products.js";

/** PKCS#8 in base64, by name. */
export type Keys = Record<string, string>;

const ROUTER_KEY = "router:";

/** The public key of this router, which is made and added to `keys` if need be. */
export async function routerKeyIn(keys: Keys, router: string): Promise<Buffer> {
  keys[ROUTER_KEY + router] ??= textOfKey(await generateKey("ec"));
  return keyFromText(keys[ROUTER_KEY + router]!).spki;
}

/** Without the routers' keys that none of these products certifies. */
export function keysInUse(keys: Keys, products: readonly Product[]): Keys {
  const certified = products.flatMap((it) =>
    it.kind === "routers" ? it.spki.toString("hex") : [],
  );
  const isInUse = ([name, text]: [string, string]): boolean =>
    !name.startsWith(ROUTER_KEY) || certified.includes(keyFromText(text).spki.toString("hex"));
  return Object.fromEntries(Object.entries(keys).filter(isInUse));
}

/** A key's file outlives its router in the topology, and a new key: it may be the only copy. */
export function writeRouterKeys(folder: string, keys: Keys): void {
  for (const [name, pkcs8] of Object.entries(keys)) {
    if (!name.startsWith(ROUTER_KEY)) continue;
    const path = join(folder, `${name.slice(ROUTER_KEY.length)}.pem`);
    const text = pem("PRIVATE KEY", Buffer.from(pkcs8, "base64"));
    if (fs.existsSync(path) && !holds(path, text)) {
      fs.renameSync(path, `${path}.old-${sha256(fs.readFileSync(path)).toString("hex", 0, 8)}`);
    }
    replaceFile(path, text, 0o600);
  }
}
