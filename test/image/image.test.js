// Builds the Dockerfile with buildah, on a stand-in for its base: Debian 12 with Node 24. This needs root.
import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, realpathSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, test } from "node:test";
import { debianRoot } from "../support/debian-root.js";
import { checkDemo, demoArgs, succeed } from "../support/installed.js";
import { freePort, newerPeer, runPeer, startPeer } from "../support/peers.js";
import { publicScratch } from "../support/scratch.js";

const root = join(import.meta.dirname, "../..");
const store = publicScratch({ after });
const storage = ["--storage-driver=vfs", `--root=${store}/images`, `--runroot=${store}/run`];
// buildah would ask for higher limits than a sandbox may grant.
const isolation = ["--isolation=chroot", "--ulimit=nofile=4096:4096", "--ulimit=nproc=4096:4096"];
const buildah = async (...args) => (await succeed("buildah", [...storage, ...args])).stdout.trim();

async function tagStandIn(name) {
  const base = await debianRoot({ after }, "apt", "ca-certificates,libatomic1,passwd");
  const node = dirname(dirname(realpathSync(newerPeer("node24"))));
  for (const part of ["bin", "include"])
    cpSync(join(node, part), join(base, "usr/local", part), { recursive: true });
  const npm = realpathSync((await succeed("sh", ["-c", "command -v npm"])).stdout.trim());
  cpSync(join(npm, "../.."), join(base, "usr/local/lib/node_modules/npm"), { recursive: true });
  symlinkSync("../lib/node_modules/npm/bin/npm-cli.js", join(base, "usr/local/bin/npm"));
  await succeed("chroot", [base, "useradd", "--uid=1000", "--create-home", "node"]);

  // The build must reach the registries as this machine does.
  const registry = (await succeed("npm", ["config", "get", "registry"])).stdout.trim();
  const variables = {
    PATH: "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
    npm_config_registry: registry,
    npm_config_nodedir: "/usr/local",
  };
  const authorities = process.env.NODE_EXTRA_CA_CERTS;
  if (authorities && existsSync(authorities)) {
    variables.NODE_EXTRA_CA_CERTS = "/etc/ssl/certs/ca-certificates.crt";
    cpSync(authorities, join(base, variables.NODE_EXTRA_CA_CERTS));
  }
  const container = await buildah("from", "scratch");
  await buildah("add", container, base, "/");
  await buildah(
    "config",
    ...Object.entries(variables).map((it) => `--env=${it.join("=")}`),
    container,
  );
  await buildah("commit", "--rm", container, name);
}

test("the image builds, and runs the demo and its health check as its user", async (t) => {
  const [, base] = /^FROM (\S+)/m.exec(readFileSync(join(root, "Dockerfile"), "utf8"));
  await tagStandIn(base);
  await buildah("build", ...isolation, "--format=docker", "--pull-never", "--tag=pathlet", root);
  const { Entrypoint, Healthcheck } = JSON.parse(
    await buildah("inspect", "--type=image", "pathlet"),
  ).Docker.config;
  const container = await buildah("from", "--pull-never", ...isolation, "pathlet");
  const inside = (...args) => [...storage, "run", "--isolation=chroot", ...args];
  assert.equal(
    (await succeed("buildah", inside(container, "sh", "-c", "touch $PATHLET_DATA_DIR/a && id -u")))
      .stdout,
    "1000\n",
  );

  // What buildah starts outlives it, so the demo is ended by its own process ID.
  const withPid = ["sh", "-c", 'echo "pid $$"; exec "$@"', "sh"];
  const demo = startPeer(
    t,
    "buildah",
    inside(container, "--", ...withPid, ...Entrypoint, ...demoArgs),
  );
  const [, pid] = await demo.until("its process ID", () => /^pid (\d+)/m.exec(demo.output()));
  try {
    const address = await checkDemo(demo);
    const health = async (http) =>
      (
        await runPeer(
          "buildah",
          inside(`--env=PATHLET_HTTP=${http}`, container, "--", ...Healthcheck.Test.slice(1)),
        )
      ).code;
    assert.deepEqual(
      [await health(address), await health(`127.0.0.1:${await freePort()}`)],
      [0, 1],
    );
  } finally {
    process.kill(Number(pid));
    await demo.until("its end", () => !existsSync(`/proc/${pid}/exe`));
  }
});
