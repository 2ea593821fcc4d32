/** The whole loop in one process: the issuer, its RRDP server, the real cache, and a router that feeds it. */

import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { InputError } from "../base/errors.js";
import { headline } from "../incidents/words.js";
import { generateKey } from "../issuer/encoding/keys.js";
import { layout } from "../issuer/publish/output.js";
import { type RepositoryServer, serveRepository } from "../issuer/publish/server.js";
import { type Service, startService } from "../service/service.js";
import { defaultSettings } from "../service/settings/schema.js";
import { briefHijack, demoFeed } from "./demo-feed.js";
import { reportFailedPublication } from "./publish.js";
import { addSettingFlags, settingsFromFlags } from "./setting-flags.js";
import { stopSignal } from "./signals.js";

const REFRESH_SECONDS = 2;
const HOLD_SECONDS = 5;

function startRepository(file: string, out: string): Promise<RepositoryServer> {
  // A key for each object would cost seconds at every start, and nothing trusts this RPKI.
  const objectKey = generateKey();
  return serveRepository(file, out, {
    listen: { host: "127.0.0.1", port: 0 },
    rsaKey: (use) => (use === "object" ? objectKey : generateKey()),
    onPublished({ serial, advanced, changes }) {
      if (serial === 1 || !advanced) return;
      for (const { action, uri } of changes) console.log(`${action} ${uri}`);
    },
    onError: reportFailedPublication,
  });
}

/** Connects as a router would, and returns once its routes have been judged. */
async function playFeed({ listeners, monitor, incidents }: Service, keys: string): Promise<Socket> {
  const { host, port } = listeners.find(({ name }) => name === "bmp")!;
  const { bytes, routes, end } = demoFeed(keys);
  const socket = connect(port, host);
  await once(socket, "connect");
  socket.on("error", () => {}).write(bytes);
  for (let isOpen = false; !isOpen && !socket.destroyed; await sleep(20)) {
    const page = await incidents.list({ limit: 100 });
    isOpen = page.incidents.some(({ prefix }) => prefix === briefHijack.prefix);
  }
  socket.write(end);
  for (let judged = 0; judged !== routes && !socket.destroyed; await sleep(20)) {
    const { peers } = await monitor!.ask("overview");
    judged = peers.reduce((sum, peer) => sum + peer.routes - peer.pending, 0);
  }
  return socket;
}

function invitation({ listeners }: Service, file: string): string {
  const addressOf = (name: string): string | undefined =>
    listeners.find((listener) => listener.name === name)?.address;
  const web = `http://${addressOf("http")}`;
  const rtr = [
    addressOf("rtr") && `\n  RTR               ${addressOf("rtr")}`,
    addressOf("rtr-fc") && `\n  RTR with intents  ${addressOf("rtr-fc")}`,
  ];
  return `Pathlet has issued a small RPKI of eight ASes, fetched it by RRDP and validated it.

  Page and API      ${web}${rtr.filter(Boolean).join("")}

Five things to try:

1. Catch a forged path. AS64501 claims to be next to AS64496, which never sends it routes:
     ${web}/?q=192.0.2.0/24+64501+64496&local=64511&role=customer

2. Ask why the FC object of AS64499 was rejected:
     curl ${web}/api/v1/findings

3. Add 64501 to the providers of AS64496 in this file, save it, and try the path again:
     ${file}

4. A router in AS64511 reports its routes by BMP. Find its hijack, its leak and its forged hop:
     pathlet routes --failing --cache ${web}
     ${web}/api/v1/bgp/routes?failing=true

5. See the incidents that those open. One hijack has been withdrawn, and resolves in a moment:
     ${web}/?view=incidents

Ctrl-C stops the demo and removes its files.`;
}

async function demo(_flags: unknown, command: Command): Promise<void> {
  const given = settingsFromFlags(command);
  if (given.http?.length === 0) throw new InputError("the demo needs an --http address");
  const stopped = stopSignal();
  const dir = mkdtempSync(join(tmpdir(), "pathlet-demo-"));
  process.on("exit", () => rmSync(dir, { recursive: true, force: true }));
  // Closing the terminal would otherwise end the process without its exit handler.
  process.on("SIGHUP", () => process.exit(129));
  const [file, out] = [join(dir, "demo.toml"), join(dir, "rpki")];
  writeFileSync(file, readFileSync(new URL("../../fixtures/demo.toml", import.meta.url)));

  // A proxy cannot reach our loopback.
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) delete process.env[name];

  const repository = await startRepository(file, out);
  let service: Service | undefined;
  let router: Socket | undefined;
  try {
    service = await startService({
      ...defaultSettings(),
      tal: [layout(out).tal],
      dataDir: join(dir, "cache"),
      httpsCa: [layout(out).httpsCa],
      allowPrivateHosts: true,
      rsync: false,
      bmp: [{ host: "127.0.0.1", port: 0 }],
      watch: ["AS64496", "AS64497"],
      incidentHold: HOLD_SECONDS,
      refresh: REFRESH_SECONDS,
      logLevel: "error",
      logFormat: "text",
      ...given,
    });
    const { cache } = service;
    if (!cache.table) await cache.refresh();
    const [anchor] = cache.status().trustAnchors;
    if (cache.table && anchor?.ok) {
      router = await playFeed(service, join(layout(out).private, "routers"));
      console.log(invitation(service, file));
      service.incidents.on("notice", (notice) => console.log(headline(notice)));
      await stopped;
    } else {
      const reason = anchor?.error ?? cache.status().lastRefresh?.error;
      console.error(`pathlet: the demo's own repository gave nothing: ${reason}`);
      process.exitCode = 1;
    }
  } finally {
    await service?.close();
    router?.destroy();
    await repository.close();
  }
}

export function register(program: Command): void {
  const command = program
    .command("demo")
    .summary("try it all on a small RPKI, with no network")
    .description("Issue a small RPKI, serve it by RRDP on loopback, and run the cache against it.")
    .action(demo);
  addSettingFlags(command, ["rtr", "rtrFc", "http", "logLevel"]);
}
