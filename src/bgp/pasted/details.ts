/** Finds the paths among the lines below a prefix, in the details that routers print for it. */

/** In the details that Cisco, FRR, Arista and OpenBGPD print, this line follows each path. */
export const nextHopLine =
  /^\s*(?:Nexthop \S+ \(via |(?:[\da-f]*[.:]\S*|-) (?:\([^()]*\) )*from \S|\S+ from \S+ \([\d.]+\))/i;
/** Lines that show Cisco's details to have begun, if their heading was not copied. */
export const startOfDetails = /^\s*(?:Paths: \(|Advertised to |Refresh Epoch )/;

/** Junos starts each route of a prefix with its protocol, in one of two ways. */
const junosProtocol = /^\s*[*+@#-]*\s?(?:\[([\w-]+)\/\d+|([\w-]+)\s+Preference: )/;
const pathCount = /^\s*Paths: \(?(\d+) available/;

/** What is known of one prefix's details so far. */
export class Details {
  /** How many paths the router has said that there are, and how many have come. */
  #announced = 0;
  #found = 0;
  /** Junos also prints the path that it advertises, and one for routes of other protocols. */
  #skipsPath = false;
  /** Whether a route of another protocol accounts for the prefix. */
  hasOtherProtocol = false;

  /** Takes each line that is not a path. */
  note(text: string): void {
    const [, short, long] = junosProtocol.exec(text) ?? [];
    const protocol = short ?? long;
    if (protocol) this.#skipsPath = protocol !== "BGP";
    if (protocol === "BGP") this.#announced++;
    else if (protocol) this.hasOtherProtocol = true;
    if (/^\s*Advertised metrics:/.test(text)) this.#skipsPath = true;
    this.#announced += Number(pathCount.exec(text)?.[1] ?? 0);
  }

  isOfBgpRoute({ labelled }: { labelled: boolean }): boolean {
    return labelled && !this.#skipsPath;
  }

  countPath(): void {
    this.#found++;
  }

  /** Undefined if no path is missing. */
  shortfall(prefix = "the prefix"): string | undefined {
    if (this.#found >= this.#announced) return undefined;
    return `${prefix} has ${this.#announced} paths, and only ${this.#found} of them follow`;
  }
}
