// The page as a console that stays open: its views, its updates, and its forms.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import Sqlite from "better-sqlite3";
import { currentTime } from "#pathlet/base/time";
import { announce, peerUp } from "../support/bmp-wire.js";
import { openPage, phone, startBrowser, walkViews } from "../support/browser.js";
import { startDemo } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { bmpListener, withFeeds } from "../support/monitor.js";
import { scratch } from "../support/scratch.js";
import { runService, writeUpstream } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { until } from "../support/until.js";
import { createWorld } from "../support/world.js";

const browser = await startBrowser({ after });
const { url: demoUrl } = await startDemo({ after });
const open = (...args) => openPage(browser, ...args);
const demo = async (path) => (await fetch(`${demoUrl}/api/v1/${path}`)).json();
const MARKUP = "<img src=x onerror=alert(1)>";

for (const [name, options] of Object.entries({
  "wide and light": {},
  "narrow and dark": { ...phone, colorScheme: "dark" },
})) {
  test(`every view of the demo passes axe-core and fits the screen, ${name}`, async (t) => {
    const tab = await open(t, demoUrl, options);
    const [{ uri }] = (await demo("findings")).findings;
    const [{ uri: roa }] = (await demo("roas?prefix=192.0.2.0/24")).roas;
    const [{ ski }] = (await demo("router-keys")).routerKeys;
    const searches = [
      "AS64496",
      "AS64499",
      "2001:db8::/32",
      uri,
      roa,
      ski,
      "localhost",
      "192.0.2.0/24 1 2 3 4 5 6 64501 64496",
    ];
    await walkViews(tab, [
      ...searches.map((q) => `q=${encodeURIComponent(q)}`),
      "q=192.0.2.0/24+64501+64496&local=64511&role=customer",
      "view=what-if&plan=64500",
      "view=plan&asn=64499",
      "view=route&route=192.0.2.0/24,203.0.113.2,post-policy,,,127.0.0.1&path=64501+64496",
      "view=what-if&action=remove&prefix=192.0.2.0/24&asn=64496",
    ]);
    const background = await tab.page.evaluate(
      "getComputedStyle(document.documentElement).backgroundColor",
    );
    assert.equal(
      background.match(/\d+/g).every((channel) => channel < 40),
      options.colorScheme === "dark",
    );
  });
}

test("the search takes a host, a file's name and an SKI, and each of its examples finds something", async (t) => {
  const { page, region, text, search } = await open(t, demoUrl);
  const examples = await region("What to search for").getByRole("link").allInnerTexts();
  const answers = [
    /^AS\d+ \d+ VRP/,
    /VRPs that cover it Prefix/,
    /^Route to .* may originate/,
    /\.cer in force/,
    /^localhost Repositories .*notification\.xml.* CAs that publish there/,
    /^Key .* Router keys AS /,
  ];
  assert.equal(examples.length, answers.length);
  for (const [i, example] of examples.entries()) {
    await search(example);
    assert.match(await text(), answers[i]);
  }
  const { fields, uri } = await demo(`objects?uri=${(await demo("locate?file=fc.cer")).uris[0]}`);
  await search(fields.ski.toLowerCase().match(/../g).join(":"));
  assert.equal(await text("CA certificates"), `CA certificates ${uri}`);
  await search("AS64496.for");
  assert.match(await text("State"), /Expires in /);
  assert.match(await text("Live routes"), /64501 64496 .* Intents invalid/);
  assert.equal(await page.locator("nav [aria-current]").count(), 0);
});

test("what-if tries a ROA, an expiry and a SLURM file, and says what is wrong with one", async (t) => {
  const { page, text, follow, region } = await open(t, `${demoUrl}/?view=what-if`);
  const press = (name) => follow(page.getByRole("button", { name }));
  await page.getByLabel("Prefix", { exact: true }).fill("198.51.100.128/25");
  await page.getByLabel("Origin AS").fill("AS64499");
  await press("Try the ROA");
  assert.match(
    await text("Outcome"),
    /0 would newly fail a check, 1 would be mended.* mended Origin was invalid 198\.51\.100\.128\/25/,
  );
  await page.getByLabel("A manifest, a CA certificate").fill("rsync://localhost/rpki/");
  await press("Try the expiry");
  assert.match(await text("Outcome"), /1 would newly fail.* broken .*FC-BGP not-valid/);

  const hijack = slurmText({
    prefixFilters: [{ prefix: "192.0.2.0/24" }],
    prefixAssertions: [{ asn: 1, prefix: "192.0.2.0/24" }],
  });
  await page.getByLabel("Or read it from").setInputFiles(fileWith(hijack, "a.slurm"));
  await until("the file is read", () => page.getByLabel("Its text").inputValue());
  await press("Try the file");
  await region("Outcome").getByText("2 would newly fail").waitFor();
  await page.getByLabel("Its text").fill("{\n]");
  await press("Try the file");
  await region("Outcome").getByText("line 2").waitFor();
});

const vrpsOf = (asn, from, to, ta = "north") =>
  Array.from({ length: to - from }, (_, i) => ({
    asn,
    prefix: `10.${from + i}.0.0/16`,
    maxLength: 16 + ((from + i) % 3),
    ta,
  }));

test("a change arrives with no reload, and the focus, the scroll, an opened list and typed text stay", async (t) => {
  const upstream = writeUpstream({ roas: vrpsOf(1, 10, 210) });
  const { url, cache } = await runService(t, { upstream });
  const { page, region } = await open(t, `${url}/?view=vrps`);
  await page.getByLabel("Origin AS").fill("half typed");
  await page.getByRole("button", { name: "Show more" }).click();
  const link = region("The list").getByRole("link", { name: "10.100.0.0/16" });
  await link.focus();
  await page.evaluate("globalThis.notReloaded = true");
  const before = await link.boundingBox();

  writeUpstream({ roas: vrpsOf(1, 5, 210) }, upstream);
  await cache.refresh();
  // Sooner than the page would look by itself.
  await page.getByText("205 found").waitFor({ timeout: 8000 });
  assert.equal(await page.locator(":focus").innerText(), "10.100.0.0/16");
  assert.ok(Math.abs((await link.boundingBox()).y - before.y) < 2);
  assert.equal(await page.locator("tbody tr").count(), 125);
  assert.equal(await page.getByLabel("Origin AS").inputValue(), "half typed");
  assert.equal(await page.evaluate("notReloaded"), true);
});

test("a page whose cache has gone says that what it shows is old, until the cache is back", async (t) => {
  const [upstream, dataDir] = [writeUpstream({ roas: vrpsOf(1, 0, 2) }), scratch()];
  const { url, close } = await runService(t, { upstream, dataDir });
  const { page, text } = await open(t, `${url}/?q=AS1`);
  await close();
  await page.getByRole("alert").getByText("The cache does not answer").waitFor();
  assert.equal(await page.locator("#health").innerText(), "no answer");
  assert.match(await text(), /^AS1 2 VRPs/);
  writeUpstream({ roas: vrpsOf(1, 0, 3) }, upstream);
  await runService(t, {
    upstream,
    dataDir,
    http: [{ transport: "tcp", host: "127.0.0.1", port: Number(new URL(url).port) }],
  });
  await page.getByRole("link", { name: "3 VRPs" }).waitFor();
  assert.equal(await page.getByRole("alert", { includeHidden: true }).innerText(), "");
});

test("an AS's VRPs are counted, filtered and sorted", async (t) => {
  const { url } = await runService(t, {
    upstream: writeUpstream({ roas: [...vrpsOf(1, 0, 150), ...vrpsOf(2, 0, 5)] }),
  });
  const { page, text } = await open(t, `${url}/?q=AS1`);
  assert.match(await text(), /^AS1 150 VRPs/);
  assert.deepEqual(await page.locator("main h2").allInnerTexts(), ["VRPs", "Also looked for"]);
  const shows = (pattern) => until(String(pattern), async () => pattern.test(await text("VRPs")));
  await page.getByLabel("Filter").pressSequentially("10.14");
  await shows(/11 of 150 match/);
  await page.getByLabel("Sort by").selectOption("Loosest maximum length");
  await shows(
    /Expires 10\.14\.0\.0\/16 \/18 north never 10\.140\.0\.0\/16 \/18 north never 10\.143\./,
  );
  await page.getByLabel("Filter").fill("10.77.3.4");
  await shows(/1 of 150 match.* 10\.77\.0\.0\/16/);
});

test("the overview names the upstream, the exceptions, a frozen time and the next refresh", async (t) => {
  const upstream = writeUpstream({ roas: vrpsOf(1, 0, 3) });
  const slurm = fileWith(slurmText({ prefixFilters: [{ prefix: "10.1.0.0/16" }] }));
  const { url } = await runService(t, {
    upstream,
    slurm: [slurm],
    time: currentTime(),
    refresh: 600,
  });
  const { text, follow, region } = await open(t, url);
  assert.match(await text(), /^The clock is frozen/);
  const facts = await text("This cache");
  assert.ok(
    facts.includes(`Another cache: ${upstream}`) && facts.includes(`${slurm}: 1 change`),
    facts,
  );
  assert.match(facts, /Next refresh in 10 minutes/);
  await follow(region("This cache").getByRole("link", { name: "1 change" }));
  assert.match(await text(), /VRP 10\.1\.0\.0\/16-17 AS1 removed/);
});

test("a loss shows with its size and cause, in the chart and in my network, and a route is judged as it was before", async (t) => {
  const world = await createWorld({ time: currentTime() });
  await world.ta.roa("cover.roa", 2, "10.0.0.0/8");
  await world.ta.roa("kept.roa", 1, "11.0.0.0/8");
  const ca = await world.ta.child("customer");
  await ca.roa(
    "big.roa",
    1,
    vrpsOf(1, 0, 150).map(({ prefix }) => prefix),
  );
  const { tal, mirror } = await world.write();
  const routes = [fileWith("10.1.0.0/16 1\n")];
  const { url, cache } = await runService(t, { tal: [tal], mirror, routes, watch: ["AS1"] });
  const { page, text, follow, region, search, barriers } = await open(t, url);
  const first = currentTime();
  await until("the next second", () => currentTime() > first + 1);
  world.ta.remove(ca);
  await world.write();
  await cache.refresh();

  await region("Health").getByText("fewer than the").waitFor();
  assert.match(
    await text("Health"),
    /degraded.* has 150 VRPs fewer than the 152 that it had within the last day\. 150 VRPs withdrawn .*: ca-removed at rsync:\S+customer\.cer/,
  );
  const chart = page.getByRole("img", { name: /^VRPs: \S+ from 152 to 2$/ });
  assert.ok((await chart.locator("canvas").boundingBox()).width > 500);
  assert.deepEqual(await barriers(), []);
  await follow(region("Latest changes").getByRole("link", { name: "150 VRPs" }));
  assert.match(await text("Changes"), /150 changes withdrawn/);

  await follow(page.getByRole("navigation").getByRole("link", { name: "My network" }));
  assert.match(await text("Watched"), /AS1 1 150 not back in /);
  await region("Open incidents").getByText("10.1.0.0/16").first().waitFor();
  assert.deepEqual(await barriers(), []);

  await search("10.1.0.0/16 1");
  assert.match(await text("Origin"), /^Origin invalid/);
  await follow(page.getByRole("link", { name: "judge the route just before" }));
  assert.match(await text(), /Judged by the table that was served at .* Origin valid/);
  await search("kept.roa");
  assert.match(await text("State"), /Expires in .* Set by rsync:\S+\.mft/);
  await search("big.roa");
  assert.match(await text("History"), /withdrawn .* ca-removed/);
});

test("markup in a BMP router's name or in a history detail stays text", async (t) => {
  const [slurm, dataDir] = [join(scratch(), "local.slurm"), scratch()];
  writeFileSync(slurm, slurmText());
  const service = await runService(t, {
    upstream: writeUpstream({ roas: vrpsOf(1, 0, 2, MARKUP) }),
    slurm: [slurm],
    dataDir,
    ...bmpListener,
  });
  const router = await withFeeds(t, service, service.bmp).router(MARKUP, `<i>${MARKUP}`);
  const peer = { asn: 64500, address: "203.0.113.1" };
  await router.send([peerUp(peer), announce(peer, "10.1.0.0/16", [64500, 1])]);
  writeFileSync(slurm, slurmText({ prefixFilters: [{ prefix: "10.1.0.0/16" }] }));
  await service.cache.reload();
  assert.equal((await service.json("/api/v1/history")).total, 1);
  const history = new Sqlite(join(dataDir, "history.sqlite"));
  history.prepare("UPDATE reasons SET detail = ?, uri = ?").run(MARKUP, `rsync://${MARKUP}`);
  history.close();
  const { page, visit, text } = await open(t, service.url);
  for (const [address, region] of [
    ["view=routers", "Routers that report their routes"],
    ["view=routes", "Peers"],
    ["q=10.1.0.0/16", "Live routes"],
    ["q=10.1.0.0/16", "History"],
    ["view=changes", "Changes"],
    ["", "Latest changes"],
  ]) {
    await visit(address);
    assert.ok((await text(region)).includes(MARKUP), `${region}: ${await text(region)}`);
    assert.equal(await page.locator("main img, main i").count(), 0);
  }
  assert.equal(await page.locator("count-chart").getByText(MARKUP).count(), 1);
});
