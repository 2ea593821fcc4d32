// The runbook, and what it says of other programs.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { hashSync } from "bcryptjs";
import { openPage, startBrowser } from "../support/browser.js";
import { environment, main, pathlet, sourceFlags } from "../support/cli.js";
import { documented, fileWith, projectFile } from "../support/files.js";
import { frrPrograms, frrVrps, startFrr } from "../support/frr.js";
import { accepts, freePort, runPeer, startPeer, startStayRtr } from "../support/peers.js";
import { realRouters } from "../support/real-routers.js";
import { runRecipe } from "../support/recipe.js";
import { exportFile, exportOf } from "../support/routes.js";
import { scratch } from "../support/scratch.js";
import { runService } from "../support/service.js";
import { until } from "../support/until.js";
import { succeed, vrpsOf, workspace } from "../support/validators.js";
import { createWorld } from "../support/world.js";

const root = join(import.meta.dirname, "../..");
const now = () => Math.floor(Date.now() / 1000);

test("the runbook runs as written", async (t) => {
  assert.equal(await runRecipe(t, "runbook.md"), 6);
});

test("FORT and StayRTR load an exceptions file, and then agree with us", async (t) => {
  const world = await createWorld({ time: now() });
  await world.ta.roa("kept.roa", 1, "10.0.0.0/8");
  await world.ta.roa("wrong.roa", 2, "11.0.0.0/8");
  const { tal, mirror } = await world.write();
  const exceptionsFile = join(scratch(), "exceptions.slurm");
  for (const edit of [
    ["add", "11.0.0.0/8-16", "3"],
    ["ignore", "11.0.0.0/8", "2"],
  ]) {
    const flags = [
      "--for",
      "1h",
      "--comment",
      'a "wrong" ROA, é',
      "--exceptions-file",
      exceptionsFile,
    ];
    await pathlet(["exceptions", ...edit, ...flags], { env: { PATHLET_HTTP: "none" } });
  }
  const cwd = workspace(tal, world.files());
  const offline = [
    "--mode=standalone",
    "--work-offline",
    "--tal=ta.tal",
    "--local-repository=cache",
  ];
  await succeed("fort", [...offline, `--slurm=${exceptionsFile}`, "--output.roa=roas.csv"], {
    cwd,
  });
  const unchanged = exportFile({
    vrps: [
      ["10.0.0.0/8", 8, 1],
      ["11.0.0.0/8", 8, 2],
    ],
  });
  const stayrtr = await startStayRtr(t, unchanged, ["-slurm", exceptionsFile]);

  const compareWith = [join(cwd, "roas.csv"), `rtr://127.0.0.1:${stayrtr.port}`];
  const { json, cache, compared } = await runService(t, {
    tal: [tal],
    mirror,
    exceptionsFile,
    compareWith,
  });
  assert.deepEqual(vrpsOf(await json("/rpki.json")).length, 2);
  await until("both agree", async () => {
    await cache.refresh();
    await compared();
    return (await json("/api/v1/status")).comparisons.every(({ differences }) => differences === 0);
  });
});

test("with a password, the page works and follows the event stream", async (t) => {
  const upstream = exportFile({ vrps: [["10.0.0.0/8", 8, 1]] });
  const service = await runService(t, { upstream });
  await service.reload({ httpUsers: fileWith(`noc:${hashSync("secret", 4)}`) });
  const httpCredentials = { username: "noc", password: "secret" };
  const { page } = await openPage(await startBrowser(t), t, `${service.url}/?view=vrps`, {
    httpCredentials,
  });
  const stream = page.waitForResponse((it) => it.url().endsWith("/events") && it.status() === 200);
  await page.reload();
  await stream;
  writeFileSync(upstream, exportOf({ vrps: [["11.0.0.0/8", 8, 1]] }));
  await service.cache.refresh();
  await page.getByText("11.0.0.0/8").waitFor();
});

test("the nginx example lets in only those who have signed in, and passes events on at once", async (t) => {
  const { url } = await runService(t, { upstream: exportFile({}) });
  const signOn = createServer(({ url, headers }, response) => {
    const signedIn = headers.cookie === "session=good";
    response.writeHead(url === "/oauth2/auth" ? (signedIn ? 202 : 401) : 403).end("sign in");
  }).listen(0, "127.0.0.1");
  t.after(() => signOn.close());
  await once(signOn, "listening");
  const [dir, port] = [scratch(), await freePort()];
  const key = ["-newkey", "rsa:2048", "-nodes", "-keyout", "key", "-out", "pem"];
  await succeed("openssl", ["req", "-x509", ...key, "-subj", "/CN=localhost"], { cwd: dir });
  const example = projectFile("deploy/nginx.conf")
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replace(/\/etc\/ssl\S+\.(pem|key)/g, `${dir}/$1`)
    .replace("http://127.0.0.1:8323", url)
    .replaceAll(":4180", `:${signOn.address().port}`);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (it) => `${it}_temp_path ${dir};`,
  );
  const config = `daemon off; master_process off; pid ${dir}/pid; events {} http { access_log off; ${temporary.join(" ")}\n${example} }`;
  const nginx = startPeer(t, "nginx", ["-e", "stderr", "-c", fileWith(config)]);
  await nginx.until("nginx listens", () => accepts(port));
  const curl = async (path, ...flags) =>
    (
      await runPeer("curl", [
        "-sN",
        "--cacert",
        join(dir, "pem"),
        "--noproxy",
        "*",
        "-m",
        "2",
        ...flags,
        `https://localhost:${port}${path}`,
      ])
    ).stdout;
  assert.equal(await curl("/api/v1/status"), "sign in");
  assert.match(await curl("/api/v1/events", "-b", "session=good"), /^event: start$/m);
  const route = ["--json", '{"asPath": [1]}', "-b", "session=good"];
  assert.match(await curl("/api/v1/verify", ...route), /"origin"/);
});

const RELEASE = "b45fb23";
const hasRelease = spawnSync("git", ["cat-file", "-e", RELEASE], { cwd: root }).status === 0;

test(`BIRD, FRR and OpenBGPD keep every VRP across an upgrade from ${RELEASE}`, {
  skip: !hasRelease && "this checkout lacks the release's commit",
}, async (t) => {
  const old = scratch();
  const archive = execFileSync("git", ["archive", RELEASE], { cwd: root, maxBuffer: 2 ** 28 });
  execFileSync("tar", ["-x", "-C", old], { input: archive });
  symlinkSync(join(root, "node_modules"), join(old, "node_modules"));
  await succeed(process.execPath, ["scripts/build.js"], { cwd: old });

  const world = await createWorld({ time: now() });
  const prefixes = Array.from({ length: 200 }, (_, i) => `10.${i}.0.0/16`);
  await (await world.ta.child("ca")).roa("many.roa", 1, prefixes);
  const [rtrPort, httpPort] = [await freePort(), await freePort()];
  const flags = [
    ...sourceFlags(await world.write()).slice(0, 4),
    ...["--data-dir", scratch(), "--rtr-fc", "none", "--rtr-retry", "1"],
    ...["--rtr", `127.0.0.1:${rtrPort}`, "--http", `127.0.0.1:${httpPort}`],
  ];
  const ask = async (path) => (await fetch(`http://127.0.0.1:${httpPort}/api/v1/${path}`)).json();
  async function start(program) {
    const cache = startPeer(t, process.execPath, [program, "serve", ...flags], {
      env: environment(),
    });
    await cache.until(
      "its first refresh",
      async () => (await ask("status").catch(() => ({}))).lastRefresh,
    );
    return cache;
  }
  const before = await start(join(old, "dist/cli/main.js"));
  const ports = async () => ({ rtrPort, bgpPort: await freePort() });
  const bird = await realRouters["BIRD 2.0"](t, await ports());
  const openBgpd = await realRouters.OpenBGPD(t, await ports());
  const config = `${documented("routers.md", "FRR").replace("3323", rtrPort)}router bgp 64511\n bgp router-id 192.0.2.1\n`;
  const frr = startFrr(t, Object.values(frrPrograms)[0], { module: "rpki", config });
  const counts = async () => [
    (await bird.table()).length,
    (await frrVrps(frr)).length,
    (await openBgpd.show("sets")).sets?.find(({ type }) => type === "ROA")?.num_IPv4,
  ];
  await until("all have the table", async () => (await counts()).every((it) => it === 200));

  let isBack = false;
  const seen = new Set();
  const watching = (async () => {
    for (; !isBack; await sleep(50)) for (const count of await counts()) seen.add(count);
  })();
  await before.stop("SIGTERM");
  await world.ta.roa("new.roa", 2, "11.0.0.0/8");
  await world.write();
  await start(main);
  await until(
    "all have the change",
    async () => (await counts()).every((it) => it === 201),
    120,
  ).finally(() => {
    isBack = true;
  });
  await watching;
  assert.deepEqual(
    [...seen].filter((it) => it !== 201),
    [200],
  );
  assert.deepEqual(
    (await ask("routers")).routers.map((it) => it.resetQueries),
    [0, 0, 0],
  );
});
