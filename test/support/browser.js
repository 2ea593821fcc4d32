import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import axe from "axe-core";
import { chromium } from "playwright-core";

/** The system's Chromium, headless, and unable to look up any host. */
export async function startBrowser(t) {
  const executablePath = process.env.PATH.split(delimiter)
    .flatMap((dir) => ["chromium", "chromium-browser", "google-chrome"].map((it) => join(dir, it)))
    .find(existsSync);
  if (!executablePath) throw new Error("there is no chromium on the PATH");
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ];
  const browser = await chromium.launch({ executablePath, args });
  t.after(() => browser.close());
  return browser;
}

/** A tab that fails the test on any script error, policy violation or outside request. */
export async function openPage(browser, t, url, options) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  const expected = /status of (40[04]|503)|net::ERR_(CONNECTION|INCOMPLETE|EMPTY)/;
  page.on("console", (it) => expected.test(it.text()) || faults.push(it.text()));
  page.on("request", (it) => it.url().startsWith(new URL(url).origin) || faults.push(it.url()));
  t.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  const settled = () => page.waitForSelector('main[aria-busy="false"]');
  const region = (name) => page.getByRole("region", { name, exact: true });
  await page.goto(url);
  await settled();
  return {
    page,
    region,
    text: async (name) =>
      (await (name ? region(name) : page.locator("main")).innerText()).replace(/\s+/g, " "),
    async search(text) {
      await page.keyboard.press("/");
      await page.keyboard.insertText(text);
      await page.keyboard.press("Enter");
      await settled();
    },
    async follow(locator) {
      await locator.first().press("Enter");
      await settled();
    },
    async visit(query) {
      await page.goto(new URL(`./?${query}`, url).href);
      await settled();
    },
    /** What axe-core finds serious or critical. */
    async barriers() {
      await page.evaluate(axe.source);
      // It would fetch the style sheets again, which the page's policy may refuse.
      const { violations } = await page.evaluate(
        "axe.run({ preload: false, resultTypes: ['violations'] })",
      );
      const grave = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
      return grave.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
    },
    overflow: () => page.locator("html").evaluate((html) => html.scrollWidth - html.clientWidth),
  };
}

export const phone = { viewport: { width: 360, height: 740 } };

/** Visits each view of the navigation and each of these addresses, and holds it to the rules for all views. */
export async function walkViews({ page, visit, text, barriers, overflow }, addresses) {
  const links = await page
    .locator("nav a")
    .evaluateAll((all) => all.map((it) => it.search.slice(1)));
  assert.ok(links.length > 10);
  for (const address of [...links, ...addresses]) {
    await visit(address);
    assert.doesNotMatch(await text(), /^No answer|^Not understood|undefined|NaN|\[object/, address);
    assert.deepEqual(await barriers(), [], address);
    assert.equal(await overflow(), 0, address);
    if (process.env.SCREENSHOTS) {
      const name = `${page.viewportSize().width}-${address.replace(/\W+/g, "_").slice(-40)}.png`;
      await page.screenshot({ path: join(process.env.SCREENSHOTS, name), fullPage: true });
    }
  }
}
