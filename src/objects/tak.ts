/** Trust anchor keys: a trust anchor's own word on its key, and on the next (RFC 9691 §2). */
import { isUtf8 } from "node:buffer";
import { Element, explicit, Tag } from "../der/element.js";
import { ia5 } from "../der/values.js";
import type { Report } from "../findings.js";
import { isHttpsUri, isRsyncUri } from "../resources/uri.js";
import { inheritsAll } from "./certificate.js";
import { keyIdentifier, readPublicKey } from "./public-key.js";
import type { SignedObjectType } from "./signed-object.js";

/** What a TAL holds. */
export interface TaKey {
  comments: string[];
  uris: string[];
  ski: string;
  /** SubjectPublicKeyInfo in base64. */
  pubkey: string;
}

export interface Tak {
  current: TaKey;
  predecessor: TaKey | undefined;
  successor: TaKey | undefined;
}

/** RFC 5198 §2. A line break would also end the comment in a TAL. */
function readComment({ content }: Element, report: Report): string {
  const text = content.toString();
  if (!isUtf8(content) || /[\p{Cc}]/u.test(text.replaceAll("\t", ""))) report("tak.comment");
  return text;
}

function readKey(key: Element, report: Report): TaKey {
  const comments = key
    .take(Tag.sequence, "the comments")
    .map(Tag.utf8String, "a comment", (comment) => readComment(comment, report));
  const uris = key.take(Tag.sequence, "the certificate URIs").map(Tag.ia5String, "a URI", ia5);
  if (uris.length === 0) report("tak.uris", "there is none");
  for (const uri of uris) if (!isRsyncUri(uri) && !isHttpsUri(uri)) report("tak.uris", uri);
  const publicKey = readPublicKey(key.last(Tag.sequence, "the public key"));
  if (publicKey.kind !== "RSA-2048") report("tak.public-key", publicKey.kind);
  const ski = keyIdentifier(publicKey).toUpperCase();
  return { comments, uris, ski, pubkey: publicKey.info.toString("base64") };
}

export const tak: SignedObjectType<Tak> = {
  extension: "tak",
  contentType: "1.2.840.113549.1.9.16.1.50",
  decode(content, report) {
    const body = Element.parse(content, Tag.sequence);
    // Unlike that of other objects, its version has no tag.
    if (body.maybe(Tag.integer)) report("tak.version");
    const current = readKey(body.take(Tag.sequence, "the current key"), report);
    const [predecessor, successor] = [0, 1].map((tag) => {
      const key = body.maybe(explicit(tag))?.last(Tag.sequence, "a key");
      return key && readKey(key, report);
    });
    body.done("the TAK");
    return { current, predecessor, successor };
  },
  inspect(content, ee, report) {
    if (!inheritsAll(ee)) report("tak.ee-not-inherit");
    if (content && ee.aki && content.current.ski !== ee.aki.toUpperCase())
      report("tak.current-key", `it is ${content.current.ski}, not ${ee.aki.toUpperCase()}`);
  },
  describe: (content) => ({ ...content }),
};
