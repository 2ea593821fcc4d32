import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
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
