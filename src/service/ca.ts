/** A CA that runs unattended: it syncs on a schedule and after each edit, and answers a monitoring system. */
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { InputError, messageOf } from "../base/errors.js";
import { formatEndpoint, listenFault } from "../base/sockets.js";
import { currentTime } from "../base/time.js";
import { type Metric, registryOf } from "../http/metric.js";
import { readState } from "../issuer/ca/state.js";
import { type CaStatus, statusOf } from "../issuer/ca/status.js";
import { type SyncOptions, type SyncReport, syncCa } from "../issuer/ca/sync.js";
import { follow, versionOf } from "../issuer/follow.js";

export interface CaServiceOptions extends SyncOptions {
  listen: { host: string; port: number };
  /** The most seconds between two syncs. */
  interval: number;
  onSynced(report: SyncReport): void;
  onError(error: unknown): void;
}

const RETRY_SECONDS = 60;

function metricsOf(status: CaStatus): Metric[] {
  const { lastSync, classes } = status;
  return [
    ["ca_healthy", "Whether the last sync did all that was due", status.problems.length === 0],
    ["ca_last_sync_timestamp_seconds", "When the last sync ran", lastSync?.time],
    [
      "ca_expiry_timestamp_seconds",
      "When the first certificate or object runs out",
      status.expires,
    ],
    ["ca_objects", "Objects issued, with manifests and CRLs", status.objects.length],
    ["ca_objects_not_covered", "Objects that no certificate covers", lastSync?.notCovered.length],
    ["ca_held_back_routes", "Routes that a held-back change would break", lastSync?.heldBackFor],
    [
      "ca_key_rolls",
      "Resource classes whose key is being rolled",
      classes.filter((it) => it.roll).length,
    ],
  ];
}

async function answer(
  status: CaStatus,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const [path] = request.url!.split("?");
  if (path === "/metrics") {
    const registry = registryOf(metricsOf(status));
    response.setHeader("content-type", registry.contentType).end(await registry.metrics());
  } else if (path === "/healthz") {
    const { problems } = status;
    response.writeHead(problems.length === 0 ? 200 : 503, { "content-type": "application/json" });
    response.end(JSON.stringify({ state: problems.length === 0 ? "ok" : "failing", problems }));
  } else response.writeHead(404).end();
}

export async function serveCa(
  dir: string,
  file: string,
  options: CaServiceOptions,
): Promise<{ address: string; close(): Promise<void> }> {
  const { listen, interval } = options;
  let state = readState(dir);
  /** Why the last sync could not run. */
  let errors: string[] = [];
  let [lastRun, dueAt] = [0, 0];

  function status(): CaStatus {
    const stored = statusOf(state, currentTime());
    return { ...stored, problems: [...errors, ...stored.problems] };
  }

  async function sync(): Promise<void> {
    try {
      const report = await syncCa(dir, file, options);
      [state, errors] = [report.state, []];
      options.onSynced(report);
    } catch (error) {
      errors = [messageOf(error)];
      options.onError(error);
    }
    const { due, problems } = status();
    lastRun = currentTime();
    const wait = problems.length > 0 ? RETRY_SECONDS : (due ?? Infinity) - lastRun;
    dueAt = lastRun + Math.max(1, Math.min(wait, interval));
  }

  const server = createServer((request, response) => void answer(status(), request, response));
  await once(server.listen(listen), "listening").catch((error: unknown) => {
    const place = formatEndpoint(listen.host, listen.port);
    throw new InputError(`cannot listen on ${place}: ${listenFault(error)}; give another --listen`);
  });
  server.on("error", options.onError);
  const stop = follow(file, versionOf(file), {
    // A clock that is put back must not put off the next sync.
    dueAt: () => (currentTime() < lastRun ? 0 : dueAt),
    run: sync,
    onError: options.onError,
  });
  return {
    address: formatEndpoint(listen.host, (server.address() as AddressInfo).port),
    async close() {
      server.close().closeAllConnections();
      await stop();
    },
  };
}
