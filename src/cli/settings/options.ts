/** From settings to what the cache and the RTR server take. */
import type { CacheOptions } from "../../cache/options.js";
import type { RtrOptions } from "../../rtr/server.js";
import type { Settings } from "./schema.js";

export function cacheOptions(settings: Settings): CacheOptions {
  const { tal, fcOid, dataDir, mirror, upstream, time, slurm, httpsCa, workers } = settings;
  const { allowPrivateHosts, rsync, fetchTimeout, rsyncFallback } = settings;
  return {
    tals: tal,
    fcOids: fcOid,
    ...{ dataDir, mirror, upstream, time, slurm, httpsCa, workers },
    ...{ allowPrivateHosts, rsync, fetchTimeout, rsyncFallback },
  };
}

export function rtrOptions(settings: Settings): RtrOptions {
  const { rtrTlsCert: certFile, rtrTlsKey: keyFile, rtrTlsClientCa: clientCaFile } = settings;
  const { rtrSshHostKey: hostKeyFile, rtrSshAuthorizedKeys: authorizedKeysFile } = settings;
  return {
    timers: { refresh: settings.rtrRefresh, retry: settings.rtrRetry, expire: settings.rtrExpire },
    maxVersion: settings.rtrMaxVersion,
    fcPduType: settings.fcPduType,
    allow: settings.rtrAllow,
    maxConnections: settings.rtrMaxConnections,
    farewell: settings.rtrFarewell,
    tls: certFile && keyFile ? { certFile, keyFile, clientCaFile } : undefined,
    ssh: hostKeyFile && authorizedKeysFile ? { hostKeyFile, authorizedKeysFile } : undefined,
  };
}
