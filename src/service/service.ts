/** The running service: a cache, the RTR server that follows it, and the HTTP app. */
import type { AddressInfo } from "node:net";
import { hostname } from "node:os";
import { Server as TlsServer } from "node:tls";
import { InputError, messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { limitRepeats } from "../base/log-repeats.js";
import { formatEndpoint, listenFault } from "../base/sockets.js";
import { Cache } from "../cache/cache.js";
import { Watch } from "../http/watch.js";
import { IncidentClient } from "../incidents/client.js";
import type { MonitorClient } from "../monitor/client.js";
import { RtrServer } from "../rtr/server.js";
import { version } from "../version.js";
import { Agreement } from "./agreement.js";
import { createLogger } from "./logger.js";
import { countedResources, incidentSettings } from "./settings/incidents.js";
import type { Listener } from "./settings/kinds.js";
import { monitorSettings } from "./settings/monitor.js";
import {
  cacheOptions,
  httpAccess,
  httpCredentials,
  rtrOptions,
  scopeOptions,
} from "./settings/options.js";
import { hasMonitor, keyOf, needingRestart, type Settings, sameSource } from "./settings/schema.js";

interface BoundListener extends Listener {
  name: "rtr" | "rtr-fc" | "bmp" | "http";
  /** HOST:PORT, with the port that the system chose if 0 was asked for. */
  address: string;
}

export interface Service {
  cache: Cache;
  /** Only with live routes. */
  monitor: MonitorClient | undefined;
  incidents: IncidentClient;
  agreement: Agreement;
  listeners: BoundListener[];
  /** Takes in what can change without dropping a router. A fault is logged, not thrown. */
  reload(load: () => Promise<Settings>): Promise<void>;
  close(): Promise<void>;
}

function feedRouters(cache: Cache, rtr: RtrServer): void {
  let hasServed = false;
  const publish = (): void => {
    const { table, withheld } = cache;
    hasServed ||= table !== undefined;
    // While the cache is down, routers still get the withdrawals of what has expired. Not so after a
    // start, when their own data is likely to be more complete than what is left of the stored table.
    if (!table && hasServed) rtr.publish(withheld, true);
    else rtr.publish(table);
  };
  publish();
  cache.on("table", publish).on("change", publish).on("health", publish);
}

/** Of the first listener. One on all addresses is named by the machine's name. */
function pageAddress([first]: readonly BoundListener[]): string | undefined {
  if (!first) return undefined;
  const host = ["0.0.0.0", "::"].includes(first.host) ? hostname() : first.host;
  return `${first.transport === "tls" ? "https" : "http"}://${formatEndpoint(host, first.port)}`;
}

export async function startService(
  settings: Settings,
  log: Logger = createLogger(settings),
): Promise<Service> {
  const logger = limitRepeats(log, ["warn", "error"]);
  const listeners: BoundListener[] = [];
  const closers: (() => Promise<unknown>)[] = [];
  const httpsServers: TlsServer[] = [];
  let closed = false;

  async function bind(
    name: BoundListener["name"],
    wanted: Listener,
    listen: () => Promise<{ port: number }>,
  ): Promise<void> {
    const { port } = await listen().catch((error: unknown) => {
      const place = formatEndpoint(wanted.host, wanted.port);
      const reason = listenFault(error);
      const fault =
        error instanceof InputError ? reason : `cannot listen for HTTP on ${place}: ${reason}`;
      throw new InputError(`${fault}; give --${name} another address, or none`);
    });
    listeners.push({ ...wanted, name, port, address: formatEndpoint(wanted.host, port) });
  }

  async function close(): Promise<void> {
    closed = true;
    for (const closer of closers.splice(0).reverse()) await closer();
  }

  let access = httpAccess(settings);
  const rtr = new RtrServer({ ...rtrOptions(settings), logger });
  const cache = await Cache.open({ ...cacheOptions(settings), logger });
  closers.push(
    () => cache.close(),
    () => rtr.close(),
  );
  feedRouters(cache, rtr);
  let monitor: MonitorClient | undefined;
  const watch = new Watch(cache, countedResources(settings));
  const incidents = new IncidentClient(cache, settings.dataDir, logger);
  closers.push(() => incidents.close());
  const agreement = new Agreement(settings.compareWith, settings, logger, (conditions, isWhole) =>
    incidents.takeComparison(conditions, isWhole),
  );
  closers.push(() => agreement.close());
  cache.on("refreshed", (_report, isWhole) => isWhole && cache.table && agreement.compare());
  const ownUrl = (): string | undefined =>
    pageAddress(listeners.filter(({ name }) => name === "http"));

  async function startMonitor(): Promise<MonitorClient> {
    const { MonitorClient } = await import("../monitor/client.js");
    const client = new MonitorClient(cache, monitorSettings(settings), logger);
    closers.push(() => client.close());
    client.on("news", (news) => incidents.takeRoutes(news));
    incidents.on("spaces", (spaces, anew) => client.watch(spaces, anew));
    await client.loadFiles();
    for (const { host, port } of settings.bmp)
      await bind("bmp", { host, port, transport: "tcp" }, async () => ({
        port: await client.listen(host, port),
      }));
    return client;
  }

  try {
    for (const [name, wanted] of [
      ["rtr", settings.rtr],
      ["rtr-fc", settings.rtrFc],
    ] as const) {
      for (const it of wanted)
        await bind(name, it, () => rtr.listen({ ...it, fc: name === "rtr-fc" }));
    }
    if (hasMonitor(settings)) monitor = await startMonitor();
    // Routers get the stored table while the HTTP libraries load.
    for (const endpoint of settings.http) {
      const { buildApp } = await import("../http/app.js");
      const { host, port, transport = "tcp" } = endpoint;
      const tls = transport === "tls" ? httpCredentials(settings) : undefined;
      const app = await buildApp({
        cache,
        logger,
        watch,
        incidents,
        monitor,
        tls,
        routers: () => rtr.routers(),
        comparisons: () => agreement.status,
        access: () => access,
      });
      if (app.server instanceof TlsServer) httpsServers.push(app.server);
      closers.push(() => app.close());
      await app.ready();
      await bind("http", { host, port, transport }, async () => {
        await app.listen({ host, port });
        return app.server.address() as AddressInfo;
      });
    }
    await incidents.start(incidentSettings(settings, ownUrl()));
  } catch (error) {
    await close();
    throw error;
  }
  for (const { name, transport, address } of listeners) {
    logger.info({ listener: name, transport, address }, "listening");
  }
  logger.info({ version, dataDir: settings.dataDir }, "started");
  cache.start(settings.refresh);

  async function reload(load: () => Promise<Settings>): Promise<void> {
    try {
      const next = await load();
      if (closed) return;
      const fixed = needingRestart(settings, next);
      if (fixed.length > 0)
        logger.warn({ settings: fixed.map(keyOf) }, "these take a restart to change");
      const forIncidents = incidentSettings(
        { ...next, bmp: settings.bmp, risLive: settings.risLive },
        ownUrl(),
      );
      access = httpAccess(next);
      rtr.reconfigure({ ...rtrOptions(next), logger });
      const tls = httpCredentials(next);
      for (const server of tls ? httpsServers : []) server.setSecureContext({ ...tls });
      await monitor?.reconfigure(monitorSettings(next));
      watch.resources = countedResources(next);
      await incidents.reconfigure(forIncidents);
      await cache.reload({
        slurm: next.slurm,
        exceptionsFile: next.exceptionsFile,
        ...(sameSource(settings, next) && scopeOptions(next)),
      });
      // The cache has logged a fault in a SLURM file itself.
      if (!cache.status().slurm.error) logger.info({}, "reloaded");
    } catch (error) {
      cache.reloadFailed(error);
      logger.error({ error: messageOf(error) }, "not reloaded: the last good files stay in force");
    }
  }

  return { cache, monitor, incidents, agreement, listeners, reload, close };
}
