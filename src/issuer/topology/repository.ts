/** The [repository] table of a topology: where the RPKI is published, and how long things last. */
import { suggestion, type TomlValue } from "../../base/toml.js";
import { readHeldRanges } from "../../resources/range-lists.js";
import type { VerifiedResources } from "../../resources/ranges.js";
import { contentTypes } from "../encoding/contents.js";

export interface Repository {
  /** Both end in a slash. */
  readonly rsync: string;
  readonly rrdp: string;
  readonly objectSeconds: number;
  readonly manifestSeconds: number;
  readonly fcOid: string;
  readonly issue: readonly ProductKind[];
  /** Whether a CA under a parent may issue FC objects. */
  readonly experimental: boolean;
  /** For an anchor of one's own: what partners know it by, and all that it holds. */
  readonly name: string | undefined;
  readonly resources: VerifiedResources | undefined;
}

const productKinds = ["roa", "aspa", "routers", "fc"] as const;
type ProductKind = (typeof productKinds)[number];

const DAY = 86_400;

/** The lifetime of a CA certificate, and the most that anything below it may have. */
export const CA_SECONDS = 3650 * DAY;

const defaults = { rsync: "rsync://localhost/rpki/", rrdp: "https://localhost:8443/" };

/** Narrower than a URI, since host and path also become folder names. */
const location = /^(\w+):\/\/([a-z\d][a-z\d.-]*|\[[a-f\d:]+\])(:\d+)?((?:\/\w[\w.-]*)*)\/?$/i;

function readUri(value: TomlValue | undefined, example: string): string {
  if (!value) return example;
  const [, scheme = "", host = "", port = "", path = ""] = location.exec(value.string()) ?? [];
  const uri = `${`${scheme}://${host}`.toLowerCase()}${port}${path}/`;
  const lacksModule = scheme.toLowerCase() === "rsync" && path === "";
  if (uri.slice(0, 8) !== example.slice(0, 8) || lacksModule || !URL.canParse(uri)) {
    value.expected(`a folder's URI such as "${example}"`);
  }
  if (/^:0+$/.test(port)) value.fail("port 0 cannot be connected to; choose a fixed port");
  if (/\.xml$/.test(path)) value.fail("this names a file; give the folder that will hold it");
  return uri;
}

function readLifetime(value: TomlValue | undefined, fallback: number): number {
  const days = value?.value ?? fallback;
  if (typeof days === "number" && days >= 0.01 && days * DAY <= CA_SECONDS) {
    return Math.round(days * DAY);
  }
  const unquoted = typeof days === "string" ? " without quotes" : "";
  return value!.expected(`a number of days from 0.01 to ${CA_SECONDS / DAY}${unquoted}`);
}

function readOid(value: TomlValue | undefined): string {
  if (!value) return contentTypes.fc;
  const oid = /^([01]\.[1-3]?\d|2\.(0|[1-9]\d*))(\.(0|[1-9]\d*))+$/;
  return oid.test(value.string()) ? value.string() : value.expected('an OID such as "2.999.1"');
}

function readKinds(value: TomlValue | undefined): ProductKind[] {
  // More likely a slip than a wish to revoke everything.
  if (value?.list().length === 0) value.fail(`"issue" is empty; ${suggestion("", productKinds)}`);
  const read = (item: TomlValue): ProductKind =>
    productKinds.find((kind) => kind === item.string().toLowerCase()) ??
    item.fail(
      `"${item.string()}" is not a kind of object; ${suggestion(item.string(), productKinds)}`,
    );
  return value?.list().map(read) ?? [...productKinds];
}

function readName(value: TomlValue | undefined): string | undefined {
  if (!value || /^\w[\w-]{0,63}$/.test(value.string())) return value?.string();
  return value.expected('up to 64 letters, digits, "-" and "_"');
}

export function readRepository(value: TomlValue | undefined): Repository {
  const table =
    value?.table([
      "rsync",
      "rrdp",
      "object-days",
      "manifest-days",
      "fc-oid",
      "issue",
      "experimental",
      "name",
      "resources",
    ]) ?? {};
  return {
    rsync: readUri(table.rsync, defaults.rsync),
    rrdp: readUri(table.rrdp, defaults.rrdp),
    objectSeconds: readLifetime(table["object-days"], 365),
    manifestSeconds: readLifetime(table["manifest-days"], 7),
    fcOid: readOid(table["fc-oid"]),
    issue: readKinds(table.issue),
    experimental: table.experimental?.boolean() ?? false,
    name: readName(table.name),
    resources: table.resources && readHeldRanges(table.resources),
  };
}
