/** The files by which a CA is introduced to its parent and its repository (RFC 8183). */
import { InputError } from "../../base/errors.js";
import { isHttpsUri, isRsyncUri, normalUri } from "../../resources/uri.js";
import { readIdentity } from "./cms.js";
import { parseXml, type XmlElement, xmlElement } from "./xml.js";

const NAMESPACE = "http://www.hactrn.net/uris/rpki/rpki-setup/";
/** Of the draft before the RFC, which ARIN has used. */
const EARLIER_NAMESPACE = "http://www.hactrn.net/uris/rpki/myrpki/";

export const isHandle = (text: string): boolean => /^[\w/-]{1,255}$/.test(text);

export interface Peer {
  serviceUri: string;
  /** Its identity certificate, in base64. */
  identity: string;
}

export interface Referral {
  referrer: string;
  /** In base64. */
  token: string;
}

export interface ParentResponse extends Peer {
  parentHandle: string;
  childHandle: string;
  offersRepository: boolean;
  referrals: Referral[];
}

export interface RepositoryResponse extends Peer {
  /** Ends in a slash. */
  base: string;
  notify: string | undefined;
}

export function childRequest(handle: string, identity: Buffer): string {
  const attributes = { xmlns: NAMESPACE, version: "1", child_handle: handle };
  return `${xmlElement("child_request", attributes, [xmlElement("child_bpki_ta", {}, identity)])}\n`;
}

export function publisherRequest(
  handle: string,
  identity: Buffer,
  referrals: readonly Referral[] = [],
): string {
  const attributes = { xmlns: NAMESPACE, version: "1", publisher_handle: handle };
  const content = [
    xmlElement("publisher_bpki_ta", {}, identity),
    ...referrals.map(({ referrer, token }) =>
      xmlElement("referral", { referrer }, Buffer.from(token, "base64")),
    ),
  ];
  return `${xmlElement("publisher_request", attributes, content)}\n`;
}

const adviceOn: Record<string, string> = {
  child_request: "it is a child's request; give it to the parent, which answers with its response",
  identity: "it is a child's request; give it to the parent, which answers with its response",
  publisher_request:
    "it is a publisher's request; give it to the repository, which answers with its response",
  parent_response: "it is a parent's response; give it with --parent",
  repository_response: "it is a repository's response; give it with --repository",
};

function rootOf(text: string, wanted: string): XmlElement {
  const root = parseXml(text);
  if (root.isIn(EARLIER_NAMESPACE) && `${root.name}_response` === wanted && root.name === "parent")
    return root;
  if (!root.isIn(NAMESPACE)) throw new InputError(`it is not a <${wanted}> of RFC 8183`);
  if (root.name === "error")
    throw new InputError(
      `the request was refused, with the reason "${root.attribute("reason")}"; ask whoever sent this`,
    );
  if (root.name !== wanted)
    throw new InputError(
      Object.hasOwn(adviceOn, root.name) ? adviceOn[root.name] : `it is not a <${wanted}>`,
    );
  if (root.attribute("version") !== "1") throw new InputError("its version is not 1");
  return root;
}

function peerOf(root: XmlElement, identityName: string): Peer {
  const [serviceUri, identity] = [root.attribute("service_uri"), root.one(identityName).bytes()];
  if (!/^https?:\/\//i.test(serviceUri) || !URL.canParse(serviceUri))
    throw new InputError(`its service_uri is not an HTTP or HTTPS URL: ${serviceUri}`);
  readIdentity(identity);
  return { serviceUri, identity: identity.toString("base64") };
}

export function readParentResponse(text: string): ParentResponse {
  const root = rootOf(text, "parent_response");
  return {
    ...peerOf(root, root.name === "parent" ? "bpki_resource_ta" : "parent_bpki_ta"),
    parentHandle: root.attribute("parent_handle"),
    childHandle: root.attribute("child_handle"),
    offersRepository: root.all("offer").length > 0,
    referrals: root
      .all("referral")
      .map((it) => ({ referrer: it.attribute("referrer"), token: it.bytes().toString("base64") })),
  };
}

export function readRepositoryResponse(text: string): RepositoryResponse {
  const root = rootOf(text, "repository_response");
  // APNIC leaves out the final slash.
  const base = root.attribute("sia_base").replace(/\/?$/, "/");
  const notify = root.attributes.get("rrdp_notification_uri");
  if (!isRsyncUri(base)) throw new InputError(`its sia_base is not an rsync URI: ${base}`);
  if (notify !== undefined && !isHttpsUri(notify))
    throw new InputError(`its rrdp_notification_uri is not an HTTPS URI: ${notify}`);
  return { ...peerOf(root, "repository_bpki_ta"), base: normalUri(base), notify };
}
