import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { announce, peerUp } from "../support/bmp-wire.js";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { startReceiver, startRisLive } from "../support/incidents.js";
import { bmpListener, withFeeds } from "../support/monitor.js";
import { freePort, runPeer, startPeer } from "../support/peers.js";
import { connectRouter } from "../support/router.js";
import { scratch } from "../support/scratch.js";
import { runService, writeUpstream } from "../support/service.js";
import { smallRpki } from "../support/small-rpki.js";
import { until } from "../support/until.js";
import { serveRrdp } from "../support/world.js";

const root = join(import.meta.dirname, "../..");
const rules = join(root, "deploy/alerts.yml");
const names = (text, pattern) =>
  [...new Set([...text.matchAll(pattern)].map((it) => it[1]))].sort();

/** A cache that has a series of every metric. */
async function busyService(t) {
  const server = await serveRrdp();
  t.after(() => server.close());
  const { tal, time } = (await smallRpki({ server })).written;
  const fetching = { httpsCa: [server.caFile], allowPrivateHosts: true, rsync: false };
  const service = await runService(t, {
    ...bmpListener,
    routes: [fileWith("192.0.2.0/24 64500\n")],
    tal: [tal],
    time,
    watch: ["0.0.0.0/0"],
    notify: [(await startReceiver(t)).url],
    compareWith: [
      fileWith("ASN,IP Prefix,Max Length,Trust Anchor\nAS64500,192.0.2.0/24,24,other\n"),
    ],
    risLive: (await startRisLive(t)).url,
    ...fetching,
  });
  const peer = { asn: 64500 };
  const router = await withFeeds(t, service, service.bmp).router();
  await router.send([peerUp(peer), announce(peer, "192.0.2.0/24", [64500])]);
  await until("an incident", async () => (await service.json("/api/v1/incidents")).total > 0);
  await (await connectRouter(t, service.rtr)).reset(1);
  await service.compared();
  return { ...service, server };
}

test("promtool accepts the metrics, none has gone, and the alerts name real ones", async (t) => {
  const { get, json, server } = await busyService(t);
  const text = await (await get("/metrics")).text();
  execFileSync("promtool", ["check", "metrics"], { input: text });
  assert.ok(
    text.includes(`pathlet_repository_up{repository="${server.notify}",protocol="rrdp"} 1`),
  );
  assert.equal((await json("/api/v1/repositories")).repositories[0].state, "ok");

  const served = names(text, /^pathlet_(\w+)/gm);
  assert.deepEqual(
    served,
    names(readFileSync(join(root, "test/golden/metrics.txt"), "utf8"), /(\w+)/g),
  );
  const alerted = names(readFileSync(rules, "utf8"), /pathlet_(\w+)/g);
  assert.deepEqual(
    alerted.filter((name) => !served.includes(name)),
    [],
  );
});

test("each query of the Grafana dashboard gets series, with its legend's labels, from Prometheus", async (t) => {
  const { url } = await busyService(t);
  const scrape = { job_name: "pathlet", static_configs: [{ targets: [new URL(url).host] }] };
  const config = fileWith(
    JSON.stringify({ global: { scrape_interval: "1s" }, scrape_configs: [scrape] }),
  );
  const address = `127.0.0.1:${await freePort()}`;
  const prometheus = startPeer(t, "prometheus", [
    `--config.file=${config}`,
    `--storage.tsdb.path=${scratch()}`,
    `--web.listen-address=${address}`,
  ]);
  async function ask(query) {
    const answer = await (
      await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`)
    ).json();
    assert.equal(answer.status, "success", `${query}: ${answer.error}`);
    return answer.data.result;
  }
  await prometheus.until(
    "two scrapes",
    async () => (await ask("rate(up[1m])").catch(() => [])).length > 0,
  );

  const { panels, templating } = JSON.parse(
    readFileSync(join(root, "deploy/grafana.json"), "utf8"),
  );
  const variables = templating.list
    .filter(({ type }) => type === "query")
    .map(({ query }) => /^label_values\((\w+), (\w+)\)$/.exec(query))
    .map(([, expr, label]) => ({ expr, legendFormat: `{{${label}}}` }));
  const targets = [...panels.flatMap((panel) => panel.targets ?? []), ...variables];
  assert.ok(targets.length > 20);
  for (const { expr, legendFormat } of targets) {
    const series = await ask(
      expr.replaceAll("$instance", ".*").replaceAll("$__rate_interval", "1m"),
    );
    assert.ok(series.length > 0, `${expr} gives nothing`);
    for (const label of names(legendFormat, /\{\{(\w+)\}\}/g))
      assert.ok(label in series[0].metric, `${expr} has no label ${label}`);
  }
});

test("the unit starts Pathlet again, without end, if its address is not up yet", async () => {
  const args = ["serve", "--upstream", writeUpstream({}), "--rtr", "192.0.2.1:3323"];
  const { code, stderr } = await pathlet([...args, "--rtr-fc", "none", "--http", "none"]);
  assert.match(stderr, /this machine has no such address/);
  const unit = readFileSync(join(root, "deploy/pathlet.service"), "utf8");
  const setting = (name) => new RegExp(`^${name}=(.*)`, "m").exec(unit)?.[1];
  assert.notEqual(code, 0);
  assert.deepEqual([setting("Restart"), setting("StartLimitIntervalSec")], ["on-failure", "0"]);
  assert.ok(!setting("RestartPreventExitStatus")?.split(" ").includes(String(code)));
});

test("promtool finds that each alert fires on its fault, and none on a sound cache", async () => {
  const sound = {
    'up{job="pathlet"}': "1x120",
    pathlet_ready: "1x120",
    pathlet_last_success_age_seconds: "600x120",
    pathlet_table_age_seconds: "600x120",
    pathlet_trust_anchor_up: "1x120",
    pathlet_trust_anchor_vrps: "1000x60 950x60",
    pathlet_trust_anchor_vrps_highest: "1000x120",
    'pathlet_health_reasons{code="vrps-lost"}': "0x120",
    'pathlet_repository_up{repository="a"}': "1x120",
    'pathlet_repository_up{repository="b"}': "0x120",
    pathlet_slurm_ok: "1x120",
    pathlet_reload_ok: "1x120",
    pathlet_routers: "0x120",
    pathlet_history_ok: "1x120",
    'pathlet_bgp_routes_failing{rib="pre-policy"}': "9x120",
    'pathlet_bgp_routes_failing{rib="post-policy"}': "0x120",
    pathlet_bgp_routes_pending: "0x110 5x10",
    pathlet_bmp_sessions: "1x120",
    'pathlet_incidents_open{kind="leak",severity="info"}': "1x120",
    pathlet_notify_ok: "1x115 0x5",
    pathlet_compare_ok: "1x115 0x5",
  };
  const faults = {
    PathletDown: { 'up{job="pathlet"}': "0x120" },
    PathletNotCompared: { pathlet_compare_ok: "0x120" },
    PathletHasNoTable: { pathlet_ready: "0x120" },
    PathletRefreshOverdue: { pathlet_last_success_age_seconds: "0+60x120" },
    PathletTableStale: { pathlet_table_age_seconds: "3600+60x120" },
    PathletTrustAnchorGivesNothing: { pathlet_trust_anchor_up: "0x120" },
    PathletTrustAnchorHasSuccessor: { pathlet_trust_anchor_successor_key: "1x120" },
    PathletVrpsDropped: { pathlet_trust_anchor_vrps: "1000x60 800x60" },
    PathletUnhealthy: { 'pathlet_health_reasons{code="vrps-lost"}': "1x120" },
    PathletManyRepositoriesFailing: { 'pathlet_repository_up{repository="a"}': "0x120" },
    PathletReloadFailed: { pathlet_reload_ok: "0x120" },
    PathletHistoryNotRecorded: { pathlet_history_ok: "0x120" },
    PathletIncident: { 'pathlet_incidents_open{kind="leak",severity="critical"}': "1x120" },
    PathletNoticesNotDelivered: { pathlet_notify_ok: "1x60 0x60" },
    PathletRoutesFailing: { 'pathlet_bgp_routes_failing{rib="post-policy"}': "2x120" },
    PathletRoutesPending: { pathlet_bgp_routes_pending: "5x120" },
    PathletRoutesMissing: { pathlet_bmp_sessions: "1x60 0x60" },
    PathletLostItsRouters: { pathlet_routers: "2x60 0x60" },
  };
  assert.deepEqual(Object.keys(faults).sort(), names(readFileSync(rules, "utf8"), /alert: (\w+)/g));
  const tests = [[], ...Object.entries(faults)].map(([alert, fault]) => ({
    interval: "1m",
    input_series: Object.entries({ ...sound, ...fault }).map(([series, values]) => ({
      series,
      values,
    })),
    promql_expr_test: [
      {
        expr: "count by (alertname) (ALERTS{alertstate='firing'})",
        eval_time: "2h",
        exp_samples: alert ? [{ labels: `{alertname="${alert}"}`, value: 1 }] : [],
      },
    ],
  }));
  const file = join(scratch(), "cases.yml");
  writeFileSync(file, JSON.stringify({ rule_files: [rules], tests }));
  for (const args of [
    ["check", "rules", rules],
    ["test", "rules", file],
  ]) {
    const { code, stdout, stderr } = await runPeer("promtool", args);
    assert.equal(code, 0, stdout + stderr);
  }
});

test("systemd-analyze accepts the unit, and rates its exposure below 2 of 10", async () => {
  const unit = join(root, "deploy/pathlet.service");
  const verified = await runPeer("systemd-analyze", ["verify", "--man=false", unit]);
  // An unknown key is only a warning, and other units on the machine may have their own.
  assert.doesNotMatch(verified.stderr, /pathlet/);
  assert.equal(verified.code, 0);
  const rated = await runPeer("systemd-analyze", [
    "security",
    "--offline=true",
    "--threshold=20",
    unit,
  ]);
  assert.equal(rated.code, 0, rated.stdout + rated.stderr);
});
