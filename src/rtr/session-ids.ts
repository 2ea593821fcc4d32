/**
 * The session IDs that routers are given. Versions 1 and 2 have one each, the table's own.
 *
 * GoBGP, which speaks version 0, asks for the whole table on every connection, and drops the VRPs
 * that it holds only if the answer has a new session ID. So in version 0, the whole tables of two
 * serials never go out under one ID. All of those IDs share the table's serials.
 */
import { type ServedTable, sameSessionIds } from "../payloads/served-table.js";

export class SessionIds {
  readonly #ofTable: ServedTable["sessionIds"];
  readonly #version0: Set<number>;
  #newest: { id: number; serial: number | undefined };

  constructor(table: ServedTable) {
    const [id] = table.sessionIds;
    this.#ofTable = table.sessionIds;
    this.#version0 = new Set([id]);
    this.#newest = { id, serial: undefined };
  }

  /** Whether this table's serials continue those that our IDs were given with. */
  belongTo(table: ServedTable): boolean {
    return sameSessionIds(this.#ofTable, table.sessionIds);
  }

  includes(version: number, id: number): boolean {
    return version === 0 ? this.#version0.has(id) : id === this.#ofTable[version];
  }

  /** The ID under which a router that starts afresh gets the whole table of this serial. */
  forWholeTable(version: number, serial: number): number {
    if (version > 0) return this.#ofTable[version]!;
    let { id } = this.#newest;
    if (serial !== (this.#newest.serial ?? serial)) {
      // RFC 8210 section 5.1: no two versions share an ID.
      do id = (id + 1) & 0xffff;
      while (id === this.#ofTable[1] || id === this.#ofTable[2]);
      this.#version0.add(id);
    }
    this.#newest = { id, serial };
    return id;
  }
}
