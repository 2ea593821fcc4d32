// The page must not say what is not so.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { currentTime } from "#pathlet/base/time";
import { bgpsecAttribute, bgpsecUpdate, secured } from "../support/bgpsec.js";
import { announce, endOfRib, LOCAL_AS, monitored, peerUp, withdraw } from "../support/bmp-wire.js";
import { openPage, startBrowser } from "../support/browser.js";
import { serve, startDemo } from "../support/cli.js";
import { runMonitor } from "../support/monitor.js";
import { freePort } from "../support/peers.js";
import { exportFile, exportOf, PREFIX, send } from "../support/routes.js";
import { startDaemon } from "../support/rsync-daemon.js";
import { runService } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { until } from "../support/until.js";
import { createWorld } from "../support/world.js";

const browser = await startBrowser({ after });
const open = (...args) => openPage(browser, ...args);
const peer = { asn: 2, address: "198.51.100.2" };

/** Of the route that is open, as a list would show them. */
const verdictsOn = (page) =>
  page
    .locator(".verdict .title")
    .evaluateAll((all) =>
      all.map((it) => Array.from(it.children, (part) => part.textContent).join(" ")),
    );

test("each link of each view of the demo leads to the verdicts and counts that it stood beside", async (t) => {
  const { url } = await startDemo(t);
  const { page, text } = await open(t, url);
  await until("the demo's incidents", async () => {
    const { total } = await (await fetch(`${url}/api/v1/incidents?state=resolved`)).json();
    return total > 0;
  });
  /** By address: what each link to it has promised. */
  const promises = new Map([
    ["", []],
    ["?view=what-if&expired=rsync://localhost/rpki/", []],
  ]);
  const pages = new Map();
  for (const address of promises.keys()) {
    await page.evaluate((href) => {
      document.querySelector("main").ariaBusy = "true";
      document.body.appendChild(Object.assign(document.createElement("a"), { href })).click();
      document.body.lastChild.remove();
    }, `./${address}`);
    await page.waitForSelector('main[aria-busy="false"]');
    pages.set(address, {
      shown: await text(),
      verdicts: await verdictsOn(page),
      rows: await page.locator("tbody tr").count(),
    });
    const links = await page.locator('main a[href^="./"], nav a:visible').evaluateAll((all) =>
      all.map((it) => ({
        to: it.search,
        label: it.textContent,
        badges: it.search.includes("route=")
          ? Array.from(
              it.closest("tr")?.querySelectorAll(".badges .badge") ?? [],
              (badge) => badge.textContent,
            )
          : [],
      })),
    );
    // Each object has a what-if of its own, and those add nothing new.
    for (const link of links.filter(({ to }) => !/expired=.*\.(cer|mft).*route=/.test(to)))
      promises.set(link.to, [...(promises.get(link.to) ?? []), { ...link, from: address }]);
  }
  let [counts, routes] = [0, 0];
  for (const [address, { shown, verdicts, rows }] of pages) {
    assert.doesNotMatch(
      shown,
      /^No answer|^Not understood|filter is mended|undefined|NaN|\[object/,
      address,
    );
    for (const { label, badges, from } of promises.get(address)) {
      const where = `"${label}" at ${from} leads to ${address}: ${shown}`;
      // The demo's brief hijack has been withdrawn.
      if (address.includes("route=192.0.2.128/25")) assert.match(shown, /no longer reports it/);
      else if (badges.length > 0)
        assert.deepEqual(
          badges.filter((it) => !verdicts.includes(it)),
          [],
          where,
        );
      routes += Math.sign(badges.length);
      const [, count] = /^(\d+)( [a-z ']+)?$/i.exec(address.includes("route=") ? "" : label) ?? [];
      if (count === undefined) continue;
      counts++;
      if (count === "0")
        assert.match(shown, /None found|No \w+ matches|No router is|0 failing/, where);
      else
        assert.ok(
          new RegExp(` ${count} (routes? found|found|changes?|intents?)\\b`).test(shown) ||
            rows === Number(count),
          where,
        );
    }
  }
  assert.ok(pages.size > 150 && counts > 40 && routes > 40, `${pages.size} ${counts} ${routes}`);
});

test("a live route opens with its signatures, also from a what-if, and says when it has gone", async (t) => {
  const monitor = await runMonitor(t, { keys: [1, 2] });
  const router = await monitor.router("a, b");
  const { fcAttribute } = send([1, { localAs: 2, key: "retired" }], LOCAL_AS);
  const other = { ...peer, address: "198.51.100.3" };
  await router.send([
    ...[peer, other].flatMap((it) => [peerUp(it), endOfRib(it)]),
    announce(peer, PREFIX, [2, 1], fcAttribute),
    monitored(other, bgpsecUpdate(bgpsecAttribute(secured([1, 2], LOCAL_AS)))),
  ]);
  const { page, text, follow, region, barriers } = await open(t, `${monitor.url}/?view=routes`);
  const pathOf = (place, address) =>
    region(place).locator("tr", { hasText: address }).getByRole("link", { name: "2 1" });
  await follow(pathOf("Live routes", other.address));
  assert.match(await text("BGPsec"), /^BGPsec valid/);
  await page.goBack();
  await follow(pathOf("Live routes", peer.address));
  assert.match(await text(), /fails 1 of 5 checks .* FC-BGP not-valid/);
  assert.deepEqual(await barriers(), []);
  await router.send([withdraw(peer, PREFIX)]);
  await page.getByText("no longer reports it").waitFor();

  await follow(page.getByRole("link", { name: "What if" }));
  await page.getByLabel("Its text").fill(slurmText({ bgpsecFilters: [{ asn: 1 }] }));
  await follow(page.getByRole("button", { name: "Try the file" }));
  await follow(pathOf("Outcome", other.address));
  assert.match(await text(), /If your SLURM file were loaded\..* BGPsec not-valid/);
});

test("when the only router drops, its routes are unknown, and not none", async (t) => {
  const monitor = await runMonitor(t, { vrps: [[PREFIX, 24, 1]] }, { watch: ["AS1"] });
  const router = await monitor.router("edge");
  await router.send([peerUp(peer), announce(peer, PREFIX, [2, 9]), endOfRib(peer)]);
  const { page, text, visit } = await open(t, monitor.url);
  const tile = page.locator(".tiles .card", { hasText: "Failing routes" });
  assert.equal(await tile.locator("dd").innerText(), "1");
  router.socket.destroy();
  await tile.getByText("not known").waitFor();
  for (const address of ["view=network", "view=routes", "view=incidents", "q=AS1"]) {
    await visit(address);
    assert.match(await text(), /No routes are coming from edge, so what is not listed/, address);
  }
  await visit("view=routers");
  assert.match(await text(), /down .*not known not known/);
});

test("a cache that hangs turns red, and the page follows it soon after it wakes", async (t) => {
  const upstream = exportFile({ vrps: [[PREFIX, 24, 1]] });
  const cache = await serve(t, ["--upstream", upstream, "--refresh", "1"]);
  await cache.ready();
  const { page } = await open(t, `${cache.url}/?q=AS1`);
  await page.waitForTimeout(1000);
  process.kill(cache.pid, "SIGSTOP");
  await page.locator("#health").getByText("no answer").waitFor({ timeout: 60_000 });
  writeFileSync(
    upstream,
    exportOf({
      vrps: [
        [PREFIX, 24, 1],
        ["10.0.0.0/8", 8, 1],
      ],
    }),
  );
  process.kill(cache.pid, "SIGCONT");
  await page.getByRole("link", { name: "2 VRPs" }).waitFor({ timeout: 18_000 });
});

test("of two trust anchors one fails; a repository that rsync cannot fetch shows what depends on it, and until when", async (t) => {
  const port = await freePort();
  const base = `rsync://127.0.0.1:${port}/repo/`;
  const [world, lost] = [
    await createWorld({ base, time: currentTime() }),
    await createWorld({ base: "rsync://127.0.0.1:1/repo/", name: "lost" }),
  ];
  await (await world.ta.child("ca")).roa("a.roa", 7, "10.0.0.0/8");
  const { tal, mirror } = await world.write();
  const daemon = await startDaemon(t, port, { repo: join(mirror, `127.0.0.1:${port}/repo`) });
  const tals = [tal, (await lost.write()).tal];
  const { url, cache } = await runService(t, { tal: tals, allowPrivateHosts: true });
  const { page, text, follow, region, barriers } = await open(t, url);
  assert.match(await text("Health"), /degraded.*The trust anchor lost gives nothing/);
  assert.match(await text("Trust anchors"), /lost gives nothing .*/);
  assert.match(await text("Trust anchors"), /ta ok 1 2 current/);

  await daemon.stop();
  await cache.refresh();
  await follow(page.getByRole("navigation").getByRole("link", { name: "Repositories" }));
  await follow(region("Repositories").getByRole("link", { name: base, exact: true }));
  assert.match(await text(), /the stored copy is in use.* runs out in \d+ \w+\./);
  assert.match(
    await text("What depends on it"),
    /AS7 such as 10\.0\.0\.0\/8 1 .* ca\.mft Manifest at/,
  );
  assert.doesNotMatch(await text(), /not in force/);
  assert.deepEqual(await barriers(), []);
});

test("a what-if names its question, follows the routes, and Back shows the earlier one with its own outcome", async (t) => {
  const monitor = await runMonitor(t, {});
  const router = await monitor.router();
  await router.send([peerUp(peer), announce(peer, PREFIX, [2, 1]), endOfRib(peer)]);
  const { page, text, follow, region } = await open(
    t,
    `${monitor.url}/?view=what-if&action=add&prefix=192.0.0.0/16&asn=9`,
  );
  const first =
    /If a ROA for 192\.0\.0\.0\/16 and AS9 were published: Of \d routes?, (\d) would newly/;
  assert.equal(first.exec(await text("Outcome"))[1], "1");
  await page.getByLabel("Its text").fill(slurmText());
  await follow(page.getByRole("button", { name: "Try the file" }));
  assert.match(await text("Outcome"), /If your SLURM file were loaded: Of 1 route, 0 would/);
  await page.goBack();
  await region("Outcome").getByText("If a ROA").waitFor();
  await router.send([announce(peer, "192.0.3.0/24", [2, 1])]);
  await until("the outcome follows", async () => first.exec(await text("Outcome"))[1] === "2");
  await page.goForward();
  await region("Outcome").getByText("If your SLURM file").waitFor();
  assert.equal(await page.getByLabel("Its text").inputValue(), slurmText());
});

test("my network has all of 450 resources, and a manifest for each AS that hangs on it", async (t) => {
  const world = await createWorld({ time: currentTime() });
  for (const asn of [1, 2]) await world.ta.roa(`${asn}.roa`, asn, `10.${asn}.0.0/16`);
  const { tal, mirror } = await world.write();
  const watch = Array.from({ length: 450 }, (_, i) => `AS${i + 1}`);
  const { url } = await runService(t, { tal: [tal], mirror, watch });
  const { page, text, follow, region } = await open(t, `${url}/?view=network`);
  assert.match(await text("Watched"), /Show more \(440 left\)/);
  assert.match(await text(), /first 50 of 450 resources only/);
  for (const row of [0, 1]) {
    await follow(region("Watched").locator("tbody tr").nth(row).locator("a:has(time)"));
    assert.match(await text("Soonest first"), new RegExp(`AS${row + 1} such as .* ta\\.mft`));
    await page.goBack();
  }
});

test("the chart keeps the depth of a dip that is over within its minute", async (t) => {
  const vrps = Array.from({ length: 9 }, (_, i) => [`10.${i}.0.0/16`, 16, 1]);
  await until("a minute with time left", () => currentTime() % 60 < 45);
  const monitor = await runMonitor(t, { vrps }, { historyDays: 1 });
  for (const length of [8, 2, 7, 9]) {
    const second = currentTime();
    await until("the next second", () => currentTime() > second);
    await monitor.setTable({ vrps: vrps.slice(0, length) });
  }
  const { page } = await open(t, monitor.url);
  const [{ counts }] = JSON.parse(await page.locator("count-chart").getAttribute("data-series"));
  assert.deepEqual([Math.min(...counts), counts.at(-1)], [2, 9]);
});
