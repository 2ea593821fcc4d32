// What `pathlet publish` writes, in the hands of other people's programs.
import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { serveRepository } from "#pathlet/issuer/publish/server";
import { pathlet, serve } from "../support/cli.js";
import { cheapKeys, createLab, demoTopology, readTree } from "../support/lab.js";
import { accepts, freePort, startBird, startPeer } from "../support/peers.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";
import { fort, keysOf, rpkiClient, succeed, vrpsOf, workspace } from "../support/validators.js";

function copyOf(lab, keep = () => true) {
  const files = [...readTree(lab.mirror)].filter(([path]) => keep(path));
  return workspace(
    lab.tal,
    files.map(([path, bytes]) => [`rsync://${path}`, bytes]),
  );
}

/** The demo, published a second time, so that there are revocations and a router from openssl. */
const lab = createLab(demoTopology);
await lab.publish();
const newKey = [
  "-newkey",
  "ec",
  "-pkeyopt",
  "ec_paramgen_curve:P-256",
  "-nodes",
  "-keyout",
  "r.key",
];
await succeed("openssl", ["req", "-new", ...newKey, "-subj", "/CN=r", "-out", "r.csr"], {
  cwd: lab.dir,
});
lab.edit('"203.0.113.128/25"]', '"203.0.113.128/26", "203.0.113.192/27-32"]\nrouters.r = "r.csr"');
await lab.publish();
const ours = JSON.parse(
  (await pathlet(["validate", "--tal", lab.tal, "--mirror", lab.mirror, "--format", "json"]))
    .stdout,
);

test("rpki-client gets the same VRPs and router keys as we do", async () => {
  const theirs = await rpkiClient(copyOf(lab));
  assert.deepEqual([vrpsOf(ours).length, keysOf(ours).length], [10, 3]);
  assert.deepEqual([vrpsOf(theirs), keysOf(theirs)], [vrpsOf(ours), keysOf(ours)]);
  const { stdout } = await succeed("openssl", ["pkey", "-in", "r.key", "-pubout"], {
    cwd: lab.dir,
  });
  assert.ok(theirs.bgpsec_keys.some(({ pubkey }) => stdout.replaceAll("\n", "").includes(pubkey)));
});

test("without any .for file, rpki-client loses the FC CA and no VRP or key", async () => {
  const theirs = await rpkiClient(copyOf(lab, (path) => !path.endsWith(".for")));
  assert.match(theirs.stderr, /fc\/fc\.mft/);
  assert.deepEqual([vrpsOf(theirs), keysOf(theirs)], [vrpsOf(ours), keysOf(ours)]);
});

test("FORT gets the same VRPs as we do", async () => {
  assert.deepEqual(vrpsOf(await fort(copyOf(lab))), vrpsOf(ours));
});

test("openssl accepts the signature of each FC object", async () => {
  const files = [...readTree(lab.mirror).keys()].filter((path) => path.endsWith(".for"));
  assert.equal(files.length, 7);
  for (const file of files) {
    const args = ["cms", "-verify", "-noverify", "-inform", "DER", "-in", join(lab.mirror, file)];
    assert.match((await succeed("openssl", args)).stderr, /Verification successful/);
  }
});

/** A lab behind its RRDP server, and a way to edit it and wait for the next serial. */
async function servedLab(t, text) {
  const lab = createLab(text);
  let serial;
  const server = await serveRepository(lab.file, lab.out, {
    ...cheapKeys,
    listen: { host: "127.0.0.1", port: 0 },
    onPublished: (publication) => ({ serial } = publication),
    onError: assert.ifError,
  });
  t.after(() => server.close());
  const change = (from, to) => {
    const before = serial;
    lab.edit(from, to);
    return until("the next serial", () => serial > before);
  };
  return { ...lab, change };
}

test("FORT follows a republication by its RRDP delta", async (t) => {
  const lab = await servedLab(t, 'AS1.prefixes = "192.0.2.0/24"\nAS2.prefixes = "198.51.100.0/24"');
  const [cwd, trusted] = [scratch(), scratch()];
  fs.copyFileSync(lab.httpsCa, join(trusted, "ca.pem"));
  await succeed("openssl", ["rehash", trusted]);
  const args = [
    ...["--mode=server", "--server.address=127.0.0.1", `--server.port=${await freePort()}`],
    ...[`--tal=${lab.tal}`, `--local-repository=${scratch()}`, `--http.ca-path=${trusted}`],
    ...["--rsync.enabled=false", "--server.interval.validation=60"],
    ...["--output.roa=roas.csv", "--log.output=console"],
  ];
  const peer = startPeer(t, "fort", args, { cwd, env: { PATH: process.env.PATH } });
  const output = join(cwd, "roas.csv");
  const gets = (...lines) =>
    peer.until(
      `FORT has ${lines}`,
      () => {
        const rows = fs.existsSync(output)
          ? fs.readFileSync(output, "utf8").match(/^AS\d.*/gm)
          : [];
        return rows?.sort().join() === lines.join();
      },
      150,
    );
  await gets("AS1,192.0.2.0/24,24", "AS2,198.51.100.0/24,24");
  await lab.change(/AS2.*/, 'AS3.prefixes = "203.0.113.0/24"');
  // This leaves it only the delta, which it fetches a minute later: FORT allows no shorter interval.
  for (const path of readTree(lab.rrdp).keys()) {
    if (path.endsWith("snapshot.xml")) fs.rmSync(join(lab.rrdp, path));
  }
  await gets("AS1,192.0.2.0/24,24", "AS3,203.0.113.0/24,24");
});

test("an rsync daemon serves the mirror, and follows it to the next tree", async (t) => {
  const lab = createLab('AS1.prefixes = "192.0.2.0/24"');
  await lab.publish();
  const [port, config, copy] = [await freePort(), join(lab.dir, "rsyncd.conf"), scratch()];
  const user = process.getuid() === 0 ? "uid = 0\ngid = 0\n" : "";
  fs.writeFileSync(config, `use chroot = no\n${user}[rpki]\npath = ${lab.path("")}\n`);
  const flags = [
    "--daemon",
    "--no-detach",
    "--address=127.0.0.1",
    `--port=${port}`,
    `--config=${config}`,
  ];
  await startPeer(t, "rsync", flags).until("rsync listens", () => accepts(port));
  for (const next of ["192.0.3.0", "192.0.4.0"]) {
    lab.edit(/192\.0\.\d\.0/, next);
    await lab.publish();
    await succeed("rsync", ["-rt", "--delete", `rsync://127.0.0.1:${port}/rpki/`, copy]);
    assert.deepEqual(readTree(copy), readTree(lab.path("")));
  }
});

test("over RRDP, HTTP and BGP, a forged route is dropped until an FC object allows it", async (t) => {
  const lab = await servedLab(t, "[AS64496]\nintents = [{ previous = [0], nexthop = [64500] }]");
  const source = [
    "--tal",
    lab.tal,
    "--https-ca",
    lab.httpsCa,
    "--allow-private-hosts",
    "--no-rsync",
  ];
  const cache = await serve(t, [...source, "--refresh", "1"]);
  await cache.ready();
  const filter = join(lab.dir, "intents.conf");
  const download = async () => {
    fs.writeFileSync(filter, await (await cache.get("/bird-intents")).text());
    return fs.readFileSync(filter, "utf8");
  };
  await download();

  const ends = [
    `127.0.0.1 port ${await freePort()} as 64500`,
    `127.0.0.2 port ${await freePort()} as 64511`,
  ];
  const session = ([local, neighbor]) =>
    `local ${local}; neighbor ${neighbor}; multihop; strict bind;`;
  await startBird(
    t,
    `router id 203.0.113.1;
    protocol static { ipv4;
      route 192.0.2.0/24 blackhole { bgp_path.prepend(64496); };
      route 198.51.100.0/24 blackhole { bgp_path.prepend(64496); bgp_path.prepend(64510); }; }
    protocol bgp { ${session(ends)} passive; ipv4 { export all; import none; next hop address 203.0.113.1; }; }`,
  );
  const bird = await startBird(
    t,
    `router id 203.0.113.2;
    include "${filter}";
    protocol bgp { ${session(ends.toReversed())} connect delay time 1; connect retry time 1;
      ipv4 { export none; import keep filtered; import where !fc_intents_invalid(64511); }; }`,
  );
  const routes = async (which) =>
    (await bird.birdc(`show route ${which}`)).match(/^\S+\/24/gm) ?? [];
  const holds = (accepted, dropped) =>
    bird.until(`BIRD accepts ${accepted} and drops ${dropped}`, async () => {
      return (
        `${(await routes("")).sort()}|${await routes("filtered")}` === `${accepted}|${dropped}`
      );
    });
  await holds("192.0.2.0/24", "198.51.100.0/24");

  await lab.change("[64500]", "[64500, 64510]");
  await until("the filter changes", async () => (await download()).includes("64510"));
  await bird.birdc("configure");
  await holds("192.0.2.0/24,198.51.100.0/24", "");
});
