/** The certificate authorities that an operator adds for HTTPS, in PEM. */
import { X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { InputError, messageOf } from "../../base/errors.js";
import { readTextFile } from "../../base/text.js";

function pemBlocks(file: string): string[] {
  return (
    readTextFile(file).match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? []
  );
}

export function readAuthorities(file: string): string[] {
  const blocks = pemBlocks(file);
  if (blocks.length === 0) throw new InputError(`there is no PEM certificate in ${file}`);
  try {
    return blocks.map((block) => new X509Certificate(block).toString());
  } catch {
    throw new InputError(`a certificate in ${file} is damaged`);
  }
}

/** OpenSSL's variable, which Node does not read, and Node's own, which it ignores beside any others. */
export function authoritiesFromEnvironment(): string[] {
  const { SSL_CERT_FILE, NODE_EXTRA_CA_CERTS } = process.env;
  const nodeExtra =
    NODE_EXTRA_CA_CERTS && existsSync(NODE_EXTRA_CA_CERTS) ? pemBlocks(NODE_EXTRA_CA_CERTS) : [];
  try {
    // The system's bundle has some 150 certificates, and parsing each would slow every start.
    const system = SSL_CERT_FILE ? pemBlocks(SSL_CERT_FILE) : [];
    if (SSL_CERT_FILE && system.length === 0)
      throw new Error(`there is no PEM certificate in ${SSL_CERT_FILE}`);
    return [...system, ...nodeExtra];
  } catch (error) {
    throw new InputError(`SSL_CERT_FILE: ${messageOf(error)}`, { code: "unreadable" });
  }
}
