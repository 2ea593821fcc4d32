/** Turns the file of `verify --file` into a request. */
import { buffer } from "node:stream/consumers";
import { compressionOf } from "../../base/compression.js";
import { InputError } from "../../base/errors.js";
import { decodeText, encodingOf, readInputFile } from "../../base/text.js";
import { looksLikeMrt } from "../../bgp/mrt.js";
import type { PastedRoute } from "../../bgp/pasted/reader.js";
import { RouteListReader } from "../../bgp/route-list.js";
import { JsonDocument } from "../../payloads/json-document.js";
import { readRequests, type VerifyRequest } from "../../verify/batch.js";
import { within } from "../../verify/fields.js";
import { parseAnnounced, parseSession } from "../../verify/request.js";
import { tell } from "../messages.js";
import { requestFor, type SharedMembers } from "./route-input.js";

/** One line that cannot be read refuses the whole list, as one bad request does a batch. */
function requestOfList(text: string, name: string, shared: SharedMembers): VerifyRequest {
  const routes: PastedRoute[] = [];
  const notes: string[] = [];
  let fault: string | undefined;
  const reader = new RouteListReader(parseSession(shared), {
    route: (route) => routes.push(route),
    note: (note) => notes.push(`${name}, ${note}`),
    fault(line, message) {
      fault ??= `${name} line ${line}: ${message}`;
    },
  });
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) reader.read(line, index + 1);
  reader.end();
  if (fault !== undefined) throw new InputError(fault);
  if (routes.length === 0) {
    throw new InputError(
      `${name} holds no route; it needs JSON, CSV, or lines such as "192.0.2.0/24 64500 64496"`,
    );
  }
  const requests = routes.map((route) => {
    const request = requestFor(route, shared);
    within(`${name} line ${route.line}`, () => parseAnnounced(request));
    return request;
  });
  notes.forEach(tell);
  return { routes: requests };
}

/** A file's own members win; flags fill in what it leaves out. */
function requestOfJson(text: string, name: string, shared: SharedMembers): VerifyRequest {
  // JSON Lines, as `fcbgp sign` prints them, become a list whose lines keep their numbers.
  const isLines = /^\s*\{.*\}\s*\n\s*\{/.test(text);
  const json = isLines ? `[${text.trimEnd().replace(/\}[^\S\n]*$(?=\n)/gm, "},")}]` : text;
  const value = new JsonDocument(name, json).read((it) => it);
  const isObject = (it: unknown): it is Record<string, unknown> =>
    typeof it === "object" && it !== null && !Array.isArray(it);
  const complete = (it: unknown): unknown => (isObject(it) ? { ...shared, ...it } : it);
  const body = Array.isArray(value) ? { routes: value } : value;
  const request =
    isObject(body) && Array.isArray(body.routes)
      ? { ...body, routes: body.routes.map(complete) }
      : complete(body);
  within(name, () => [...readRequests(request as VerifyRequest)]);
  return request as VerifyRequest;
}

export async function requestOfFile(path: string, shared: SharedMembers): Promise<VerifyRequest> {
  const name = path === "-" ? "standard input" : path;
  const bytes = path === "-" ? await buffer(process.stdin) : readInputFile(path);
  if (looksLikeMrt(bytes) || compressionOf(bytes)) {
    throw new InputError(`${name} is compressed, or an MRT file; pathlet audit reads those`);
  }
  // A route is ASCII, so a list may have descriptions in a legacy code page.
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  // A list may start with a bracket too: Junos's local AS, or its "[edit]".
  const isJson = /^\s*(?:$|\{|\[(?!\d+\] +\S|edit))/.test(text);
  if (isJson) return requestOfJson(decodeText(bytes, name), name, shared);
  return requestOfList(text, name, shared);
}
