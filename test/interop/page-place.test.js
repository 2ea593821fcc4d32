// The page must not lose the reader's place.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { openPage, startBrowser } from "../support/browser.js";
import { fileWith } from "../support/files.js";
import { runService, writeUpstream } from "../support/service.js";
import { until } from "../support/until.js";

const browser = await startBrowser({ after });
const vrp = (asn, prefix, ta = "north") => ({
  asn,
  prefix,
  maxLength: Number(prefix.split("/")[1]),
  ta,
});
const roas = [
  ...Array.from({ length: 13_005 }, (_, i) => vrp(1, `10.${i >> 8}.${i & 255}.0/24`)),
  ...Array.from({ length: 30 }, (_, i) => vrp(100 + i, "198.41.0.0/24")),
  vrp(1, "2001:db8::/32", "=south"),
];
const routes = [fileWith("10.0.0.0/24 2 1\n")];
const { url } = await runService({ after }, { upstream: writeUpstream({ roas }), routes });
const permissions = ["clipboard-read", "clipboard-write"];
const open = (t, query) => openPage(browser, t, `${url}/?${query}`, { permissions });

async function paste({ page }, field, text) {
  await page.evaluate((it) => navigator.clipboard.writeText(it), text);
  await field.press("ControlOrMeta+v");
  await page.waitForSelector('main[aria-busy="false"]');
}

async function downloaded({ page }) {
  const download = page.waitForEvent("download");
  await page.getByRole("button", { name: "Download" }).press("Enter");
  return readFileSync(await (await download).path(), "utf8")
    .split("\n")
    .slice(1, -1);
}

test("filter, order and page are in the address, and no page is long", async (t) => {
  const { page, text, region, follow } = await open(t, "q=AS1");
  await page.getByLabel("Filter").fill("north");
  await page.getByLabel("Sort by").selectOption("Prefix length");
  for (const [name, left] of [
    ["Show more", "12,955"],
    ["Show more", "12,755"],
    ["Next", "12,505"],
    ["Next", "12,255"],
  ]) {
    await region("VRPs").getByRole("button", { name }).press("Enter");
    await region("VRPs").getByText(`(${left} left)`).waitFor();
  }
  const shown = await text("VRPs");
  assert.match(
    shown,
    /13,005 of 13,006 match.* Expires 10\.1\.244\.0\/24 .* Previous 501 to 750 Next/,
  );
  assert.equal(await region("VRPs").locator("tbody tr").count(), 250);
  assert.equal(await (await open(t, page.url().split("?")[1])).text("VRPs"), shown);
  await follow(region("VRPs").getByRole("link", { name: "10.2.0.0/24" }));
  await page.goBack();
  await until("the list is back", async () => (await text("VRPs")) === shown);
  assert.equal(await page.getByLabel("Filter").inputValue(), "north");
});

test("a download holds what the list shows, and an AS's filter takes a bare IPv6 address", async (t) => {
  const tab = await open(t, "view=vrps&asn=1");
  assert.match(await tab.text(), /13,006 found/);
  assert.equal((await downloaded(tab)).length, 13_006);
  await tab.visit("q=AS1");
  await tab.page.getByLabel("Filter").fill("2001:db8:5::1");
  await tab.page.getByText("1 of 13,006 match").waitFor();
  assert.deepEqual(await downloaded(tab), ["AS1,2001:db8::/32,32,'=south,"]);
});

test("a slip is named beside its field, the entries stay, and a field takes what the search box takes", async (t) => {
  const { page, visit, text, follow, barriers } = await open(t, "view=vrps");
  await page.getByLabel("Overlapping this prefix").fill("10.0.7.9");
  await page.getByLabel("Origin AS").fill("AS 1");
  await follow(page.getByRole("button", { name: "Filter" }));
  assert.match(await text(), / 1 found .*10\.0\.7\.0\/24/);
  for (const [address, label, kept] of [
    ["view=vrps&prefix=10.0.0.0/8&asn=x1", "Origin AS", "Overlapping this prefix"],
    ["view=routes&prefix=10.0.0.1/8&asn=1", "Prefix", "AS on the path"],
    ["view=changes&serial=soon&asn=1", "Serial", "AS"],
    ["view=keys&ski=zz&asn=1", "Key identifier", "AS"],
    ["view=what-if&action=add&prefix=10.0.0.0/8&asn=1&maxLength=4", "Maximum length", "Prefix"],
    ["q=10.0.0.0/8+2+1&local=me", "Your AS", "Prefix"],
  ]) {
    await visit(address);
    const field = (name) => page.getByRole("textbox", { name, exact: true });
    assert.equal(await field(label).getAttribute("aria-invalid"), "true", address);
    const message = await page.locator(".faulty [role=alert]").innerText();
    assert.ok(message.startsWith(`${label}: `) && !/in the query|SLURM/.test(message), message);
    assert.notEqual(await field(kept).inputValue(), "");
    assert.deepEqual(await barriers(), []);
  }
});

test("a refused paste stays in view, and of a long one only the routes are in the address", async (t) => {
  const tab = await open(t, "");
  const { page, text, follow } = tab;
  const refused =
    "*> 10.0.0.0/24 203.0.113.1 0 200 64500 i\n*> 10.0.1.0/24 203.0.113.1 0 200 64500 i";
  await paste(tab, page.locator("#search input"), refused);
  assert.match(await text(), /Not understood Line 1: cannot tell/);
  assert.doesNotMatch((await text()) + page.url(), /shell|\?.*203\.0/);
  await page.reload();
  assert.equal(await page.getByLabel("What was given").inputValue(), refused);
  await page.getByLabel("What was given").fill("10.0.0.0/24 2 1");
  await follow(page.getByRole("button", { name: "Verify" }));
  assert.match(await text("Origin"), /^Origin valid/);

  const head = "     Network          Next Hop            Metric LocPrf Weight Path\n";
  const row = (i) =>
    ` *>  ${`10.${i >> 8}.${i & 255}.0/24`.padEnd(17)}203.0.113.1              0             0 64500 64501 64502 1 i\n`;
  await paste(
    tab,
    page.locator("#search input"),
    head + Array.from({ length: 900 }, (_, i) => row(i)).join(""),
  );
  assert.doesNotMatch(page.url(), /203\.0\.113/);
  const shared = await open(t, page.url().split("?")[1]);
  assert.match(await shared.text(), /^900 routes .* 10\.0\.0\.0\/24 64500 64501 64502 1 /);
});

test("the prefix page knows your AS, keeps its prefix under a paste, and the deciding VRP comes first", async (t) => {
  const tab = await open(t, "q=10.0.0.0/24+2+1&local=64511");
  const { page, text, search } = tab;
  await search("198.41.0.0/24");
  assert.equal(await page.getByLabel("Your AS").inputValue(), "64511");
  const junos =
    "  AS path: 64500 129 I, validation-state: unverified\n  >  to 203.0.113.1 via xe-0/0/0.0\n";
  await paste(tab, page.getByLabel("AS path, neighbour first"), junos);
  assert.match(page.url(), /\?q=198\.41\.0\.0\/24\+64500\+129&local=64511$/);
  assert.match(
    await text("VRPs that cover the prefix"),
    /For this route 198\.41\.0\.0\/24 \/24 AS129 north never allows it/,
  );
});

test("each view is reached by keyboard alone, and the menu takes one line", async (t) => {
  const { page } = await open(t, "");
  const links = page.locator("nav a:visible");
  const tops = await links.evaluateAll((all) => all.map((it) => it.offsetTop));
  assert.equal(new Set(tops).size, 1);
  for (const [i, name] of (await links.allInnerTexts()).entries()) {
    await page.keyboard.press("/");
    for (let presses = 0; presses < 3 + i; presses++) await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await page.locator("nav [aria-current]").getByText(name).waitFor();
    await page.locator("h1:focus").waitFor();
  }
});
