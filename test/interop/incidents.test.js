import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { startSpeaker } from "../support/bgp-speaker.js";
import { bmpRouters } from "../support/bmp-routers.js";
import { announcement, withdrawal } from "../support/bmp-wire.js";
import { serve } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { startReceiver } from "../support/incidents.js";
import { accepts, freePort, startPeer } from "../support/peers.js";
import { scratch } from "../support/scratch.js";
import { slurmText } from "../support/slurm.js";
import { until } from "../support/until.js";
import { createWorld, DAY, TIME } from "../support/world.js";

/** It passes each alert on to a webhook, at once and by itself. */
async function startAlertmanager(t) {
  const [hook, port] = [await startReceiver(t), await freePort()];
  const route = {
    receiver: "hook",
    group_by: ["incident"],
    group_wait: "0s",
    group_interval: "1s",
  };
  const config = { route, receivers: [{ name: "hook", webhook_configs: [{ url: hook.url }] }] };
  const flags = [
    `--config.file=${fileWith(JSON.stringify(config))}`,
    `--storage.path=${scratch()}`,
  ];
  const peer = startPeer(t, "prometheus-alertmanager", [
    ...flags,
    `--web.listen-address=127.0.0.1:${port}`,
    "--cluster.listen-address=",
  ]);
  await peer.until("Alertmanager listens", () => accepts(port));
  const kinds = (status) =>
    hook.taken
      .flatMap(({ body }) => body.alerts)
      .filter((it) => it.status === status)
      .map((it) => it.labels.kind)
      .sort();
  return { url: `http://127.0.0.1:${port}/api/v2/alerts`, kinds };
}

async function startSmtp(t) {
  const port = await freePort();
  const peer = startPeer(t, "/usr/bin/python3", [
    "-u",
    "-m",
    "aiosmtpd",
    "-n",
    "-l",
    `127.0.0.1:${port}`,
  ]);
  await peer.until("the SMTP server listens", () => accepts(port));
  const subjects = () => [...peer.stdout().matchAll(/^Subject: Pathlet: \[(\w+)\] (\S+)/gm)];
  const kinds = (status) =>
    subjects()
      .filter(([, word]) => (word === "resolved") === (status === "resolved"))
      .map((it) => it[2])
      .sort();
  return { ...peer, port, kinds };
}

test("with a real router, each kind arrives once at Alertmanager and by SMTP, and resolves", async (t) => {
  const world = await createWorld();
  const ca = await world.ta.child("ca", {
    resources: ["192.0.2.0/24", "203.0.113.0/24", "AS64496"],
  });
  const life = (left) => ({ notBefore: TIME - 300 * DAY, notAfter: TIME + left });
  await ca.roa("a.roa", 64496, ["192.0.2.0/24", "203.0.113.0/24"], life(300 * DAY));
  const aspa = await ca.aspa("a.asa", 64496, [64500], life(300 * DAY));
  const { tal, mirror, time } = await world.write();
  const [alertmanager, smtp, bgpPort] = [
    await startAlertmanager(t),
    await startSmtp(t),
    await freePort(),
  ];

  const slurm = fileWith(slurmText());
  const config =
    fileWith(`tal = "${tal}"\nmirror = "${mirror}"\ntime = "${new Date(time * 1000).toISOString()}"
    slurm = "${slurm}"\nrefresh = 1\nincident-hold = 2\nbmp = "127.0.0.1:0"\nneighbor-role = ["64500=provider", "64502=customer"]
    [[network]]\nname = "ours"\nasns = [64496]\nprefixes = ["198.18.0.0/22"]\nupstreams = [64500]
    [[notify]]\nname = "alerts"\nurl = "${alertmanager.url}"\nformat = "alertmanager"
    [[notify]]\nname = "mail"\nmail = "noc@example.net"\nfrom = "cache@example.net"\nsmtp = "127.0.0.1:${smtp.port}"`);
  const cache = await serve(t, ["--config", config]);
  await cache.ready();
  const peers = [
    { asn: 64500, address: "127.0.0.2" },
    { asn: 64502, address: "127.0.0.3" },
  ];
  const bmpPort = cache.listeners.find(({ name }) => name === "bmp").port;
  const [, goBgp] = Object.entries(bmpRouters).find(([name]) => name.startsWith("GoBGP"));
  const router = await goBgp.start(t, { bgpPort, bmpPort, peers });
  const [provider, customer] = await Promise.all(peers.map((it) => startSpeaker(t, bgpPort, it)));

  const expected = { firing: [], resolved: [] };
  async function arrives(status, ...kinds) {
    expected[status] = [...expected[status], ...kinds].sort();
    for (const receiver of [alertmanager, smtp]) {
      await until(
        `${kinds} ${status}`,
        () => receiver.kinds(status).length >= expected[status].length,
        90,
      );
      assert.deepEqual(receiver.kinds(status), expected[status]);
    }
  }
  const staged = [
    ["foreign-origin", provider, "198.18.1.0/24", [64500, 64666]],
    ["more-specific", provider, "198.18.2.0/24", [64500, 64496]],
    ["route-invalid", provider, "203.0.113.0/25", [64500, 64496]],
    ["forged-path", provider, "192.0.2.0/24", [64500, 64666, 64496]],
    ["leak", customer, "198.51.100.0/24", [64502, 64500, 64499]],
  ];
  for (const [, speaker, prefix, path] of staged) speaker.write(announcement(prefix, path));
  await arrives("firing", ...staged.map(([kind]) => kind));
  assert.match(smtp.stdout(), /Accepted by our routers: yes/);
  for (const [, speaker, prefix] of staged) speaker.write(withdrawal(prefix));
  await arrives("resolved", ...staged.map(([kind]) => kind));

  ca.remove(aspa);
  const added = [
    await ca.roa("theirs.roa", 64666, ["192.0.2.128/25"], life(300 * DAY)),
    await ca.roa("soon.roa", 64496, ["192.0.2.0/25"], life(DAY)),
  ];
  await world.write();
  writeFileSync(slurm, "{");
  await router.stop();
  const others = ["cache-unhealthy", "expiring", "feed-lost", "foreign-roa", "payload-lost"];
  await arrives("firing", ...others);
  ca.remove(added[0]);
  await ca.roa("soon.roa", 64496, ["192.0.2.0/25"], life(300 * DAY));
  await ca.aspa("a.asa", 64496, [64500], life(300 * DAY));
  await world.write();
  writeFileSync(slurm, slurmText());
  await goBgp.start(t, { bgpPort: await freePort(), bmpPort, peers });
  await arrives("resolved", ...others);
  await arrives("firing");
});
