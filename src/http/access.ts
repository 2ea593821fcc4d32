/** Who may ask: by address, by password, and from which other site's pages. */
import cors, { type FastifyCorsOptions } from "@fastify/cors";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { peerAddress } from "../base/sockets.js";
import { listsAddress, type Prefix, parseAddress } from "../resources/prefix.js";
import { HttpError } from "./errors.js";
import type { Passwords } from "./passwords.js";

export interface Access {
  /** Empty for any address. */
  allow: readonly Prefix[];
  passwords: Passwords | undefined;
  /** "*" is any origin, without a login. */
  origins: readonly string[];
}

const probes = ["/healthz", "/readyz"];
const NEEDS_LOGIN =
  "this cache needs a right user and password; Pathlet gives those in PATHLET_LOGIN or PATHLET_LOGIN_FILE";

/** An IPv6 host can choose any address of its /64. */
function clientOf(address: string): string {
  return String(parseAddress(address)?.words.slice(0, 2));
}

/** `access` is asked at each request, since a reload replaces it. */
export async function useAccess(app: FastifyInstance, access: () => Access): Promise<void> {
  app.addHook("onRequest", async ({ socket }) => {
    const { allow } = access();
    if (allow.length > 0 && !listsAddress(allow, peerAddress(socket)))
      throw new HttpError(
        403,
        "forbidden",
        `${peerAddress(socket)} is not in this cache's http-allow`,
      );
  });

  // A browser asks before a POST, and never with a password, so this comes before the next check.
  await app.register(cors, {
    delegator: async ({ headers }: FastifyRequest): Promise<FastifyCorsOptions> => {
      const { origins } = access();
      const isListed = origins.includes(headers.origin ?? "");
      return {
        origin: !isListed && origins.includes("*") ? "*" : origins.length > 0 && [...origins],
        credentials: isListed,
        exposedHeaders: ["etag", "retry-after"],
      };
    },
  });

  app.addHook("onRequest", async ({ headers, routeOptions, socket }, reply) => {
    const { passwords } = access();
    if (!passwords || probes.includes(routeOptions.url ?? "")) return;
    const [, encoded] = /^Basic +(\S+)$/i.exec(headers.authorization ?? "") ?? [];
    const login = encoded && Buffer.from(encoded, "base64").toString();
    if (login && (await passwords.check(login, clientOf(peerAddress(socket))))) return;
    reply.header("www-authenticate", 'Basic realm="Pathlet", charset="UTF-8"');
    throw new HttpError(401, "unauthorized", NEEDS_LOGIN);
  });
}
