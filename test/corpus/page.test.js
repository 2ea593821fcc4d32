import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { parseTime } from "#pathlet/base/time";
import { openPage, startBrowser, walkViews } from "../support/browser.js";
import { corpus } from "../support/corpus.js";
import { fileWith } from "../support/files.js";
import { runService } from "../support/service.js";

function exportAt(stamp) {
  const packed = corpus("exports", `rpkiclient_summary_20250720T${stamp}Z.json.bz2`);
  return execFileSync("bzcat", [packed], { maxBuffer: 2 ** 28 });
}

test("every view works on the real table, and the next export arrives with no reload", async (t) => {
  const upstream = fileWith(exportAt("093135"));
  const routes = [fileWith("1.1.1.0/24 64500 13335\n1.1.1.0/25 64500 64496\n")];
  const time = parseTime("2025-07-20T10:02:00Z");
  const { url, cache, json } = await runService(t, { upstream, time, routes, watch: ["AS13335"] });
  const tab = await openPage(await startBrowser(t), t, url, { colorScheme: "dark" });
  const vrps = tab.page.locator(".tiles .card", { hasText: "VRPs" });
  assert.match(await vrps.innerText(), /723,521/);

  writeFileSync(upstream, exportAt("100145"));
  await cache.refresh();
  const { table } = await json("/api/v1/status");
  assert.notEqual(table.payloads.vrps, 723_521);
  await vrps.getByText(table.payloads.vrps.toLocaleString("en")).waitFor();
  assert.match(await tab.text("Latest changes"), /VRPs? upstream/);

  await walkViews(tab, ["q=AS0", "q=1.0.0.0/8", "q=1.1.1.0/24+64500+13335", "q=AS13335"]);
  assert.match(await tab.text(), /AS13335 4,119 VRPs/);
});
