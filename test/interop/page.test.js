import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { bgpsecAttribute, secured } from "../support/bgpsec.js";
import { openPage, phone, startBrowser } from "../support/browser.js";
import { startDemo } from "../support/cli.js";
import { connectRouter } from "../support/router.js";
import { routerOutputs } from "../support/router-outputs.js";
import { scratch } from "../support/scratch.js";
import { runService, writeUpstream } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { createWorld } from "../support/world.js";

const browser = await startBrowser({ after });
const { url: demoUrl, rtr: demoRtr } = await startDemo({ after });

const open = (...args) => openPage(browser, ...args);

test("the overview shows health first, and leads to the routers and the repositories", async (t) => {
  await (await connectRouter(t, demoRtr)).reset(1);
  const { page, text, follow } = await open(t, demoUrl);
  assert.match(await text(), /^Overview Health serving Routers get serial \d+/);
  assert.match(await text("Trust anchors"), / ok /);
  assert.match(
    await text("Expiring soonest"),
    /AS644\d\d.* such as \S+\/\d+.* in \d+ days \S+\.mft Manifest at localhost/,
  );
  assert.match(await text("Findings"), /fc\.as-not-held error 1/);
  await follow(
    page.locator(".tiles .card", { hasText: "Routers" }).getByRole("link", { name: "1" }),
  );
  assert.match(await text(), /127\.0\.0\.1 TCP, version 1 current.* demo-edge/);
  await follow(page.getByRole("navigation").getByRole("link", { name: "Repositories" }));
  assert.match(await text("Repositories"), /notification\.xml (ok|fetching) RRDP/);
  assert.equal(await page.locator("nav [aria-current]").innerText(), "Repositories");
});

test("by keyboard alone: from an AS to its rejected object, its chain, and back", async (t) => {
  const { page, region, text, search, follow } = await open(t, demoUrl);
  await search("as64499");
  assert.match(await text("Also looked for"), /AS64499 has no valid FC object/);
  assert.equal(await page.locator(":focus").innerText(), "AS64499");
  await follow(region("Findings").getByRole("link", { name: /\.for$/ }));
  assert.match(await text(), /\.for not in force/);
  assert.match(await text("Findings"), /error .* §\S+ · fc\.as-not-held/);
  assert.match(
    await text("Chain from the trust anchor"),
    /Trust anchor expires in .* CA expires .* FC object \(this one\)$/,
  );
  await page.goBack();
  await region("Also looked for").waitFor();
  assert.equal(await page.locator("#search input").inputValue(), "as64499");
});

test("an AS shows its intents as a picture, with its keys, ASPA and VRPs", async (t) => {
  const { page, text, search } = await open(t, `${demoUrl}/?q=AS64498`);
  const rows = (await page.locator(".intent").allInnerTexts()).map((it) => it.replace(/\s+/g, " "));
  assert.equal(
    rows[2],
    "From previous hops AS64502 AS64498 To next hops AS64501 Only routes that originate in AS64502",
  );
  assert.match(rows[0], /^Its own routes AS64498 /);
  await search("64496");
  assert.match(await text("ASPA providers"), /AS64500 From rsync:/);
  assert.match(await text("Router keys"), /[0-9A-F]{40}/);
  assert.match(await text("VRPs"), /192\.0\.2\.0\/24 \/24 /);
});

test("a route shows five verdicts and the failing link, and its address can be shared", async (t) => {
  const { page, text, search, follow } = await open(t, demoUrl);
  await search("192.0.2.0/24 64501 64496");
  assert.match(await text("ASPA"), /not checked It needs the neighbour's role/);
  await page.getByLabel("Your AS").fill("64511");
  await page.getByLabel("The neighbour is your").selectOption("customer");
  await follow(page.getByRole("button", { name: "Verify" }));
  assert.equal(page.url(), `${demoUrl}/?q=192.0.2.0/24+64501+64496&local=64511&role=customer`);

  const shared = await open(t, page.url());
  assert.deepEqual(await shared.page.locator(".verdict .badge").allInnerTexts(), [
    "valid",
    "invalid",
    "invalid",
    "unsigned",
    "unsigned",
  ]);
  assert.equal(await shared.page.locator(".hop.failing").count(), 0, "AS64496 is the victim");
  assert.match(
    await shared.page.locator(".hop:has-text('AS64496') + .link.failing").innerText(),
    /ASPA\s+Intents/,
  );
  assert.match(await shared.text("The nearest intent of AS64496"), /AS64500 lacks AS64501/);
  await search("192.0.2.0/24 64500 64500 64496");
  assert.equal(await page.locator(".failing").count(), 0);
  assert.match(await text(), /AS64500 ×2 neighbour AS64511 you/, "the tab keeps the local AS");
  await search("192.0.2.0/25 64500 {64496,64497}");
  assert.match(await page.locator(".hop.failing").innerText(), /\{AS64496, AS64497\}/);
  await search("192.0.2.0/25 64500 64496");
  assert.match(await text("VRPs that cover the prefix"), /AS64496 .* too specific/);
});

test("a route's BGPsec_PATH is judged, and shown hop by hop", async (t) => {
  const { page, text, follow } = await open(t, `${demoUrl}/?q=192.0.2.0/24+64496&local=64500`);
  // The demo has certified no key of ours.
  const attribute = bgpsecAttribute(secured([64496], 64500)).toString("hex");
  await page.getByLabel("BGPsec_PATH attribute, in hex").fill(attribute);
  await follow(page.getByRole("button", { name: "Verify" }));
  assert.match(await text(), /fails 1 of 5 checks/);
  assert.match(await text("Hop by hop"), /BGPsec.* invalid AS64496 has no router key with SKI/i);
  assert.match(await page.locator(".link.failing").innerText(), /BGPsec/);
});

test("a path of one AS with no prefix is verified, and not taken for a search for that AS", async (t) => {
  const { page, text, follow } = await open(t, `${demoUrl}/?q=64500+64496`);
  await page.getByLabel("AS path, neighbour first").fill("64496");
  await page.getByLabel("Your AS").fill("64501");
  await follow(page.getByRole("button", { name: "Verify" }));
  assert.match(await text(), /^AS path fails 1 of 5 checks/);
});

test("every answer from a table in trouble says so", async (t) => {
  const upstream = writeUpstream({ roas: [{ asn: 1, prefix: "10.0.0.0/8", maxLength: 8 }] });
  const { url, cache } = await runService(t, { upstream });
  const { text, search } = await open(t, `${url}/?q=AS1`);
  assert.doesNotMatch(await text(), /out of date/);
  writeFileSync(upstream, "{");
  await cache.refresh();
  for (const typed of ["AS1", "10.0.0.0/8", "10.0.0.0/8 2 1"]) {
    await search(typed);
    assert.match(await text(), /may be out of date or incomplete\. The last refresh failed/);
  }
});

test("a prefix leads to its ROA, and a wrong search is told why", async (t) => {
  const { region, text, search, follow } = await open(t, `${demoUrl}/?q=192.0.2.77`);
  await follow(region("VRPs that cover it").getByRole("link", { name: /\.roa$/ }));
  assert.match(await text(), /\.roa in force/);
  assert.match(await text("Contents"), /192\.0\.2\.0\/24/);
  await search("rsync://localhost/rpki/fc/fc.mft");
  await follow(region("Contents").getByRole("link", { name: "AS64496.for" }));
  assert.match(await text(), /^AS64496\.for in force/);
  for (const [typed, message] of [
    ["192.0.2.1/24", /did you mean 192\.0\.2\.0\/24/],
    ["AS4294967296", /not an AS number/],
    ["hello", /not an AS, a prefix/],
    ["rsync://nowhere.test/a.roa", /No object is known/],
  ]) {
    await search(typed);
    assert.match(await text(), message);
  }
});

test("an AS with 7,000 neighbours stays small until asked, and any neighbour can be found", async (t) => {
  const neighbours = Array.from({ length: 7000 }, (_, i) => 100_000 + i);
  const own = neighbours.map((asn) => ({
    previousASes: [asn],
    nexthopASes: [1],
    originASes: [asn],
  }));
  const intents = [
    { previousASes: [2, ...neighbours], nexthopASes: neighbours, originASes: [] },
    ...own,
  ];
  const roas = neighbours
    .slice(0, 150)
    .map((_, i) => ({ asn: 7, prefix: `10.${i}.0.0/16`, maxLength: 16 }));
  const { url } = await runService(t, {
    upstream: writeUpstream({ roas, forwarding_commitments: [{ asid: 7, intents }] }),
  });
  const { page, region, text, overflow } = await open(t, `${url}/?q=AS7`, phone);
  assert.ok((await page.locator("main *").count()) < 1000);
  await page.getByLabel("Find a neighbour").fill("AS106999");
  await page.locator(".marked").first().waitFor();
  assert.match(await text("Routing intents"), /AS106999 is in 2 of 7,001 intents/);
  assert.equal(await page.locator(".marked").count(), 4);
  await region("VRPs").getByText("Show more").press("Enter");
  await region("VRPs").locator("tbody tr").nth(49).waitFor();
  await page.goto(`${url}/?q=AS7&_nexthopASes 0=7000`);
  await page.locator(".nexthopASes").first().getByText("6,751 to 7,000").waitFor();
  assert.equal(await overflow(), 0);
});

test("without a table the page says why, and turns into the overview when one comes", async (t) => {
  const upstream = join(scratch(), "late.json");
  const { url, cache } = await runService(t, { upstream });
  const { page, text } = await open(t, url);
  assert.match(await text(), /no table yet.*The last refresh failed: .*late\.json/);
  const search = await open(t, `${url}/?q=AS1`);
  assert.match(await search.text(), /^No table yet/);
  writeUpstream({ roas: [{ asn: 1, prefix: "10.0.0.0/8", maxLength: 8 }] }, upstream);
  await cache.refresh();
  await search.region("VRPs").waitFor({ timeout: 20_000 });
  await page.locator("main").getByText("serving", { exact: true }).waitFor();
});

test("markup in a URI, a certificate's name or a SLURM file stays text", async (t) => {
  const markup = "<img src=x onerror=alert(1)>";
  const world = await createWorld();
  const named = await world.ta.child("named", { commonName: markup });
  await world.ta.roa("a.roa", 64496, ["192.0.2.0/24"]);
  const misplaced = await world.ta.child("misplaced", {
    notify: `https://rpki.test/"'><i>.xml`,
    directory: "rsync://rpki.test/<i>x/",
  });
  const { tal, mirror, time } = await world.write();
  const slurm = join(scratch(), `${markup}.slurm`);
  const assertion = { asn: 64496, prefix: "198.51.100.0/24", comment: markup };
  const aspaAssertions = [{ customerAsn: 64496, providerAsns: [1], comment: "<i>why</i>" }];
  writeFileSync(
    slurm,
    slurmText({ prefixFilters: [{ asn: 64496 }], prefixAssertions: [assertion], aspaAssertions }),
  );
  const { url, cache } = await runService(t, { tal: [tal], mirror, time, slurm: [slurm] });
  const { page, text, search } = await open(t, url);
  for (const [typed, shown] of [
    [named.uri, markup],
    ["192.0.2.0/24", `a local exception filters it out. See ${slurm}`],
    [misplaced.uri, "<i>x"],
    [`rsync://rpki.test/${markup}\u202e`, `${markup}\\u{202e}`],
    [`64500 ${markup}`, "<img"],
    ["AS64496", `${markup}.slurm: <i>why</i>`],
  ]) {
    await search(typed);
    assert.ok((await text()).includes(shown), await text());
    assert.equal(await page.locator("main img, main i").count(), 0);
  }
  writeFileSync(slurm, slurmText({ prefixAssertions: [{ ...assertion, comment: [markup] }] }));
  await cache.reload();
  await search(" ");
  assert.ok((await text()).includes(`${markup}.slurm line 1`), await text());
  assert.equal(await page.locator("main img").count(), 0);
});

test("a router's output can be pasted, and the page says how it was read", async (t) => {
  const permissions = ["clipboard-read", "clipboard-write"];
  const { page, text, search, follow } = await open(t, `${demoUrl}/?q=64500+64496`, {
    permissions,
  });
  const paste = async (output) => {
    await page.evaluate((it) => navigator.clipboard.writeText(it), output);
    await page.locator("#search input").press("ControlOrMeta+v");
    await page.waitForSelector('main[aria-busy="false"]');
  };
  await search("192.0.2.0/24 AS path: [64511] 64500 64496 I, validation-state: valid");
  assert.match(await text(), /Read as 192.0.2.0\/24 64500 64496\. \[64511\] is Junos's local AS/);
  assert.match(await text("Origin"), /AS64496 may originate/);

  await search("192.0.2.0/24 [64511] 64500 64496 ?");
  assert.match(await text(), /Not understood \[64511\] could be Junos's local AS/);
  await page.getByLabel("Your AS").fill("64511");
  await follow(page.getByRole("button", { name: "Verify" }));
  assert.match(await text(), /Read as 192.0.2.0\/24 64500 64496\./);

  await paste(routerOutputs["IOS's show ip bgp"].text);
  assert.match(await text(), /3 routes .* 192.0.2.0\/24 64500 64496 192.0.2.0\/24 64501 64496/);
  await follow(page.getByRole("link", { name: "192.0.2.0/24 64501 64496" }));
  assert.match(await text(), /Route to 192.0.2.0\/24 fails/);

  await paste(routerOutputs["OpenBGPD's details"].text);
  assert.equal(await page.locator("#search input").inputValue(), "192.0.2.0/24 64500 64496");
  await search("192.0.2.0/24 64500 <b>x</b>");
  assert.match(await text(), /Not understood/);
});

test("a revoked ROA is explained in the views of its prefix, its AS, its URI and a route", async (t) => {
  const world = await createWorld();
  await world.ta.roa("kept.roa", 2, "11.0.0.0/8");
  const roa = await world.ta.roa("a.roa", 1, "10.1.0.0/16");
  const { tal, mirror, time } = await world.write();
  const { cache, url } = await runService(t, { tal: [tal], mirror, time });
  world.ta.revoke(roa);
  world.ta.remove(roa);
  await world.write();
  await cache.refresh();
  const { text, search } = await open(t, url);
  const why =
    /withdrawn VRP 10\.1\.0\.0\/16-16 AS1\. Its certificate is on the CRL\. .*a\.roa .*revoked/;
  for (const words of ["10.0.0.0/8", "AS1", roa.uri]) {
    await search(words);
    assert.match(await text("History"), why);
  }
  await search("10.1.0.0/16 1");
  assert.match(await text("Not in the table"), why);
});
