/** What Routinator, rpki-client and FORT call things, for the message about a flag, key or command that we lack. */

const ALWAYS_ON = "ASPAs and router keys are always on";
const STRICT = "stale manifests and malformed objects are always rejected";

/** Without the dashes in front. A value that starts with -- is our flag. */
// biome-ignore format: a table reads best with one name to a line
export const foreignFlags: Record<string, Record<string, string>> = {
  Routinator: {
    "repository-dir": "--data-dir",
    "extra-tals-dir": "--extra-tal",
    "no-rir-tals": "--tal replaces the built-in trust anchors, and --exclude-tal leaves one out",
    "tal-labels": "a trust anchor is named after its file",
    exceptions: "--slurm",
    "disable-rsync": "--no-rsync",
    "allow-dubious-hosts": "--allow-private-hosts",
    "rrdp-root-cert": "--https-ca",
    "rrdp-root-certs": "--https-ca",
    "rrdp-local-addr": "--source-address",
    "rrdp-proxy": "set the variable https_proxy",
    "rrdp-proxies": "set the variable https_proxy",
    "rrdp-timeout": "--fetch-timeout",
    "rsync-timeout": "--fetch-timeout",
    "rrdp-fallback-time": "--rsync-fallback",
    "validation-threads": "--workers",
    "rtr-listen": "--rtr",
    "rtr-tls": "--rtr tls://HOST:PORT",
    "rtr-tls-listen": "--rtr tls://HOST:PORT",
    "http-listen": "--http",
    "http-tls": "--http tls://HOST:PORT",
    "http-tls-listen": "--http tls://HOST:PORT",
    retry: "--rtr-retry",
    expire: "--rtr-expire",
    "history-size": "the last 128 serials are kept, and --history-days keeps their events",
    "enable-aspa": ALWAYS_ON,
    "enable-bgpsec": ALWAYS_ON,
    "no-route-origins": "--exclude routeOrigins",
    "no-router-keys": "--exclude routerKeys",
    "no-aspas": "--exclude aspas",
    "filter-asn": "--select-asn",
    "filter-prefix": "--select-prefix",
    noupdate: "`pathlet verify` and `pathlet compare` read the stored table, and --mirror uses no network",
    stale: STRICT,
    strict: STRICT,
    verbose: "--log-level",
    quiet: "--log-level",
    logfile: "the log goes to standard error",
    syslog: "the log goes to standard error",
    detach: "run it under systemd or another supervisor",
  },
  "rpki-client": {
    B: "--format bird",
    b: "--source-address",
    c: "--format csv",
    d: "--data-dir",
    f: "run `pathlet inspect --chain FILE`",
    j: "--format json",
    m: "`pathlet serve` has /metrics",
    n: "--mirror",
    o: "--format openbgpd",
    P: "--time",
    p: "--workers",
    S: "--skip-list",
    s: "--fetch-timeout",
    t: "--tal",
    v: "--log-level",
  },
  FORT: {
    mode: "run `pathlet serve` or `pathlet validate`",
    "local-repository": "--data-dir",
    "work-offline": "--mirror",
    "init-tals": "the five are built in, and `pathlet tals` prints them",
    "server.address": "--rtr",
    "server.port": "--rtr",
    "server.interval.validation": "--refresh",
    "server.interval.refresh": "--rtr-refresh",
    "server.interval.retry": "--rtr-retry",
    "server.interval.expire": "--rtr-expire",
    "prometheus.port": "--http",
    "rsync.enabled": "--no-rsync",
    "http.ca-path": "--https-ca",
    "http.transfer-timeout": "--fetch-timeout",
    "thread-pool.validation.max": "--workers",
    "log.level": "--log-level",
    "output.roa": "--output",
    "output.format": "--format",
    "configuration-file": "--config",
  },
};

const routinatorCommands: Record<string, string> = {
  server: "pathlet serve",
  vrps: "pathlet validate",
  update: "pathlet validate --output /dev/null",
  init: "pathlet serve, which needs no setting up",
};

/** For a flag with its dashes, or a key of a file. Of -jcB, the first letter counts. */
export function foreignFlagHint(given: string): string | undefined {
  const name = /^-[^-]/.test(given) ? given.charAt(1) : given.replace(/^--|=.*/gs, "");
  const [program, known] =
    Object.entries(foreignFlags).find(([, it]) => Object.hasOwn(it, name)) ?? [];
  const ours = known?.[name];
  if (!ours) return undefined;
  return `that is ${program}'s; ${/^--\S+( \S+)?$/.test(ours) ? `Pathlet's is ${ours}` : `here, ${ours}`}`;
}

export function foreignCommandHint(name: string): string | undefined {
  if (!Object.hasOwn(routinatorCommands, name)) return undefined;
  return `that is Routinator's; run ${routinatorCommands[name]}`;
}
