import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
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

for (const name of ["ripe-pilot", "twnic-reanchored"]) {
  test(`each kind of object in ${name} has a view`, async (t) => {
    const place = (file) => corpus("repos", name, file);
    const time = parseTime(JSON.parse(readFileSync(place("expected.json"))).time);
    const { url, json } = await runService(t, {
      tal: [place("ta.tal")],
      mirror: place("mirror"),
      time,
    });
    const uris = readdirSync(place("mirror"), { recursive: true })
      .sort()
      .map((it) => `rsync://${it}`);
    const { page, search, text, barriers } = await openPage(await startBrowser(t), t, url);
    const types = new Set();
    for (const ending of [".cer", ".crl", ".mft", ".roa", ".asa"]) {
      const all = uris.filter((it) => it.endsWith(ending));
      for (const uri of new Set([all[0], all[all.length >> 1], all.at(-1)].filter(Boolean))) {
        await search(uri);
        assert.doesNotMatch(await text(), /^No answer|undefined|NaN|\[object/, uri);
        assert.deepEqual(await barriers(), [], uri);
        if ((await page.locator("main .title .badge").count()) === 0) continue;
        const { valid, type, sha256 } = await json(
          `/api/v1/objects?uri=${encodeURIComponent(uri)}`,
        );
        assert.equal(
          await page.locator("main .title .badge").innerText(),
          valid ? "in force" : "not in force",
        );
        assert.ok((await text("State")).includes(sha256 ?? "Type"));
        if (valid) types.add(type);
      }
    }
    assert.ok(
      ["crl", "manifest", "roa"].every((it) => types.has(it)),
      [...types].join(),
    );
  });
}
