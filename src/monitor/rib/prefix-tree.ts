/**
 * The prefixes of one family that have routes, as a binary tree without one-way branches. A node
 * that has no routes is there only because two branches part at it.
 */
import { addressWords } from "../../payloads/vrp-table.js";
import { type Family, type Prefix, wordMask } from "../../resources/prefix.js";
import { Rows } from "./rows.js";

/** Columns. The first two are the children, by the next bit of the address. */
const [LEFT, RIGHT, FIRST_ROUTE, LENGTH, ADDRESS] = [0, 1, 2, 3, 4];

function bitOf(words: readonly number[], index: number): number {
  return (words[index >> 5]! >>> (31 - (index & 31))) & 1;
}

export class PrefixTree {
  readonly family: Family;
  readonly #words: number;
  readonly #nodes: Rows;
  /** The default route's node, which is always there. */
  readonly #root: number;

  constructor(family: Family) {
    this.family = family;
    this.#words = addressWords(family);
    this.#nodes = new Rows(ADDRESS + this.#words);
    this.#root = this.#nodes.add();
  }

  /** One more than the highest node. */
  get end(): number {
    return this.#nodes.end;
  }

  firstRoute(node: number): number {
    return this.#nodes.get(node, FIRST_ROUTE);
  }

  /** A node that is left without a route may be removed. */
  setFirstRoute(node: number, route: number): void {
    this.#nodes.set(node, FIRST_ROUTE, route);
    if (route === 0) this.#prune(this.#root, this.prefixOf(node));
  }

  prefixOf(node: number): Prefix {
    const words: number[] = [];
    for (let k = 0; k < this.#words; k++) words.push(this.#nodes.get(node, ADDRESS + k));
    return { family: this.family, words, length: this.#nodes.get(node, LENGTH) };
  }

  /** The prefix's node, which is made if need be. The caller must give it a route. */
  add({ words, length }: Prefix): number {
    const nodes = this.#nodes;
    let node = this.#root;
    for (let bits = 0; bits < length; ) {
      const side = bitOf(words, bits);
      let child = nodes.get(node, side);
      bits = child === 0 ? length : this.#sharedBits(child, words, length);
      if (child === 0 || bits < nodes.get(child, LENGTH)) {
        child = this.#above(child, words, bits);
        nodes.set(node, side, child);
      }
      node = child;
    }
    return node;
  }

  /** The prefix's node, or 0. */
  find(prefix: Prefix): number {
    const node = this.#topWithin(prefix);
    return node !== 0 && this.#nodes.get(node, LENGTH) === prefix.length ? node : 0;
  }

  /** Visits the nodes of less specific prefixes, the shortest first. */
  eachAbove(prefix: Prefix, visit: (node: number) => void): void {
    this.#topWithin(prefix, visit);
  }

  /**
   * Visits the nodes of this prefix and of more specific ones, by address and then length, until
   * `visit` gives false. Those before `from` are left out.
   */
  eachWithin(prefix: Prefix | undefined, visit: (node: number) => boolean, from?: Prefix): boolean {
    const stack = [prefix ? this.#topWithin(prefix) : this.#root];
    let skipping = from;
    for (let node = stack.pop(); node !== undefined; node = stack.pop()) {
      if (node === 0) continue;
      const place = skipping ? this.#placeOf(node, skipping) : "after";
      if (place === "before") continue;
      if (place === "after") {
        skipping = undefined;
        if (this.firstRoute(node) !== 0 && !visit(node)) return false;
      }
      stack.push(this.#nodes.get(node, RIGHT), this.#nodes.get(node, LEFT));
    }
    return true;
  }

  /** Where a node's branch lies. One that is `above` the prefix holds it, and comes before it. */
  #placeOf(node: number, { words, length }: Prefix): "before" | "above" | "after" {
    const shared = this.#sharedBits(node, words, length);
    if (shared === length) return "after";
    if (shared === this.#nodes.get(node, LENGTH)) return "above";
    return bitOf(words, shared) === 1 ? "before" : "after";
  }

  /** How many leading bits the node's prefix and this one have in common. */
  #sharedBits(node: number, words: readonly number[], length: number): number {
    const most = Math.min(length, this.#nodes.get(node, LENGTH));
    for (let k = 0; 32 * k < most; k++) {
      const difference = this.#nodes.get(node, ADDRESS + k) ^ words[k]!;
      if (difference !== 0) return Math.min(most, 32 * k + Math.clz32(difference));
    }
    return most;
  }

  /** A new node for the first `length` bits of `words`, with `child` below it. */
  #above(child: number, words: readonly number[], length: number): number {
    const nodes = this.#nodes;
    const node = nodes.add();
    nodes.set(node, LENGTH, length);
    for (let k = 0; k < this.#words; k++)
      nodes.set(node, ADDRESS + k, words[k]! & wordMask(length, k));
    if (child !== 0) {
      const word = nodes.get(child, ADDRESS + (length >> 5));
      nodes.set(node, (word >>> (31 - (length & 31))) & 1, child);
    }
    return node;
  }

  /** The highest node within a prefix, or 0. `pass` is given those with routes on the way down. */
  #topWithin({ words, length }: Prefix, pass?: (node: number) => void): number {
    for (let node = this.#root; node !== 0; ) {
      const shared = this.#sharedBits(node, words, length);
      if (shared === length) return node;
      if (shared < this.#nodes.get(node, LENGTH)) return 0;
      if (pass && this.firstRoute(node) !== 0) pass(node);
      node = this.#nodes.get(node, bitOf(words, shared));
    }
    return 0;
  }

  /** Removes the nodes on the way to a prefix that are no longer needed. Gives what takes this one's place. */
  #prune(node: number, prefix: Prefix): number {
    const nodes = this.#nodes;
    const length = nodes.get(node, LENGTH);
    if (length < prefix.length) {
      const side = bitOf(prefix.words, length);
      nodes.set(node, side, this.#prune(nodes.get(node, side), prefix));
    }
    const [left, right] = [nodes.get(node, LEFT), nodes.get(node, RIGHT)];
    if (node === this.#root || this.firstRoute(node) !== 0 || (left && right)) return node;
    nodes.remove(node);
    return left || right;
  }
}
