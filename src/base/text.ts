/** The one place where files that people edit become text, and where foreign text is made safe. */
import { accessSync, constants, readFileSync, type Stats, statSync } from "node:fs";
import { codeOf, InputError, messageOf } from "./errors.js";

export function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

/** Takes UTF-8 or UTF-16, with or without a byte-order mark. Every line ending becomes "\n". */
export function decodeText(bytes: Uint8Array, name: string): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n");
  } catch {
    const before = new TextDecoder(encoding).decode(bytes).split("\uFFFD", 1)[0]!;
    const line = before.split(/\r\n?|\n/).length;
    throw new InputError(
      `${name} line ${line}: this is not ${encoding.toUpperCase()} text; save the file as UTF-8`,
    );
  }
}

const fileFaults: Record<string, string> = {
  ENOENT: "no such file",
  EACCES: "permission denied",
  EISDIR: "it is a directory",
};

function unreadable(path: string, error: unknown): InputError {
  const reason = fileFaults[codeOf(error) ?? ""] ?? messageOf(error);
  return new InputError(`cannot read ${path}: ${reason}`, { code: "unreadable" });
}

/** Reads a file that a user named. */
export function readInputFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

/** For a file that is to be read as a stream. */
export function statInputFile(path: string): Stats {
  let stats: Stats;
  try {
    accessSync(path, constants.R_OK);
    stats = statSync(path);
  } catch (error) {
    throw unreadable(path, error);
  }
  if (stats.isDirectory()) throw unreadable(path, fileFaults.EISDIR);
  return stats;
}

export function readTextFile(path: string): string {
  return decodeText(readInputFile(path), path);
}

/** Reads a file that has an entry to a line, and comments that start with #. A fault names its line. */
export function parseLines<T>(text: string, file: string, parse: (line: string) => T): T[] {
  const entries: T[] = [];
  for (const [index, whole] of text.split("\n").entries()) {
    const line = whole.replace(/#.*/s, "").trim();
    if (line === "") continue;
    try {
      entries.push(parse(line));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(`${file} line ${index + 1}: ${error.message}`);
    }
  }
  return entries;
}

/** Escapes control and direction characters, so that text cannot drive a terminal or forge a line. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    return `\\u{${character.codePointAt(0)!.toString(16)}}`;
  });
}

/** With commas between the thousands. `toLocaleString` loads ICU data, which would slow every command. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** A number with its noun, such as "1 ROA" or "1,200 ROAs". */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${grouped(count)} ${count === 1 ? noun : plural}`;
}
