/** A child's side of the provisioning protocol (RFC 6492): its three requests, and the replies to them. */
import { InputError } from "../../base/errors.js";
import { parseTime } from "../../base/time.js";
import { parseRange, uniteRanges } from "../../resources/range-lists.js";
import type { VerifiedResources } from "../../resources/ranges.js";
import { isRsyncUri } from "../../resources/uri.js";
import type { ParentResponse } from "./setup.js";
import { parseXml, type XmlElement, xmlElement } from "./xml.js";

const NAMESPACE = "http://www.apnic.net/specs/rescerts/up-down/";

type Handles = Pick<ParentResponse, "parentHandle" | "childHandle">;

export interface OfferedClass {
  name: string;
  resources: VerifiedResources;
  /** What a new certificate would have. */
  notAfter: number;
  certificates: { uri: string; bytes: Buffer }[];
  issuer: Buffer;
}

export type Reply =
  | { type: "list_response" | "issue_response"; classes: OfferedClass[] }
  | { type: "revoke_response"; className: string; ski: Buffer };

/** §3.6, with whose fault each is. */
const errors: Record<number, string> = {
  1101: "it is still working on an earlier request; the next sync asks again",
  1102: "it does not speak version 1 of RFC 6492; ask its operator",
  1103: "it does not know this type of request; ask its operator",
  1104: "it has scheduled the request; a later sync collects the certificate",
  1201: "it no longer has this resource class; the next sync drops it",
  1202: "it has given you no resources in this class; ask its operator",
  1203: "it calls the certificate request badly formed; ask its operator what it objects to",
  1204: "it has seen this key before; the next sync asks with another",
  1301: "it has no such resource class",
  1302: "it has no such key",
  2001: "it has failed of itself; tell its operator if that lasts",
};

export class RequestNotPerformed extends InputError {
  constructor(
    readonly status: number,
    description: string | undefined,
  ) {
    const said = description ? ` ("${description.slice(0, 300)}")` : "";
    super(
      `error ${status}${said}: ${errors[status] ?? "RFC 6492 has no such code; ask its operator"}`,
    );
  }
}

function message(type: string, { childHandle, parentHandle }: Handles, payload: string[]): string {
  const attributes = {
    xmlns: NAMESPACE,
    version: "1",
    sender: childHandle,
    recipient: parentHandle,
    type,
  };
  return `<?xml version="1.0" encoding="UTF-8"?>\n${xmlElement("message", attributes, payload)}`;
}

export function listRequest(handles: Handles): string {
  return message("list", handles, []);
}

export function issueRequest(handles: Handles, className: string, pkcs10: Buffer): string {
  return message("issue", handles, [xmlElement("request", { class_name: className }, pkcs10)]);
}

export function revokeRequest(handles: Handles, className: string, keyId: Buffer): string {
  const key = xmlElement("key", { class_name: className, ski: keyId.toString("base64url") });
  return message("revoke", handles, [key]);
}

const resourceSets = ["resource_set_as", "resource_set_ipv4", "resource_set_ipv6"];

function readCertificate(element: XmlElement): OfferedClass["certificates"][number] {
  element.allow(["cert_url", ...resourceSets.map((name) => `req_${name}`)]);
  const uris = element.attribute("cert_url").split(",");
  const uri = uris.map((it) => it.trim().replace(/%2C/gi, ",")).find(isRsyncUri);
  if (!uri) throw new InputError("a certificate's cert_url has no rsync URI");
  return { uri, bytes: element.bytes() };
}

function readClass(element: XmlElement): OfferedClass {
  const others = ["class_name", "cert_url", "resource_set_notafter", "suggested_sia_head"];
  element.allow([...resourceSets, ...others], ["certificate", "issuer"]);
  // Krill writes "AS" before each number, and a space after each comma.
  const items = resourceSets.flatMap((name) => element.attribute(name).split(","));
  return {
    name: element.attribute("class_name"),
    resources: uniteRanges(items.filter((it) => it.trim() !== "").map(parseRange)),
    notAfter: parseTime(element.attribute("resource_set_notafter")),
    certificates: element.all("certificate").map(readCertificate),
    issuer: element.one("issuer").bytes(),
  };
}

/** Throws a RequestNotPerformed for an error response. */
export function readReply(xml: string, { childHandle, parentHandle }: Handles): Reply {
  const root = parseXml(xml);
  if (root.name !== "message" || !root.isIn(NAMESPACE))
    throw new InputError("it is not a message of RFC 6492");
  const envelope = ["version", "sender", "recipient", "type"];
  const type = root.attribute("type");
  const said =
    type === "error_response" ? `; it reports error ${root.one("status").text.trim()}` : "";
  const [sender = "nobody", recipient = "nobody"] = ["sender", "recipient"].map((it) =>
    root.attributes.get(it),
  );
  if (sender !== parentHandle || recipient !== childHandle)
    throw new InputError(
      `it is from ${sender} to ${recipient}, not from ${parentHandle} to ${childHandle}${said}`,
    );
  if (root.attribute("version") !== "1") throw new InputError("its version is not 1");

  if (type === "list_response" || type === "issue_response") {
    const classes = root.allow(envelope, ["class"]).children.map(readClass);
    if (new Set(classes.map(({ name }) => name)).size === classes.length) return { type, classes };
    throw new InputError("it names a resource class twice");
  }
  if (type === "revoke_response") {
    const key = root.allow(envelope, ["key"]).one("key").allow(["class_name", "ski"]);
    return {
      type,
      className: key.attribute("class_name"),
      ski: Buffer.from(key.attribute("ski"), "base64url"),
    };
  }
  if (type !== "error_response")
    throw new InputError(`it is of the type "${type}", which is no reply`);
  root.allow(envelope, ["status", "description"]);
  throw new RequestNotPerformed(
    Number(root.one("status").text),
    root.all("description")[0]?.text.trim(),
  );
}
