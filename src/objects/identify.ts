/** What a loose file is, when its name does not say or it comes wrapped as PEM. */

import { InputError } from "../base/errors.js";
import { decodeText } from "../base/text.js";
import { Element, Tag } from "../der/element.js";
import type { Report } from "../findings.js";
import type { ObjectType } from "./check.js";
import { readCrl } from "./crl.js";
import { attempt } from "./decoding.js";
import { readSignedObject } from "./signed-object.js";
import { signedTypeNames, signedTypes } from "./signed-types.js";

const ignore: Report = () => {};

/** The file as text, if it is text. DER never is: its second octet, a length, has the top bit set. */
export function asText(bytes: Buffer): string | undefined {
  try {
    return decodeText(bytes, "");
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** The DER in the first PEM block, or the bytes as they are. */
export function unwrapPem(bytes: Buffer): Buffer {
  const block = /-----BEGIN [A-Z0-9 ]+-----([A-Za-z0-9+/=\s]+)-----END /.exec(asText(bytes) ?? "");
  return block ? Buffer.from(block[1]!, "base64") : bytes;
}

export function typeOfBytes(bytes: Buffer, fcOids: readonly string[]): ObjectType {
  const contentType = attempt("", ignore, () => readSignedObject(bytes, ignore).contentType);
  if (contentType) {
    if (fcOids.includes(contentType)) return "fc";
    return (
      signedTypeNames.find((name) => signedTypes[name].contentType === contentType) ?? "unknown"
    );
  }
  const parse = (): Element => Element.parse(bytes, Tag.sequence);
  if (attempt("", ignore, () => readCrl(parse(), ignore))) return "crl";
  return attempt("", ignore, () => parse().maybe(Tag.sequence)) ? "certificate" : "unknown";
}
