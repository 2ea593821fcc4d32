/**
 * Each scrape is made afresh from the cache's reports, so no series outlives its subject. Labels
 * take values from fixed lists, or from sets that a limit bounds: repositories and routers.
 */
import type { FastifyPluginAsync } from "fastify";
import { appendTo } from "../base/collections.js";
import { currentTime } from "../base/time.js";
import type { Cache } from "../cache/cache.js";
import { type Health, healthReasons } from "../cache/health.js";
import type { CacheStatus } from "../cache/status.js";
import type { VrpCount } from "../cache/vrp-peaks.js";
import type { RepositoryReport, TrustAnchorReport } from "../engine/reports.js";
import { residentBytes } from "../engine/settings/machine.js";
import type { ChannelStatus } from "../incidents/delivery/outbox.js";
import type { IncidentStatus } from "../incidents/desk.js";
import type { ComparisonStatus } from "../incidents/rules/caches-differ.js";
import { kindNames, kinds } from "../payloads/kinds/index.js";
import type { PayloadCounts } from "../payloads/payloads.js";
import { countPayloads } from "../payloads/snapshot.js";
import type { RouterReport } from "../rtr/server.js";
import { version } from "../version.js";
import { bgpMetrics } from "./bgp-metrics.js";
import { type Labels, type Metric, registryOf, type Sample, type Value } from "./metric.js";
import { getMetrics } from "./schemas/status.js";
import type { RouteContext } from "./status.js";
import type { WatchedResource } from "./watch.js";

function byType(counts: PayloadCounts, labels: Labels = {}): Sample[] {
  return kindNames.map((name) => [{ ...labels, type: kinds[name].type }, counts[name]]);
}

function reasonCounts({ reasons }: Health): Sample[] {
  return Object.keys(healthReasons).map((code) => [
    { code },
    reasons.filter((it) => it.code === code).length,
  ]);
}

function vrpCountMetrics(counts: VrpCount[]): Metric[] {
  const each = (member: "vrps" | "highest"): Sample[] =>
    counts.map((it) => [{ trust_anchor: it.trustAnchor }, it[member]]);
  return [
    ["trust_anchor_vrps", "Its VRPs that have not expired", each("vrps")],
    ["trust_anchor_vrps_highest", "The most that it had in the last day", each("highest")],
  ];
}

function tableMetrics(cache: Cache, status: CacheStatus): Metric[] {
  const [{ table }, { lastSuccess, lastRefresh, trustAnchors, health }] = [cache, status];
  const age = (time: number | null | undefined, now: number): Value =>
    time ? Math.max(0, now - time) : null;
  // The table is dated by the time that the cache judges by, and a refresh by the real clock.
  const tableAge = age(table?.snapshot.builtAt, cache.now());
  const timed = table && cache.exports.timedExceptions(table.snapshot);
  const failedAnchors = trustAnchors.length > 0 && trustAnchors.every((it) => !it.ok);
  return [
    ["ready", "Whether there is a table to serve", table !== undefined],
    ["healthy", "Whether its health is ok", health.state === "ok"],
    ["health_reasons", "How often each reason against its health holds", reasonCounts(health)],
    ["serial", "The table's RTR serial", table?.serial],
    ["payloads", "Payloads served", table && byType(countPayloads(table.snapshot))],
    ["table_age_seconds", "Time since the table was validated", tableAge],
    ["last_success_age_seconds", "Time since a refresh succeeded", age(lastSuccess, currentTime())],
    [
      "refresh_ok",
      "Whether the last refresh succeeded",
      lastRefresh && !lastRefresh.error && !lastRefresh.allFetchesFailed && !failedAnchors,
    ],
    ["refresh_duration_seconds", "How long it took", lastRefresh?.seconds],
    ["refresh_objects_checked", "Objects whose signatures it checked", lastRefresh?.objectsChecked],
    ["slurm_ok", "Whether the local exceptions were last read without fault", !status.slurm.error],
    ["exceptions", "Timed exceptions in force", timed?.length],
    [
      "exceptions_needless",
      "Those that the RPKI has made needless",
      timed?.filter((it) => it.needless).length,
    ],
    [
      "findings",
      "Findings that stand",
      status.findings.map(({ code, severity, count }) => [{ code, severity }, count]),
    ],
  ];
}

function trustAnchorMetrics(anchors: TrustAnchorReport[]): Metric[] {
  const each = (samples: (anchor: TrustAnchorReport, labels: Labels) => Sample[]): Sample[] =>
    anchors.flatMap((anchor) => samples(anchor, { trust_anchor: anchor.name }));
  const points = each(({ points }, labels) => [
    [{ ...labels, state: "current" }, points.current],
    [{ ...labels, state: "last_good" }, points.lastGood],
    [{ ...labels, state: "failed" }, points.failed],
  ]);
  const objects = each((anchor, labels) =>
    Object.entries(anchor.objects).flatMap(([type, states]) =>
      Object.entries(states).map(([state, count]): Sample => [{ ...labels, type, state }, count]),
    ),
  );
  return [
    ["trust_anchor_up", "Whether it gave anything", each((it, labels) => [[labels, it.ok]])],
    [
      "trust_anchor_expiry_timestamp_seconds",
      "When it expires",
      each((it, labels) => [[labels, it.expires]]),
    ],
    [
      "trust_anchor_payloads",
      "Its payloads, repeats included",
      each((it, labels) => byType(it.payloads, labels)),
    ],
    [
      "trust_anchor_successor_key",
      "Whether it has announced a successor key",
      each((it, labels) => [[labels, Boolean(it.successor)]]),
    ],
    ["trust_anchor_publication_points", "Its publication points", points],
    ["trust_anchor_objects", "Its objects", objects],
  ];
}

function repositoryMetrics(repositories: RepositoryReport[]): Metric[] {
  const each = (value: (repository: RepositoryReport) => Value): Sample[] =>
    repositories.map((it) => [{ repository: it.uri, protocol: it.protocol }, value(it)]);
  const up = (it: RepositoryReport): Value => (it.failures > 0 ? false : it.lastSuccess && true);
  return [
    ["repository_up", "Whether its last fetch succeeded", each(up)],
    [
      "repository_last_success_timestamp_seconds",
      "When one last did",
      each((it) => it.lastSuccess),
    ],
    ["repository_fetch_duration_seconds", "How long its last fetch took", each((it) => it.seconds)],
  ];
}

/** By address without the port, which would make a new series of every connection. */
function routerMetrics(routers: RouterReport[], serial: number | undefined): Metric[] {
  const sessions = new Map<string, RouterReport[]>();
  for (const it of routers) appendTo(sessions, it.address, it);
  const each = (value: (sessions: RouterReport[]) => Value): Sample[] =>
    [...sessions].map(([router, all]) => [{ router }, value(all)]);
  const sum = (member: "bytesSent" | "resetQueries" | "serialQueries"): Sample[] =>
    each((all) => all.reduce((total, it) => total + it[member], 0));
  // Serials wrap around, so the oldest is the one furthest from the table's.
  const distance = (sent: number): number => ((serial ?? 0) - sent) >>> 0;
  const oldestSerial = (all: RouterReport[]): Value =>
    all.flatMap((it) => it.serial ?? []).sort((a, b) => distance(b) - distance(a))[0];
  const oldestQuery = (all: RouterReport[]): Value =>
    all.flatMap((it) => it.lastQueryAt ?? []).sort((a, b) => a - b)[0];
  return [
    ["routers", "RTR sessions", routers.length],
    ["router_sessions", "RTR sessions from one address", each((all) => all.length)],
    ["router_serial", "The serial of its session that is furthest behind", each(oldestSerial)],
    [
      "router_last_query_timestamp_seconds",
      "When its quietest session last asked",
      each(oldestQuery),
    ],
    ["router_reset_queries_total", "Reset Queries on its open sessions", sum("resetQueries")],
    ["router_serial_queries_total", "Serial Queries on its open sessions", sum("serialQueries")],
    ["router_sent_bytes_total", "Bytes sent on its open sessions", sum("bytesSent")],
  ];
}

function watchMetrics(resources: WatchedResource[]): Metric[] {
  const each = (member: "payloads" | "lost" | "expires"): Sample[] =>
    resources.map((it) => [{ resource: it.resource }, it[member]]);
  return [
    ["watched_payloads", "The payloads of a watched AS or prefix", each("payloads")],
    ["watched_payloads_lost", "Those that went in the last day, and are not back", each("lost")],
    ["watched_expiry_timestamp_seconds", "The earliest expiry along their chains", each("expires")],
  ];
}

function incidentMetrics({ open, channels, error }: IncidentStatus): Metric[] {
  const each = (value: (channel: ChannelStatus) => Value): Sample[] =>
    channels.map((it) => [{ channel: it.name }, value(it)]);
  const counts = open.map(
    ({ count, network, ...labels }): Sample => [{ ...labels, network: network ?? "" }, count],
  );
  return [
    ["incidents_open", "Incidents that are open", counts],
    ["incidents_ok", "Whether incidents are being stored", error === null],
    ["notify_ok", "Whether a channel's last attempt worked", each((it) => it.error === null)],
    ["notify_waiting", "Notices that it has yet to take", each((it) => it.waiting)],
    ["notify_delivered_total", "Notices that it took", each((it) => it.delivered)],
    ["notify_failures_total", "Attempts that failed", each((it) => it.failures)],
    ["notify_dropped_total", "Notices that were given up", each((it) => it.dropped)],
  ];
}

function comparisonMetrics(comparisons: readonly ComparisonStatus[]): Metric[] {
  const each = (value: (it: ComparisonStatus) => Value): Sample[] =>
    comparisons.map((it) => [{ other: it.other }, value(it)]);
  return [
    [
      "compare_ok",
      "Whether the other cache's table could be compared",
      each((it) => it.error === null),
    ],
    ["compare_differences", "Payloads that differed then", each((it) => it.differences)],
  ];
}

function processMetrics(status: CacheStatus): Metric[] {
  const { user, system } = process.cpuUsage();
  return [
    ["build_info", "The running release", [[{ version }, 1]]],
    [
      "history_ok",
      "Whether the history is being recorded",
      status.history.days > 0 ? !status.history.error : null,
    ],
    ["reload_ok", "Whether the settings were last read without fault", !status.reloadError],
    [
      "process_start_time_seconds",
      "When the process started",
      Math.floor(performance.timeOrigin / 1000),
    ],
    ["process_cpu_seconds_total", "CPU time, of all threads", (user + system) / 1e6],
    ["process_resident_memory_bytes", "Resident memory", residentBytes()],
  ];
}

const metricRoutes: FastifyPluginAsync<RouteContext> = async (app, context) => {
  app.get("/metrics", { schema: getMetrics }, async (_request, reply) => {
    const live = await bgpMetrics(context.monitor);
    const status = context.cache.status();
    const registry = registryOf([
      ...tableMetrics(context.cache, status),
      ...trustAnchorMetrics(status.trustAnchors),
      ...vrpCountMetrics(status.vrpCounts),
      ...repositoryMetrics(status.repositories),
      ...routerMetrics(context.routers(), context.cache.table?.serial),
      ...watchMetrics(context.watch.report()),
      ...incidentMetrics(context.incidents.status),
      ...comparisonMetrics(context.comparisons()),
      ...live,
      ...processMetrics(status),
    ]);
    reply.type(registry.contentType);
    return registry.metrics();
  });
};

export default metricRoutes;
