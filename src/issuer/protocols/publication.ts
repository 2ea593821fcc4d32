/** A publisher's side of the publication protocol (RFC 8181). */
import { InputError } from "../../base/errors.js";
import { sha256 } from "../encoding/keys.js";
import { parseXml, type XmlElement, xmlElement } from "./xml.js";

const NAMESPACE = "http://www.hactrn.net/uris/rpki/publication-spec/";

/** SHA-256 in lower-case hex, by URI. */
export type Listing = ReadonlyMap<string, string>;

const OUT_OF_STEP = "it holds something else than it listed; is another CA publishing there?";

/** §2.5, with whose fault each is. */
const errors: Record<string, string> = {
  xml_error: "it could not read our query; ask its operator what it objects to",
  permission_failure: "it does not let us publish this; ask its operator",
  bad_cms_signature:
    "it does not accept our signature; check both clocks, and that it has our publisher request",
  object_already_present: OUT_OF_STEP,
  no_object_present: OUT_OF_STEP,
  no_object_matching_hash: OUT_OF_STEP,
  consistency_problem: "it objects to what we publish; ask its operator",
};

export class QueryRefused extends InputError {
  /** Whether a new list may mend it. */
  readonly isOutOfStep: boolean;

  constructor(report: XmlElement) {
    const [code, tag] = [report.attribute("error_code"), report.attributes.get("tag")];
    const text = report.all("error_text")[0]?.text.trim().slice(0, 300);
    const advice = Object.hasOwn(errors, code)
      ? errors[code]
      : "it has failed of itself; tell its operator if that lasts";
    super(`${code}${tag ? ` for ${tag}` : ""}${text ? ` ("${text}")` : ""}: ${advice}`);
    this.isOutOfStep = advice === OUT_OF_STEP;
  }
}

function query(pdus: readonly string[]): string {
  return xmlElement("msg", { xmlns: NAMESPACE, version: "4", type: "query" }, pdus);
}

export const listQuery = query([xmlElement("list", {})]);

export function listingOf(files: ReadonlyMap<string, Buffer>): Listing {
  return new Map([...files].map(([uri, bytes]) => [uri, sha256(bytes).toString("hex")]));
}

/** The one query that turns what the repository holds into these files. Undefined if it holds just those. */
export function updateQuery(held: Listing, files: ReadonlyMap<string, Buffer>): string | undefined {
  const wanted = listingOf(files);
  const about = (uri: string): Record<string, string | undefined> => ({
    tag: uri.split("/").pop(),
    uri,
    hash: held.get(uri),
  });
  const pdus = [
    ...[...files].flatMap(([uri, bytes]) =>
      held.get(uri) === wanted.get(uri) ? [] : xmlElement("publish", about(uri), bytes),
    ),
    ...[...held.keys()].flatMap((uri) =>
      files.has(uri) ? [] : xmlElement("withdraw", about(uri)),
    ),
  ];
  return pdus.length > 0 ? query(pdus) : undefined;
}

/** Throws a QueryRefused for an error report. */
export function readReply(xml: string): Listing | "success" {
  const root = parseXml(xml);
  if (root.name !== "msg" || !root.isIn(NAMESPACE))
    throw new InputError("it is not a message of RFC 8181");
  if (root.attribute("version") !== "4") throw new InputError("its version is not 4");
  if (root.attribute("type") !== "reply") throw new InputError("it is a query, and no reply");
  const [report] = root.all("report_error");
  if (report) throw new QueryRefused(report);
  const envelope = ["version", "type"];
  if (root.all("success").length > 0) {
    root.allow(envelope, ["success"]);
    return "success";
  }
  const { children } = root.allow(envelope, ["list"]);
  return new Map(children.map((it) => [it.attribute("uri"), it.attribute("hash").toLowerCase()]));
}
