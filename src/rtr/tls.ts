/** RTR over TLS (RFC 8210 section 9.2), for the cache and for the client. */
import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { isIP, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import {
  checkServerIdentity,
  connect,
  createSecureContext,
  createServer,
  type PeerCertificate,
  type SecureContextOptions,
  type TLSSocket,
} from "node:tls";
import { InputError, messageOf } from "../base/errors.js";
import { peerAddress } from "../base/sockets.js";
import { readTextFile } from "../base/text.js";
import type { Handshake } from "./transport.js";

/** Paths of PEM files. */
export interface TlsServerFiles {
  certFile: string;
  keyFile: string;
  /** With it, a router needs a certificate from one of these authorities that names its address. */
  clientCaFile?: string;
}

export interface TlsClientFiles {
  /** By default, the authorities that Node trusts. */
  caFile?: string;
  certFile?: string;
  keyFile?: string;
  /** The name that the cache's certificate must hold, if it is not the host. */
  serverName?: string;
}

function readCertificates(path: string): string {
  const pem = readTextFile(path);
  try {
    // OpenSSL takes a list of authorities with none in it, and then trusts nobody.
    new X509Certificate(pem);
    return pem;
  } catch {
    throw new InputError(`${path} holds no certificate in PEM form`);
  }
}

/** OpenSSL takes an empty key, or one of another type than the certificate's, and fails later. */
function readKey(path: string, cert: string, certFile: string): string {
  const pem = readTextFile(path);
  let key: KeyObject;
  try {
    key = createPrivateKey(pem);
  } catch {
    throw new InputError(`${path} holds no usable, unencrypted private key in PEM form`);
  }
  if (new X509Certificate(cert).checkPrivateKey(key)) return pem;
  throw new InputError(`${path} is not the key of the certificate in ${certFile}`);
}

export function credentials({ caFile, certFile, keyFile }: TlsClientFiles): SecureContextOptions {
  const trust = { ca: caFile && readCertificates(caFile), minVersion: "TLSv1.2" } as const;
  if (!certFile && !keyFile) return trust;
  if (!certFile || !keyFile) throw new InputError("a TLS certificate and its key go together");
  const cert = readCertificates(certFile);
  const options = { ...trust, cert, key: readKey(keyFile, cert, certFile) };
  try {
    createSecureContext(options);
    return options;
  } catch (error) {
    throw new InputError(`${certFile} cannot be used for TLS: ${messageOf(error)}`);
  }
}

function refusalOf(stream: TLSSocket, address: string): string | undefined {
  const certificate = stream.getPeerX509Certificate();
  if (!certificate) return "it has no client certificate";
  if (!stream.authorized) return `its certificate is not trusted: ${stream.authorizationError}`;
  return certificate.checkIP(address) ? undefined : `its certificate does not name ${address}`;
}

export function tlsAcceptor({ certFile, keyFile, clientCaFile }: TlsServerFiles): Handshake {
  const options = credentials({ certFile, keyFile, caFile: clientCaFile });
  const requestCert = clientCaFile !== undefined;
  return (socket) =>
    new Promise((resolve, reject) => {
      // A server per connection ties the events to this socket, and resumes no session from before
      // a change of keys. We refuse clients ourselves, since Node would not say why.
      createServer({ ...options, requestCert, rejectUnauthorized: false })
        .on("tlsClientError", reject)
        .on("secureConnection", (stream) => {
          stream.on("error", reject);
          const refusal = requestCert ? refusalOf(stream, peerAddress(socket)) : undefined;
          if (refusal) reject(new Error(refusal));
          else resolve(stream);
        })
        .emit("connection", socket);
    });
}

export function tlsConnector(host: string, files: TlsClientFiles): Handshake {
  const options = credentials(files);
  const name = files.serverName ?? host;
  // The RFC forbids the fallback to the Common Name that Node would make.
  const checkIdentity = (_host: string, certificate: PeerCertificate): Error | undefined =>
    checkServerIdentity(name, { ...certificate, subject: { ...certificate.subject, CN: "" } });
  return async (socket: Socket): Promise<Duplex> => {
    const servername = isIP(name) ? undefined : name;
    const stream = connect({ ...options, socket, servername, checkServerIdentity: checkIdentity });
    await once(stream, "secureConnect");
    return stream;
  };
}
