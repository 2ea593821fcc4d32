/**
 * Gives an XML parser only the markup of a file. Nearly all of an RRDP file is text between tags,
 * which the parser would read by the character and hold whole, at up to 32 bytes a character.
 */
import { RrdpError } from "./error.js";

/** Of one tag, comment or other piece of markup. */
const MARKUP_CHARACTERS = 1 << 14;
const CDATA_START = "<![CDATA[";
/** Longer than any character reference that is not padded with zeros. */
const REFERENCE_CHARACTERS = 16;
/** The markup that is not a tag, by how it starts and ends. */
const otherMarkup = [
  ["<!--", "-->"],
  ["<?", "?>"],
  ["]", "]]>"],
] as const;

export class XmlFeeder {
  readonly #toParser: (markup: string) => void;
  readonly #onText: (text: string) => void;
  #within: "text" | "cdata" | "markup" = "markup";
  /** What the parser has seen of the present markup. */
  #markup = "";
  /** The end of the last input, if it may be the start of a CDATA section or a reference. */
  #heldBack = "";

  constructor(toParser: (markup: string) => void, onText: (text: string) => void) {
    this.#toParser = toParser;
    this.#onText = onText;
  }

  feed(input: string): void {
    const text = this.#heldBack + input;
    this.#heldBack = "";
    for (let at = 0; at < text.length; ) {
      if (this.#within === "text") at = this.#readText(text, at);
      else if (this.#within === "cdata") at = this.#readCdata(text, at);
      else at = this.#readMarkup(text, at);
    }
  }

  end(): void {
    this.#toParser(this.#heldBack);
  }

  /** The parser calls this, since only it can tell a tag's end from a ">" within an attribute. */
  tagEnded(): void {
    this.#enter("text");
  }

  #enter(part: "text" | "cdata" | "markup"): void {
    this.#within = part;
    this.#markup = "";
  }

  /** Each of these reads on from `at`, and gives the place where it stopped. */
  #readText(text: string, at: number): number {
    const end = indexOrEnd(text, "<", at);
    let plain = text.slice(at, end);
    if (plain.includes("&")) {
      const last = plain.lastIndexOf("&");
      if (
        end === text.length &&
        plain.length - last < REFERENCE_CHARACTERS &&
        !plain.includes(";", last)
      ) {
        this.#heldBack = plain.slice(last);
        plain = plain.slice(0, last);
      }
      plain = withoutReferences(plain);
    }
    this.#onText(plain);
    if (end === text.length) return end;
    const next = text.slice(end, end + CDATA_START.length);
    if (next === CDATA_START) {
      this.#toParser(next);
      this.#enter("cdata");
      return end + next.length;
    }
    if (CDATA_START.startsWith(next)) {
      this.#heldBack = next;
      return text.length;
    }
    this.#enter("markup");
    return end;
  }

  /** Base64 has no "]", so the first must start the section's end. */
  #readCdata(text: string, at: number): number {
    const end = indexOrEnd(text, "]", at);
    this.#onText(text.slice(at, end));
    if (end < text.length) this.#enter("markup");
    return end;
  }

  #readMarkup(text: string, at: number): number {
    const end = text.indexOf(">", at) + 1 || text.length;
    const piece = text.slice(at, end);
    this.#markup += piece;
    if (this.#markup.length > MARKUP_CHARACTERS) {
      throw new RrdpError(`some markup is longer than the limit of ${MARKUP_CHARACTERS} bytes`);
    }
    this.#toParser(piece);
    if (isWholeOtherMarkup(this.#markup)) this.#enter("text");
    return end;
  }
}

/** No entity stands for a character of base64, and with no DOCTYPE none can be defined. */
function withoutReferences(text: string): string {
  return text.replace(/&(?:#(\d+);|#x([\da-fA-F]+);)?/g, (_, decimal?: string, hex?: string) => {
    const code = decimal ? Number(decimal) : Number.parseInt(hex ?? "", 16);
    if (code > 0 && code < 128) return String.fromCharCode(code);
    throw new RrdpError(
      "there is an undefined entity, or a reference to a character that is not ASCII",
    );
  });
}

function indexOrEnd(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from);
  return index < 0 ? text.length : index;
}

function isWholeOtherMarkup(markup: string): boolean {
  return otherMarkup.some(([start, end]) => {
    // "<!-->" starts a comment, and does not end one.
    const whole = start === "]" || markup.length >= start.length + end.length;
    return whole && markup.startsWith(start) && markup.endsWith(end);
  });
}
