/** The page's files, as the build leaves them in dist/web. */
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { extname, sep } from "node:path";
import type { FastifyPluginAsync } from "fastify";
import { answerIfCurrent } from "./served-table.js";

const folder = new URL("../", import.meta.url);

const filesIn = (name: string): string[] =>
  readdirSync(new URL(`${name}/`, folder), { recursive: true }).map(
    (file) => `${name}/${String(file).replaceAll(sep, "/")}`,
  );

/** The page reads pasted routes with the command line's own reader, and shares its words. */
const sharedModules = [
  "bgp/as-path.js",
  "resources/asn.js",
  "resources/uri.js",
  "history/words.js",
  "incidents/incident.js",
  "incidents/words.js",
  "store/history/query.js",
  "verify/verdicts.js",
  "base/collections.js",
  "base/csv.js",
  "monitor/route-id.js",
  "base/errors.js",
  "findings.js",
  "limits.js",
];

/** By the name under which the page asks for each. */
const libraries = {
  "web/idiomorph.js": "idiomorph/dist/idiomorph.esm.js",
  "web/uplot.js": "uplot/dist/uPlot.esm.js",
  "web/uplot.css": "uplot/dist/uPlot.min.css",
};

function pageFiles(): [name: string, place: URL | string][] {
  const { resolve } = createRequire(import.meta.url);
  const ours = [...filesIn("web"), ...filesIn("bgp/pasted"), ...sharedModules];
  return [
    ...ours.map((name): [string, URL] => [name, new URL(name, folder)]),
    ...Object.entries(libraries).map(([name, file]): [string, string] => [name, resolve(file)]),
  ];
}

const contentTypes: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
};

/** The browser itself refuses outside requests, and any attempt to turn text into markup. */
const policy = [
  "default-src 'self'",
  "base-uri 'none'",
  "form-action 'self'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

const pageRoutes: FastifyPluginAsync = async (app) => {
  for (const [name, place] of pageFiles()) {
    const contentType = contentTypes[extname(name)];
    if (!contentType) continue;
    const body = readFileSync(place);
    const tag = createHash("sha256").update(body).digest("base64url");
    const path = name === "web/index.html" ? "/" : `/${name}`;
    app.get(path, { schema: { hide: true } }, (_request, reply) => {
      reply.header("content-security-policy", policy);
      if (!answerIfCurrent(reply, tag)) reply.type(contentType).send(body);
    });
  }
};

export default pageRoutes;
