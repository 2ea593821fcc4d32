/**
 * The AS paths of the live routes, each held once for every viewpoint from which it is seen. With it
 * stands what follows from the path alone: its origin, and its ASPA and intents states.
 */
import { type AsPath, asnsOf } from "../../bgp/as-path.js";
import { Cursor } from "../../bgp/cursor.js";
import { readAsPath, writeAsPath } from "../../bgp/path-attributes.js";
import { HASH_SEED, mixHash, RowIndex, Rows } from "./rows.js";

/** Columns. A row of the table that SHAPE names holds the path's words. */
const [NEXT_IN_BUCKET, WORDS_ROW, VIEWPOINT, ROUTES, SHAPE, ORIGIN_AS, OTC] = [0, 1, 2, 3, 4, 5, 6];
const WIDTH = 7;

/** SHAPE has the number of words, these flags, and in its upper half the states. */
const WORD_COUNT = 0xfff;
/** It has a set or a confederation segment, so its words are the octets of an AS_PATH, in pairs. */
const SEGMENTED = 0x1000;
/** Its origin is RFC 6811's NONE, or is our own AS and that is not known. */
const [NO_ORIGIN, UNKNOWN_ORIGIN] = [0x2000, 0x4000];
const STATES_SHIFT = 16;

/** Longer paths are rare, and share a few tables of rounded widths. */
const EXACT_WIDTHS = 16;

function isPlain(path: AsPath): path is readonly number[] {
  for (const element of path) if (typeof element !== "number") return false;
  return true;
}

function segmentWords(path: AsPath): number[] {
  const octets = writeAsPath(path);
  return Array.from({ length: octets.length / 2 }, (_, i) => octets.readUInt16BE(2 * i));
}

export class Paths {
  /** The memory that the words of all paths take. */
  bytes = 0;
  readonly #rows = new Rows(WIDTH);
  readonly #index = new RowIndex(this.#rows, NEXT_IN_BUCKET, (path) => this.#hashOf(path));
  readonly #wordsByWidth: Rows[] = [];

  /** One more than the highest path. */
  get end(): number {
    return this.#rows.end;
  }

  /** How many routes have it; 0 for a number that is not in use. */
  routesOf(path: number): number {
    return this.#rows.get(path, ROUTES);
  }

  viewpointOf(path: number): number {
    return this.#rows.get(path, VIEWPOINT);
  }

  /** 0 until they have been set. */
  statesOf(path: number): number {
    return this.#rows.get(path, SHAPE) >>> STATES_SHIFT;
  }

  setStates(path: number, states: number): void {
    const shape = this.#rows.get(path, SHAPE) & ((1 << STATES_SHIFT) - 1);
    this.#rows.set(path, SHAPE, shape | (states << STATES_SHIFT));
  }

  /** As `originOf` gives it. */
  originOf(path: number): number | null | undefined {
    const shape = this.#rows.get(path, SHAPE);
    if (shape & UNKNOWN_ORIGIN) return undefined;
    return shape & NO_ORIGIN ? null : this.#rows.get(path, ORIGIN_AS);
  }

  setOrigin(path: number, origin: number | null | undefined): void {
    const flag = origin === undefined ? UNKNOWN_ORIGIN : origin === null ? NO_ORIGIN : 0;
    this.#rows.set(path, SHAPE, this.#rows.get(path, SHAPE) | flag);
    this.#rows.set(path, ORIGIN_AS, origin ?? 0);
  }

  /** The Only to Customer attribute of its routes. */
  otcOf(path: number): number | undefined {
    return this.#rows.get(path, OTC) || undefined;
  }

  /** The path's number, for one more route. */
  hold(viewpoint: number, asPath: AsPath, otc = 0): number {
    const plain = isPlain(asPath);
    const words = plain ? asPath : segmentWords(asPath);
    const shape = words.length | (plain ? 0 : SEGMENTED);
    let hash = mixHash(HASH_SEED, viewpoint ^ otc);
    for (const word of words) hash = mixHash(hash, word);
    let path = this.#index.first(hash);
    while (
      path !== 0 &&
      !(this.#equals(path, viewpoint, shape, words) && this.#rows.get(path, OTC) === otc)
    )
      path = this.#index.next(path);
    if (path === 0) {
      path = this.#add(viewpoint, shape, words);
      this.#rows.set(path, OTC, otc);
      this.#index.add(path, hash);
    }
    this.holdAgain(path);
    return path;
  }

  holdAgain(path: number): void {
    this.#rows.set(path, ROUTES, this.routesOf(path) + 1);
  }

  release(path: number): void {
    const routes = this.routesOf(path) - 1;
    this.#rows.set(path, ROUTES, routes);
    if (routes > 0) return;
    const count = this.#wordCount(path);
    this.#index.remove(path);
    this.#tableFor(count).remove(this.#rows.get(path, WORDS_ROW));
    this.#rows.remove(path);
    this.bytes -= 4 * count;
  }

  /** What its words take. */
  bytesOf(path: number): number {
    return 4 * this.#wordCount(path);
  }

  asPathOf(path: number): AsPath {
    const [count, row] = [this.#wordCount(path), this.#rows.get(path, WORDS_ROW)];
    const table = this.#tableFor(count);
    const words: number[] = [];
    for (let i = 0; i < count; i++) words.push(table.get(row, i));
    if (!(this.#rows.get(path, SHAPE) & SEGMENTED)) return words;
    const octets = Uint8Array.from(words.flatMap((word) => [word >> 8, word & 255]));
    return readAsPath(new Cursor(octets, "the stored path"), true);
  }

  hasAnyOf(path: number, ases: Pick<ReadonlySet<number>, "has">, except?: number): boolean {
    if (this.#rows.get(path, SHAPE) & SEGMENTED)
      return this.asPathOf(path).some((element) =>
        asnsOf(element).some((asn) => asn !== except && ases.has(asn)),
      );
    const count = this.#wordCount(path);
    const [table, row] = [this.#tableFor(count), this.#rows.get(path, WORDS_ROW)];
    for (let i = 0; i < count; i++) {
      const asn = table.get(row, i);
      if (asn !== except && ases.has(asn)) return true;
    }
    return false;
  }

  #wordCount(path: number): number {
    return this.#rows.get(path, SHAPE) & WORD_COUNT;
  }

  #tableFor(count: number): Rows {
    const width = count <= EXACT_WIDTHS ? Math.max(count, 1) : 2 ** Math.ceil(Math.log2(count));
    this.#wordsByWidth[width] ??= new Rows(width);
    return this.#wordsByWidth[width];
  }

  #equals(path: number, viewpoint: number, shape: number, words: readonly number[]): boolean {
    const rows = this.#rows;
    if ((rows.get(path, SHAPE) & (WORD_COUNT | SEGMENTED)) !== shape) return false;
    if (rows.get(path, VIEWPOINT) !== viewpoint) return false;
    const table = this.#tableFor(words.length);
    const row = rows.get(path, WORDS_ROW);
    for (let i = words.length - 1; i >= 0; i--) if (table.get(row, i) !== words[i]) return false;
    return true;
  }

  #hashOf(path: number): number {
    const count = this.#wordCount(path);
    const table = this.#tableFor(count);
    const row = this.#rows.get(path, WORDS_ROW);
    let hash = mixHash(HASH_SEED, this.viewpointOf(path) ^ this.#rows.get(path, OTC));
    for (let i = 0; i < count; i++) hash = mixHash(hash, table.get(row, i));
    return hash;
  }

  #add(viewpoint: number, shape: number, words: readonly number[]): number {
    const table = this.#tableFor(words.length);
    const row = table.add();
    for (let i = 0; i < words.length; i++) table.set(row, i, words[i]!);
    const path = this.#rows.add();
    this.#rows.set(path, WORDS_ROW, row);
    this.#rows.set(path, VIEWPOINT, viewpoint);
    this.#rows.set(path, SHAPE, shape);
    this.bytes += 4 * words.length;
    return path;
  }
}
