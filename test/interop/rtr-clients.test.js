import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { renameSync } from "node:fs";
import { Duplex } from "node:stream";
import { test } from "node:test";
import { currentTime, NEVER } from "#pathlet/base/time";
import { formats } from "#pathlet/payloads/formats/index";
import { RtrClient } from "#pathlet/rtr/client";
import { fileWith } from "../support/files.js";
import { newerPeer, startStayRtr } from "../support/peers.js";
import { applyChanges, routerOn, startRtr } from "../support/router.js";
import { sshKey, tlsAuthority } from "../support/rtr-keys.js";
import { knownHosts, rtrdump, sshKeygen, startRtrclient } from "../support/rtr-peers.js";
import { linesOf, sample, servedTablesFrom, snapshotFrom, visible } from "../support/tables.js";

const changed = [...sample.slice(1, 3), "key AS64497 1"];
const servedTables = servedTablesFrom([sample, changed]);
const announced = (version) => visible(sample, version, false).map((line) => `+${line}`);
const hostKey = sshKey();
const startSsh = (t, hostKeyFile, authorizedKeysFile) =>
  startRtr(t, servedTables[0], { ssh: { hostKeyFile, authorizedKeysFile } }, { transport: "ssh" });

test("rtrclient receives prefixes and router keys, and their withdrawal", async (t) => {
  const { server, port } = await startRtr(t, servedTables[0]);
  const client = startRtrclient(t, "tcp", port);
  await client.gets(announced(1));
  server.publish(servedTables[1]);
  await client.gets([...announced(1), `-${sample[0]}`, "-key AS64496 0", "+key AS64497 1"]);
});

test("rtrclient steps down to version 0", async (t) => {
  const { port } = await startRtr(t, servedTables[0], { maxVersion: 0 });
  await startRtrclient(t, "tcp", port).gets(announced(0));
});

for (const type of ["ed25519", "ecdsa", "rsa"]) {
  test(`rtrclient and OpenSSH connect over SSH with ${type} keys`, async (t) => {
    const key = await sshKeygen(type);
    const { port } = await startSsh(t, key.file, key.publicFile);
    const known = knownHosts(port, key);
    await startRtrclient(t, "ssh", port, "rpki", key.file, known).gets(announced(1));

    const options = [
      `UserKnownHostsFile=${known}`,
      "IdentitiesOnly=yes",
      "IdentityAgent=none",
      "BatchMode=yes",
    ];
    const flags = [
      "-F",
      "none",
      "-i",
      key.file,
      "-p",
      port,
      ...options.flatMap((it) => ["-o", it]),
    ];
    const ssh = spawn("ssh", [...flags, "-s", "rpki@127.0.0.1", "rpki-rtr"]);
    t.after(() => ssh.kill("SIGKILL"));
    const router = routerOn(Duplex.from({ readable: ssh.stdout, writable: ssh.stdin }));
    assert.deepEqual(applyChanges([], (await router.reset(2)).changes), visible(sample, 2, false));
  });
}

test("rtrdump gets the table in every version", async (t) => {
  // It reads the ASPA PDU of an earlier draft, so there is none in this table.
  const { port } = await startRtr(t, servedTables[1]);
  for (const version of [0, 1, 2]) {
    assert.deepEqual(await rtrdump(port, ["-rtr.version", version]), visible(changed, version));
  }
});

test("rtrdump connects over TLS and over SSH", async (t) => {
  const authority = await tlsAuthority();
  const tls = await startRtr(
    t,
    servedTables[1],
    { tls: await authority.issue(["127.0.0.1"]) },
    { transport: "tls" },
  );
  assert.deepEqual(
    await rtrdump(tls.port, ["-type", "tls"], { SSL_CERT_FILE: authority.caFile }),
    changed.toSorted(),
  );
  const key = sshKey();
  const { port } = await startSsh(t, hostKey.file, key.publicFile);
  const flags = [
    "-type",
    "ssh",
    "-ssh.method",
    "key",
    "-ssh.auth.key",
    key.file,
    "-rtr.version",
    "1",
  ];
  assert.deepEqual(await rtrdump(port, flags), visible(sample, 1, false));
});

for (const protocol of [0, 1, 2]) {
  test(`our client syncs from StayRTR in version ${protocol}, and follows its change`, async (t) => {
    const exported = (lines) =>
      fileWith(
        [
          ...formats.json.write(snapshotFrom(lines, { builtAt: currentTime(), expires: NEVER })),
        ].join(""),
      );
    const source = exported(sample);
    const { port } = await startStayRtr(t, source, ["-protocol", protocol, "-refresh", "1"]);
    const client = new RtrClient({ host: "127.0.0.1", port });
    t.after(() => client.close());
    const { version, snapshot } = await client.synchronised();
    assert.deepEqual(
      [version, linesOf(snapshot)],
      [protocol, visible(sample, Math.min(protocol, 1), false)],
    );
    renameSync(exported(changed), source);
    await once(client, "change");
    assert.deepEqual(linesOf(client.snapshot), visible(changed, protocol));
  });
}

test("our client gets the router keys of StayRTR 0.6, which refuses version 2 in version 0", async (t) => {
  const snapshot = snapshotFrom(sample, { builtAt: currentTime(), expires: NEVER });
  const source = fileWith([...formats.json.write(snapshot)].join(""));
  const { port } = await startStayRtr(t, source, [], newerPeer("stayrtr"));
  const client = new RtrClient({ host: "127.0.0.1", port });
  t.after(() => client.close());
  const state = await client.synchronised();
  assert.deepEqual([state.version, linesOf(state.snapshot)], [1, visible(sample, 1, false)]);
});
