/** Turns the arguments of `verify` into a request. */

import { InputError } from "../../base/errors.js";
import { type PastedRoute, readPaste } from "../../bgp/pasted/reader.js";
import type { VerifyRequest } from "../../verify/batch.js";
import { parseSession, type RouteRequest } from "../../verify/request.js";
import { tell } from "../messages.js";

/** The members that flags give to every route. */
export type SharedMembers = Omit<RouteRequest, "prefix" | "asPath">;

const lonePrefix = /^[\da-f]*(?:\.\d+\.|:)[\da-f.:]*(?:\/\d+)?$/i;

export function requestFor({ prefix, asPath }: PastedRoute, shared: SharedMembers): RouteRequest {
  // A role is for the routes of neighbours, and an empty path is the router's own unless a neighbour is named.
  const isOwn =
    asPath.length === 0 && shared.neighborAs === undefined && shared.direction !== "egress";
  return { ...shared, ...(isOwn && { neighborRole: undefined }), prefix, asPath };
}

function readWords(text: string, words: number, shared: SharedMembers): PastedRoute[] {
  try {
    return readPaste(text, parseSession(shared));
  } catch (error) {
    if (!(error instanceof InputError && words > 1 && error.message.includes("its spacing")))
      throw error;
    throw new InputError(`${error.message}; a shell keeps the spacing only within quotes`);
  }
}

export function requestOfWords(words: readonly string[], shared: SharedMembers): VerifyRequest {
  const text = words.join(" ").trim();
  if (text === "" || lonePrefix.test(text)) {
    // An empty argument is an empty path. At egress, our own route needs none.
    if (words.some((word) => word.trim() === "") || shared.direction === "egress") {
      return { ...shared, prefix: text || undefined, asPath: [] };
    }
    throw new InputError(`give the AS path after ${text}, the neighbour first`);
  }
  const routes = readWords(text, words.length, shared);
  if (routes.length === 0) {
    throw new InputError(
      `there is no route in "${text.slice(0, 60)}"; give one such as 192.0.2.0/24 64500 64496`,
    );
  }
  new Set(routes.flatMap((route) => route.notes)).forEach(tell);
  if (routes.length === 1) return requestFor(routes[0]!, shared);
  if ((shared.fcAttribute ?? shared.bgpsecAttribute) !== undefined) {
    const flag = shared.fcAttribute === undefined ? "--bgpsec-attribute" : "--fc-attribute";
    throw new InputError(`${flag} belongs to one route, and there are ${routes.length}`);
  }
  return { routes: routes.map((route) => requestFor(route, shared)) };
}
