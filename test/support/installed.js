// What every way of installing Pathlet must give.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { environment } from "./cli.js";
import { corpus } from "./corpus.js";
import { runPeer, startPeer } from "./peers.js";
import { scratch } from "./scratch.js";

export async function succeed(command, args, options) {
  const result = await runPeer(command, args, { timeout: 900_000, ...options });
  assert.equal(result.code, 0, `${command} ${args.join(" ")}\n${result.stdout}${result.stderr}`);
  return result;
}

/** The flags that validate RIPE's pilot repository, which has 782 VRPs, from a copy at this place. */
export function pilotFlags(place = corpus("repos/ripe-pilot")) {
  const { time } = JSON.parse(readFileSync(corpus("repos/ripe-pilot/expected.json"), "utf8"));
  return ["--tal", join(place, "ta.tal"), "--mirror", join(place, "mirror"), "--time", time];
}

/** Waits for a demo that has been started, tries its page, and gives its address. */
export async function checkDemo(demo) {
  const [url] = await demo.until("the demo's address", () =>
    /http:\/\/[\d.:]+(?=\s)/.exec(demo.output()),
  );
  for (const path of [
    "/",
    "/web/main.js",
    "/web/page.css",
    "/web/uplot.js",
    "/api/v1/intents/64496",
  ])
    assert.equal((await fetch(url + path)).status, 200, path);
  return new URL(url).host;
}

export const demoArgs = [
  "demo",
  ...["--rtr", "--rtr-fc", "--http"].flatMap((flag) => [flag, "127.0.0.1:0"]),
];

/** Gives the demo's address. */
export async function checkInstalled(t, pathlet, variables) {
  const options = { cwd: scratch(), env: environment({ TMPDIR: scratch(), ...variables }) };
  const { stdout, stderr } = await succeed(
    pathlet,
    ["validate", ...pilotFlags(), "--data-dir", "data"],
    options,
  );
  assert.equal(JSON.parse(stdout).roas.length, 782);
  assert.doesNotMatch(stderr, /flag|deprecat/i, "this Node must know all that is asked of it");
  return checkDemo(startPeer(t, pathlet, demoArgs, options));
}

/** As GitHub makes them from headings. */
function anchorsIn(text) {
  const headings = text.replace(/^```[\s\S]*?^```/gm, "").match(/^#+ .*/gm) ?? [];
  return headings.map((it) =>
    it
      .replace(/^#+ /, "")
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

/** Those of the Markdown files in a folder and its docs/ that lead to no file or heading. */
export function deadLinks(folder) {
  const pagesIn = (place) =>
    readdirSync(place)
      .filter((it) => it.endsWith(".md"))
      .map((it) => join(place, it));
  const pages = [...pagesIn(folder), ...pagesIn(join(folder, "docs"))];
  assert.ok(pages.includes(join(folder, "README.md")));
  return pages.flatMap((page) => {
    const text = readFileSync(page, "utf8").replace(/^```[\s\S]*?^```|`[^`\n]*`/gm, "");
    const targets = Array.from(text.matchAll(/\]\((?!\w+:)([^)]+)\)/g), ([, target]) => target);
    const isDead = (target) => {
      const [file, anchor] = target.split("#");
      const path = file ? join(dirname(page), file) : page;
      return (
        !existsSync(path) || (anchor && !anchorsIn(readFileSync(path, "utf8")).includes(anchor))
      );
    };
    return targets.filter(isDead).map((target) => `${page.slice(folder.length + 1)}: ${target}`);
  });
}
