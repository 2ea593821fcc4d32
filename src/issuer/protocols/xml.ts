/** The small XML documents of RFC 6492, 8181 and 8183. A document may not declare entities. */
import { SaxesParser } from "saxes";
import { InputError, messageOf } from "../../base/errors.js";
import { limits } from "../../limits.js";

export class XmlElement {
  text = "";
  readonly children: XmlElement[] = [];

  constructor(
    readonly name: string,
    readonly namespace: string,
    readonly attributes: ReadonlyMap<string, string>,
  ) {}

  attribute(name: string): string {
    const value = this.attributes.get(name);
    if (value !== undefined) return value;
    throw new InputError(`<${this.name}> lacks the attribute ${name}`);
  }

  all(name: string): XmlElement[] {
    return this.children.filter((child) => child.name === name);
  }

  one(name: string): XmlElement {
    const [first, ...others] = this.all(name);
    if (first && others.length === 0) return first;
    throw new InputError(`<${this.name}> must have one <${name}>`);
  }

  /** Throws at any other attribute or child. */
  allow(attributes: readonly string[], children: readonly string[] = []): this {
    const attribute = [...this.attributes.keys()].find((name) => !attributes.includes(name));
    if (attribute) throw new InputError(`<${this.name}> has the unknown attribute ${attribute}`);
    const child = this.children.find(
      (it) => !children.includes(it.name) || it.namespace !== this.namespace,
    );
    if (child) throw new InputError(`<${this.name}> has the unexpected element <${child.name}>`);
    return this;
  }

  /** Its text, from base64. What has been through a web form can have invisible characters in it. */
  bytes(): Buffer {
    const text = this.text.replace(/[\s\p{Cf}]/gu, "");
    if (/^[A-Za-z0-9+/]+={0,2}$/.test(text)) return Buffer.from(text, "base64");
    throw new InputError(`<${this.name}> does not hold base64`);
  }

  /** Krill has written a namespace without its final slash. */
  isIn(namespace: string): boolean {
    return this.namespace === namespace || `${this.namespace}/` === namespace;
  }
}

export function parseXml(text: string): XmlElement {
  if (text.length > limits.caMessageBytes)
    throw new InputError(`it is larger than the limit of ${limits.caMessageBytes} bytes`);
  const top = new XmlElement("", "", new Map());
  const open = [top];
  const parser = new SaxesParser({ xmlns: true });
  const addText = (more: string): void => {
    open.at(-1)!.text += more;
  };
  parser.on("doctype", () => parser.fail("a document type is not allowed"));
  parser.on("opentag", ({ local, uri, attributes }) => {
    if (open.length > limits.caXmlDepth) parser.fail("it is nested too deeply");
    const own = Object.values(attributes).filter(({ name }) => !/^xmlns(:|$)/.test(name));
    const element = new XmlElement(
      local,
      uri,
      new Map(own.map(({ name, value }) => [name, value])),
    );
    open.at(-1)!.children.push(element);
    open.push(element);
  });
  parser.on("closetag", () => open.pop());
  parser.on("text", addText);
  parser.on("cdata", addText);
  try {
    parser.write(text.trimStart()).close();
  } catch (error) {
    throw new InputError(`its XML is faulty: ${messageOf(error)}`);
  }
  return top.children[0]!;
}

/** An attribute that is undefined is left out. Bytes go as base64, and strings are elements. */
export function xmlElement(
  name: string,
  attributes: Record<string, string | undefined>,
  content: Buffer | readonly string[] = [],
): string {
  const escaped = (text: string): string =>
    text.replace(/[<>&"\t\n\r]/g, (it) => `&#${it.charCodeAt(0)};`);
  const list = Object.entries(attributes).map(([key, it]) =>
    it === undefined ? "" : ` ${key}="${escaped(it)}"`,
  );
  const start = `<${name}${list.join("")}`;
  if (Buffer.isBuffer(content)) return `${start}>${content.toString("base64")}</${name}>`;
  return content.length === 0 ? `${start}/>` : `${start}>\n${content.join("\n")}\n</${name}>`;
}
