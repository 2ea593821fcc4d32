/** Trust anchor locators (RFC 8630 §2.2), read as people save them: blank lines may be anywhere. */

import { InputError } from "../base/errors.js";
import { DerError, Element, Tag } from "../der/element.js";
import { isHttpsUri, isRsyncUri, normalUri } from "../resources/uri.js";
import { readPublicKey } from "./public-key.js";

export interface Tal {
  uris: [first: string, ...others: string[]];
  /** The RSA key as PKCS #1, in base64. */
  key: string;
}

/** `text` comes from `decodeText`; `file` is for messages. */
export function readTal(text: string, file: string): Tal {
  const uris: string[] = [];
  let base64 = "";
  for (const [index, untrimmed] of text.split("\n").entries()) {
    const line = untrimmed.trim();
    const fault = (why: string): InputError => new InputError(`${file} line ${index + 1}: ${why}`);
    if (line === "" || line.startsWith("#")) continue;
    if (line.includes("://")) {
      if (base64) throw fault("a URI follows the key; put the URIs first");
      if (line.endsWith("/") || !(isRsyncUri(line) || isHttpsUri(line))) {
        throw fault(`"${line}" is not the rsync or HTTPS URI of a file`);
      }
      uris.push(isRsyncUri(line) ? normalUri(line) : line);
    } else if (/^[A-Za-z0-9+/=\s]+$/.test(line) && uris.length > 0) {
      base64 += line.replace(/\s/g, "");
    } else {
      const wanted = uris.length > 0 ? "the key in base64" : "the certificate's rsync or HTTPS URI";
      throw fault(`expected ${wanted}; a comment starts with #`);
    }
  }
  const [first, ...others] = uris;
  if (first === undefined) throw new InputError(`${file}: there is no URI in it`);
  if (!base64) throw new InputError(`${file}: there is no key after the URIs`);
  return { uris: [first, ...others], key: readKey(base64, file) };
}

function readKey(base64: string, file: string): string {
  try {
    const { kind, bits } = readPublicKey(
      Element.parse(Buffer.from(base64, "base64"), Tag.sequence),
    );
    if (kind === "RSA-2048") return bits.toString("base64");
    throw new InputError(`${file}: the key must be RSA-2048, not ${kind}`);
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
    throw new InputError(`${file}: the key is damaged or incomplete (${error.message})`);
  }
}
