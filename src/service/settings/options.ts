/** From settings to what the cache and the RTR server take. */

import type { SecureContextOptions } from "node:tls";
import type { CacheOptions } from "../../cache/options.js";
import type { ScopeOptions } from "../../engine/settings/options.js";
import type { Access } from "../../http/access.js";
import { Passwords, readUsers } from "../../http/passwords.js";
import type { RtrOptions } from "../../rtr/server.js";
import { credentials } from "../../rtr/tls.js";
import type { Settings } from "./schema.js";

export function scopeOptions(settings: Settings): ScopeOptions {
  return {
    tals: settings.tal,
    extraTals: settings.extraTal,
    excludeTals: settings.excludeTal,
    constraints: settings.constraints,
    skipHosts: settings.skipHost,
    skipList: settings.skipList,
    partners: settings.partner,
  };
}

export function cacheOptions(settings: Settings): CacheOptions {
  return {
    ...scopeOptions(settings),
    sourceAddresses: settings.sourceAddress,
    unsafeVrps: settings.unsafeVrps,
    limitV4Len: settings.limitV4Len,
    limitV6Len: settings.limitV6Len,
    dataDir: settings.dataDir,
    mirror: settings.mirror,
    upstream: settings.upstream,
    upstreamFallbacks: settings.upstreamFallback,
    time: settings.time,
    slurm: settings.slurm,
    exceptionsFile: settings.exceptionsFile,
    fcOids: settings.fcOid,
    httpsCa: settings.httpsCa,
    allowPrivateHosts: settings.allowPrivateHosts,
    rsync: settings.rsync,
    fetchTimeout: settings.fetchTimeout,
    fetchMinRate: settings.fetchMinRate,
    rsyncFallback: settings.rsyncFallback,
    maxObjectSize: settings.maxObjectSize,
    reuse: settings.reuse,
    workers: settings.workers,
    historyDays: settings.historyDays,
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
    repeatWithdrawals: settings.rtrRepeatWithdrawals,
    maxConnections: settings.rtrMaxConnections,
    farewell: settings.rtrFarewell,
    tls: certFile && keyFile ? { certFile, keyFile, clientCaFile } : undefined,
    ssh: hostKeyFile && authorizedKeysFile ? { hostKeyFile, authorizedKeysFile } : undefined,
  };
}

/** Reads the files. Undefined if the settings name none. */
export function httpCredentials(settings: Settings): SecureContextOptions | undefined {
  const { httpTlsCert: certFile, httpTlsKey: keyFile } = settings;
  return certFile === undefined ? undefined : credentials({ certFile, keyFile });
}

/** Reads the file of users. */
export function httpAccess({ httpAllow, httpUsers, httpCors }: Settings): Access {
  const passwords = httpUsers === undefined ? undefined : new Passwords(readUsers(httpUsers));
  return { allow: httpAllow, passwords, origins: httpCors };
}
