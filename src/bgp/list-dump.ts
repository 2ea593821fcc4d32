/** A route list as a dump. It names no peer, so the first AS of each path stands for one. */
import { InputError } from "../base/errors.js";
import { type Prefix, parsePrefix } from "../resources/prefix.js";
import { asnsOf } from "./as-path.js";
import type { DumpBatch, DumpedRoute, LineReader, TextLine } from "./dump.js";
import type { Receiver } from "./pasted/path.js";
import type { PastedRoute } from "./pasted/reader.js";
import { RouteListReader } from "./route-list.js";

/** A file with no route in this many lines is something else. */
const MAX_LINES_BEFORE_ROUTE = 1_000;
/** The address of every peer of a list. */
export const unknownAddress: Prefix = { family: 4, words: [0], length: 32 };

export function notADump(firstFault?: string): InputError {
  if (firstFault) return new InputError(`no route in it can be read; ${firstFault.slice(0, 300)}`);
  return new InputError(
    'it is neither an MRT file nor the output of bgpdump -m, nor a list of routes such as "192.0.2.0/24 64500 64496"',
  );
}

function dumpedRoute({ prefix, asPath }: PastedRoute): DumpedRoute {
  if (prefix === undefined) throw new InputError("the path has no prefix before it");
  const [first = 0] = asPath;
  return {
    time: 0,
    peer: { address: unknownAddress, asn: asnsOf(first)[0]! },
    prefix: parsePrefix(prefix),
    multicast: false,
    asPath,
    fcAttribute: undefined,
    sharesUpdate: false,
  };
}

export class ListedRoutes implements LineReader {
  readonly #list: RouteListReader;
  /** Held back until the first route shows that this is a list at all. */
  readonly #found: Omit<DumpBatch, "format" | "removals"> = {
    routes: [],
    faults: [],
    warnings: [],
  };
  #recognised = false;

  constructor(receiver: Receiver) {
    const { routes, faults, warnings } = this.#found;
    const fault = (line: number, message: string): void => {
      faults.push(`line ${line}: ${message}`);
    };
    const route = (pasted: PastedRoute): void => {
      try {
        routes.push(dumpedRoute(pasted));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        fault(pasted.line, error.message);
      }
    };
    this.#list = new RouteListReader(receiver, { route, fault, note: (it) => warnings.push(it) });
  }

  read({ text, number }: TextLine, batch: DumpBatch): void {
    this.#list.read(text, number);
    this.#handOver(batch, number >= MAX_LINES_BEFORE_ROUTE);
  }

  end(batch: DumpBatch): void {
    this.#list.end();
    this.#handOver(batch, true);
  }

  #handOver(batch: DumpBatch, mustBeRecognised: boolean): void {
    const { routes, faults, warnings } = this.#found;
    this.#recognised ||= routes.length > 0;
    if (this.#recognised) {
      batch.routes.push(...routes.splice(0));
      batch.faults.push(...faults.splice(0));
      batch.warnings.push(...warnings.splice(0));
    } else if (mustBeRecognised) throw notADump(faults[0]);
  }
}
