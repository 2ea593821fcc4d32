/** The metrics of the live routes. A router chooses what its peers are called, so their number is bounded here. */
import { setTimeout as sleep } from "node:timers/promises";
import type { MonitorClient } from "../monitor/client.js";
import type { FeedReport, Overview, PeerReport } from "../monitor/reports.js";
import type { Labels, Metric, Sample, Value } from "./metric.js";

/** The largest RIBs have series of their own. The rest add up, by router and RIB, as the peer "other". */
const RIBS_NAMED = 1000;
/** The other metrics must not wait for a busy monitor. */
const WAIT_MILLISECONDS = 5000;

function labelled(peers: PeerReport[]): [Labels, PeerReport][] {
  const largestFirst = peers.toSorted((a, b) => b.routes - a.routes);
  return largestFirst.map((peer, rank) => {
    const { router, rib, address, asn, distinguisher } = peer;
    const names =
      rank < RIBS_NAMED
        ? { peer: address, peer_as: String(asn), distinguisher: distinguisher ?? "" }
        : { peer: "other", peer_as: "", distinguisher: "" };
    return [{ router, ...names, rib }, peer];
  });
}

function peerMetrics(peers: PeerReport[]): Metric[] {
  const all = labelled(peers);
  const each = (value: (peer: PeerReport) => Value): Sample[] =>
    all.map(([labels, peer]) => [labels, value(peer)]);
  const byState = all.flatMap(([labels, { states }]) =>
    Object.entries(states).flatMap(([check, counts]) =>
      Object.entries(counts).map(([state, count]): Sample => [{ ...labels, check, state }, count]),
    ),
  );
  return [
    ["bgp_peer_up", "Whether its BGP session is up", each((it) => it.up)],
    ["bgp_routes", "Its live routes", each((it) => it.routes)],
    ["bgp_routes_failing", "Those that fail a check", each((it) => it.failing)],
    ["bgp_routes_pending", "Those with a check still to come", each((it) => it.pending)],
    ["bgp_route_states", "Its routes by check and state", byState],
    ["bgp_malformed_updates_total", "UPDATEs treated as withdrawals", each((it) => it.malformed)],
    ["bgp_passed_over_updates_total", "UPDATEs of other families", each((it) => it.passedOver)],
  ];
}

function sourceMetrics(sources: FeedReport[]): Metric[] {
  const each = (kind: FeedReport["source"], value: (source: FeedReport) => Value): Sample[] =>
    sources.filter((it) => it.source === kind).map((it) => [{ router: it.router }, value(it)]);
  const isRead = ({ up, error }: FeedReport): Value => (error === null ? up || null : false);
  return [
    ["bmp_sessions", "BMP sessions from one address", each("bmp", (it) => it.up)],
    [
      "ris_live_up",
      "Whether RIS Live is connected",
      sources.find((it) => it.source === "ris-live")?.up,
    ],
    ["route_file_ok", "Whether it was last read without fault", each("file", isRead)],
    ["route_file_timestamp_seconds", "When it was written", each("file", (it) => it.since || null)],
  ];
}

export async function bgpMetrics(monitor: MonitorClient | undefined): Promise<Metric[]> {
  if (!monitor) return [];
  const overview: Overview | undefined = await Promise.race([
    monitor.ask("overview").catch(() => undefined),
    sleep(WAIT_MILLISECONDS, undefined, { ref: false }),
  ]);
  return [
    ["monitor_up", "Whether the monitor of live routes answers", overview !== undefined],
    [
      "route_history_ok",
      "Whether no fault keeps routes from the history",
      overview && !overview.historyError,
    ],
    ...sourceMetrics(overview?.routers ?? []),
    ...peerMetrics(overview?.peers ?? []),
  ];
}
