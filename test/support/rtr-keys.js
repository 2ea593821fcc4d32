// Key files for RTR over TLS and SSH, made afresh.
import { generateKeyPairSync } from "node:crypto";
import ssh2 from "ssh2";
import { currentTime } from "#pathlet/base/time";
import { implicit, sequence } from "#pathlet/issuer/encoding/asn1";
import { draftCertificate, pem, signDraft } from "#pathlet/issuer/encoding/certificate";
import { caUsage, extension, extensionIds } from "#pathlet/issuer/encoding/extensions";
import { generateKey } from "#pathlet/issuer/encoding/keys";
import { addressBytes, parseAddress } from "#pathlet/resources/prefix";
import { fileWith } from "./files.js";

/** `issue(names)` gives `{ certFile, keyFile }`, fit for a server or a client. */
export async function tlsAuthority() {
  const issuer = { key: await generateKey("ec"), commonName: "test authority" };
  async function certify(key, commonName, extensions) {
    const [notBefore, notAfter] = [currentTime() - 3600, currentTime() + 86_400];
    const fields = { serial: 1n, issuer, subject: { commonName }, notBefore, notAfter, extensions };
    const draft = draftCertificate({ ...fields, spki: key.spki });
    return fileWith(pem("CERTIFICATE", await signDraft(draft, issuer.key)), "cert.pem");
  }
  const nameOf = (name) =>
    parseAddress(name)
      ? implicit(7, addressBytes(parseAddress(name)))
      : implicit(2, Buffer.from(name));
  return {
    caFile: await certify(issuer.key, issuer.commonName, caUsage()),
    async issue(names, commonName = "test") {
      const key = await generateKey("ec");
      const extensions = [extension(extensionIds.subjectAltName, sequence(names.map(nameOf)))];
      const keyFile = fileWith(pem("PRIVATE KEY", key.pkcs8), "key.pem");
      return { certFile: await certify(key, commonName, extensions), keyFile };
    },
  };
}

/** An ECDSA key as `openssl genpkey` (pkcs8) or `ssh-keygen -m PEM` (sec1) writes it. */
export function sshKey(type = "sec1") {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "prime256v1" });
  const parsed = ssh2.utils.parseKey(privateKey.export({ type: "sec1", format: "pem" }));
  const line = `${parsed.type} ${parsed.getPublicSSH().toString("base64")}`;
  const file = fileWith(privateKey.export({ type, format: "pem" }), "id");
  return { file, line, parsed, publicFile: fileWith(`${line} a comment\n`, "id.pub") };
}
