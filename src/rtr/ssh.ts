/** RTR over SSH (RFC 8210 section 9.1): the subsystem rpki-rtr, with public keys both ways. */
import { createHash, createPrivateKey } from "node:crypto";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import type * as Ssh2 from "ssh2";
import { InputError } from "../base/errors.js";
import { readTextFile } from "../base/text.js";
import type { Handshake } from "./transport.js";

export interface SshServerFiles {
  hostKeyFile: string;
  /** In OpenSSH's form, a key to a line. Any user name is accepted with one of them. */
  authorizedKeysFile: string;
}

export interface SshClientFiles {
  keyFile: string;
  /** The cache's public key, or several, a key to a line. */
  hostKeyFile: string;
  user?: string;
}

const SUBSYSTEM = "rpki-rtr";
const NEWKEYS = 21;
const MAX_REFUSED_KEYS = 10;

/** On demand: it is slow to load, and few caches use it. */
function ssh2(): typeof Ssh2 {
  return createRequire(import.meta.url)("ssh2") as typeof Ssh2;
}

function isPrivateKey(text: string): boolean {
  const key = ssh2().utils.parseKey(text);
  return !(key instanceof Error) && key?.isPrivateKey();
}

function readPrivateKey(path: string): string {
  const text = readTextFile(path)
    .replace(/^[ \t]+|[ \t]+$/gm, "")
    .trim();
  if (isPrivateKey(text)) return text;
  try {
    // What `openssl genpkey` writes, ssh2 reads only in the older PEM forms.
    const key = createPrivateKey(text);
    const type = key.asymmetricKeyType === "ec" ? "sec1" : "pkcs1";
    const pem = key.export({ type, format: "pem" }).toString();
    if (isPrivateKey(pem)) return pem;
  } catch {}
  const advice = `make one with: ssh-keygen -t ed25519 -N "" -f FILE`;
  throw new InputError(`${path} holds no unencrypted SSH private key; ${advice}`);
}

function readPublicKeys(path: string): Ssh2.ParsedKey[] {
  return readTextFile(path)
    .split("\n")
    .flatMap((text, index) => {
      const line = text.trim().replace(/\s+/g, " ");
      if (line === "" || line.startsWith("#")) return [];
      const key = ssh2().utils.parseKey(line);
      if (!(key instanceof Error)) return [key];
      // To pass over an option such as from="..." would let in more than the operator meant.
      const fault = /\s(ssh|ecdsa)-\S+ AAAA/.test(line)
        ? "options or host names before the key are not supported"
        : 'this is not a public key such as "ssh-ed25519 AAAA..."';
      throw new InputError(`${path} line ${index + 1}: ${fault}`);
    });
}

function fingerprint(blob: Buffer): string {
  return `SHA256:${createHash("sha256").update(blob).digest("base64").replace(/=+$/, "")}`;
}

function isAuthorized(request: Ssh2.PublicKeyAuthContext, keys: Ssh2.ParsedKey[]): boolean {
  const key = keys.find((it) => it.getPublicSSH().equals(request.key.data));
  // Without a signature the router only asks whether this key would do, and is not yet let in.
  if (!key || !request.signature) return key !== undefined;
  return key.verify(request.blob!, request.signature, request.hashAlgo) === true;
}

/**
 * libssh, which BIRD, FRR and RTRlib use, chooses how to sign with an RSA key as soon as it has our
 * NEWKEYS, and gives up unless it has by then read the EXT_INFO that offers SHA-2. ssh2 sends that a
 * round trip later, so we hold NEWKEYS back until the two can leave together.
 */
function holdBackNewKeys(socket: Socket, client: Ssh2.Connection): void {
  const write = socket.write;
  socket.write = (packet: Uint8Array): boolean => {
    // Nothing before the first NEWKEYS is encrypted, so the message number can be read.
    if (packet[5] === NEWKEYS) {
      socket.write = write;
      socket.cork();
      // In case a client waits for ours before it sends its own.
      const timer = setTimeout(() => socket.uncork(), 1000).unref();
      client.once("handshake", () => {
        clearTimeout(timer);
        socket.uncork();
      });
    }
    return write.call(socket, packet);
  };
}

export function sshAcceptor({ hostKeyFile, authorizedKeysFile }: SshServerFiles): Handshake {
  const hostKeys = [readPrivateKey(hostKeyFile)];
  const authorized = readPublicKeys(authorizedKeysFile);
  return (socket) =>
    new Promise((resolve, reject) => {
      const refused: string[] = [];
      let opened = false;
      const giveUp = (): void => {
        const keys = `its keys are not authorized: ${refused.join(", ")}`;
        reject(new Error(refused.length > 0 ? keys : `it did not open the subsystem ${SUBSYSTEM}`));
      };
      const serve = (client: Ssh2.Connection): void => {
        holdBackNewKeys(socket, client);
        client.on("error", (error) =>
          opened ? socket.destroy() : refused.length > 0 ? giveUp() : reject(error),
        );
        client.on("authentication", (request) => {
          if (request.method !== "publickey") return request.reject(["publickey"]);
          if (isAuthorized(request, authorized)) return request.accept();
          request.reject(["publickey"]);
          if (refused.push(fingerprint(request.key.data)) >= MAX_REFUSED_KEYS) giveUp();
        });
        // With no listener left, ssh2 refuses further sessions.
        client.once("session", (accept) => {
          accept().on("subsystem", (open, deny, { name }) => {
            if (name !== SUBSYSTEM || opened) return void deny?.();
            opened = true;
            resolve(open().once("close", () => client.end()));
          });
        });
      };
      // SSH has no use for a half-open socket.
      socket.once("end", () => socket.destroy()).once("close", giveUp);
      new (ssh2().Server)({ hostKeys }, serve).on("error", reject).injectSocket(socket);
    });
}

export function sshConnector({ keyFile, hostKeyFile, user = "rpki" }: SshClientFiles): Handshake {
  const privateKey = readPrivateKey(keyFile);
  const known = readPublicKeys(hostKeyFile);
  return (socket) =>
    new Promise((resolve, reject) => {
      const hostVerifier = (blob: Buffer): boolean => {
        if (known.some((key) => key.getPublicSSH().equals(blob))) return true;
        reject(new Error(`its host key, ${fingerprint(blob)}, is not in ${hostKeyFile}`));
        return false;
      };
      const client = new (ssh2().Client)();
      client.on("error", reject).on("ready", () => {
        client.subsys(SUBSYSTEM, (error, channel) => (error ? reject(error) : resolve(channel)));
      });
      client.connect({ sock: socket, username: user, privateKey, hostVerifier });
    });
}
