/**
 * The XML that the three RRDP files share (RFC 8182 §3.5): a root with one level of children, no
 * DOCTYPE, and so no entities.
 */
import { createHash, type Hash, hash } from "node:crypto";
import { SaxesParser } from "saxes";
import { objectLimit } from "../../limits.js";
import type { NewFile } from "../../store/repositories.js";
import { RrdpError } from "./error.js";
import { XmlFeeder } from "./xml-feeder.js";

const NAMESPACE = "http://www.ripe.net/rpki/rrdp";
const ATTRIBUTES = 16;
/** As Latin-1 reads it. */
const UTF8_BYTE_ORDER_MARK = /^\xEF\xBB\xBF/;

export interface RrdpElement {
  name: string;
  /** Throws if the attribute is missing, or does not match. */
  required(attribute: string, pattern?: RegExp): string;
  optional(attribute: string, pattern?: RegExp): string | undefined;
}

export interface RrdpVisitor {
  root(element: RrdpElement): void;
  /** Told of content that is dropped as it arrives, because the object is too large. */
  dropped?(bytes: number): void;
  /** Only a `publish` element has content. Its bytes are good only during the call. */
  child(element: RrdpElement, content: NewFile | undefined): void;
}

/** For an object of ordinary size. A snapshot would otherwise leave a gigabyte to the garbage collector. */
const scratch = Buffer.allocUnsafeSlow(1 << 16);

/** Decodes an object as it arrives. One that is too large is hashed, and not held. */
class Base64Content {
  #text = "";
  #pieces = 0;
  #parts: Buffer[] = [];
  #size = 0;
  #digest: Hash | undefined;
  readonly #onDropped: (bytes: number) => void;

  constructor(onDropped: (bytes: number) => void = () => {}) {
    this.#onDropped = onDropped;
  }

  add(text: string): void {
    this.#text += text;
    // Each piece of a string takes memory of its own, however short it is.
    if (this.#text.length < 1 << 18 && ++this.#pieces < 1024) return;
    this.#pieces = 0;
    const dense = this.#text.replace(/[ \t\r\n]+/g, "");
    // The last group is held back: only it may have padding.
    const whole = Math.max(0, dense.length - (dense.length % 4) - 4);
    this.#text = dense.slice(whole);
    this.#digest ??= createHash("sha256");
    this.#decode(dense.slice(0, whole), 0);
  }

  finish(): NewFile {
    const dense = this.#text.replace(/[ \t\r\n]+/g, "");
    const last = this.#decode(dense, dense.endsWith("==") ? 2 : dense.endsWith("=") ? 1 : 0);
    if (!this.#digest) return { hash: hash("sha256", last, "hex"), size: last.length, bytes: last };
    const bytes = this.#size > objectLimit.bytes ? undefined : Buffer.concat(this.#parts);
    return { hash: this.#digest.digest("hex"), size: this.#size, bytes };
  }

  #decode(dense: string, padding: number): Buffer {
    const fits = !this.#digest && dense.length <= scratch.length;
    const bytes = fits
      ? scratch.subarray(0, scratch.write(dense, "base64"))
      : Buffer.from(dense, "base64");
    // Node skips what it cannot decode, which shows in the length; and it takes the URL alphabet.
    if (
      bytes.length !== (dense.length / 4) * 3 - padding ||
      dense.includes("-") ||
      dense.includes("_")
    ) {
      throw new RrdpError("the content of a publish element is not base64");
    }
    this.#size += bytes.length;
    this.#digest?.update(bytes);
    if (bytes.length > 0) this.#parts.push(bytes);
    if (this.#size > objectLimit.bytes)
      for (const part of this.#parts.splice(0)) this.#onDropped(part.length);
    return bytes;
  }
}

function elementOf(name: string, attributes: Record<string, { value: string }>): RrdpElement {
  const optional = (attribute: string, pattern?: RegExp): string | undefined => {
    const value = attributes[attribute]?.value;
    if (value === undefined || (pattern?.test(value) ?? true)) return value;
    throw new RrdpError(`<${name}> has the malformed ${attribute} "${value.slice(0, 100)}"`);
  };
  const required = (attribute: string, pattern?: RegExp): string => {
    const value = optional(attribute, pattern);
    if (value === undefined) throw new RrdpError(`<${name}> has no ${attribute}`);
    return value;
  };
  return { name, required, optional };
}

/** Gives the SHA-256 of the whole file. */
export async function readRrdpXml(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  visitor: RrdpVisitor,
): Promise<string> {
  const parser = new SaxesParser({ xmlns: true, position: false });
  let [depth, attributes] = [0, 0];
  let child: RrdpElement | undefined;
  let content: Base64Content | undefined;

  const onText = (text: string): void => {
    if (content) content.add(text);
    else if (/[^ \t\r\n]/.test(text))
      throw new RrdpError("there is text outside a publish element");
  };
  const feeder = new XmlFeeder((markup) => parser.write(markup), onText);
  const finishTag = (step: number): void => {
    depth += step;
    attributes = 0;
    feeder.tagEnded();
  };
  parser.on("error", (error) => {
    throw new RrdpError(`the XML is malformed: ${error.message}`);
  });
  parser.on("doctype", () => {
    throw new RrdpError("a DOCTYPE is not allowed");
  });
  parser.on("attribute", () => {
    if (++attributes > ATTRIBUTES) throw new RrdpError("an element has too many attributes");
  });
  parser.on("text", onText);
  parser.on("cdata", onText);
  parser.on("opentag", (tag) => {
    if (tag.uri !== NAMESPACE) throw new RrdpError(`<${tag.name}> is not in the RRDP namespace`);
    if (depth > 1) throw new RrdpError(`<${tag.name}> is nested too deeply`);
    const element = elementOf(tag.local, tag.attributes);
    if (depth === 0) visitor.root(element);
    else {
      child = element;
      content = tag.local === "publish" ? new Base64Content(visitor.dropped) : undefined;
    }
    finishTag(1);
  });
  parser.on("closetag", () => {
    if (child) visitor.child(child, content?.finish());
    child = content = undefined;
    finishTag(-1);
  });

  const digest = createHash("sha256");
  let first = true;
  for await (const chunk of chunks) {
    digest.update(chunk);
    // RRDP is US-ASCII. Other octets pass as Latin-1, and then match no URI that we would look for.
    const text = chunk.toString("latin1");
    feeder.feed(first ? text.replace(UTF8_BYTE_ORDER_MARK, "") : text);
    first = false;
  }
  feeder.end();
  parser.close();
  return digest.digest("hex");
}
