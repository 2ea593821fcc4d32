// The oracle's RPKI and the operator's files, and what may happen to them.
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { rrdpServer } from "../cache.js";
import { scratch } from "../scratch.js";
import { slurmText } from "../slurm.js";
import { createWorld, HOUR, rsaKey } from "../world.js";

const RESOURCES = [
  "inherit",
  "inherit",
  ["10.0.0.0/8", "AS0-9"],
  ["10.0.0.0/14", "AS0-3"],
  ["inherit-ipv4", "AS2-9"],
];

/** A registry with a delegated CA on another host, and a second trust anchor that comes and goes. */
export async function oracleRpki(t, time) {
  const [registry, partner] = [await rrdpServer(t), await rrdpServer(t)];
  const elsewhere = await rrdpServer(t, { host: "localhost" });
  const base = "rsync://127.0.0.1:1/repo/";
  const world = await createWorld({ server: registry, base, time });
  const other = await createWorld({ server: partner, base: `${base}other/`, time, name: "other" });
  const online = await world.ta.child("online");
  const delegated = await online.child("delegated", { notify: elsewhere.notify });
  const member = await online.child("member");
  await member.child("deep");
  for (const [i, ca] of world.cas.entries()) await ca.roa("0.roa", i, `10.${i}.0.0/16`);
  await member.aspa("0.asa", 2, [10]);
  // This lasts, so that the cache has something to serve whatever else fails.
  const prefixes = Array.from({ length: 40 }, (_, i) => `11.${2 * i}.0.0/16`);
  await world.ta.roa("own.roa", 9, prefixes);
  await other.ta.roa("a.roa", 1, ["10.1.0.0/16", "12.0.0.0/8"]);

  const dir = scratch();
  const [tal, otherTal, slurm] = ["ta.tal", "other.tal", "local.slurm"].map((it) => join(dir, it));
  writeFileSync(tal, world.tal);
  writeFileSync(otherTal, other.tal);
  writeFileSync(slurm, slurmText());
  return {
    world,
    online,
    delegated,
    files: { tal, otherTal, slurm, constraints: join(dir, "ta.constraints") },
    /** What a reload can change, and what only a start can. */
    scope: { tals: [tal], slurm: [slurm], skipHosts: [] },
    options: { httpsCa: [registry.caFile], allowPrivateHosts: true, rsync: false },
    /** Each CA's files, as they have been at earlier times. */
    earlier: new Map(),
    async publish(now) {
      [world.time, other.time] = [now, now];
      for (const { ta } of [world, other]) ta.changed ||= now - (ta.publishedAt ?? 0) > 12 * HOUR;
      for (const ca of [...world.cas, other.ta].filter((it) => it.changed)) {
        await ca.publish();
        ca.publishedAt = now;
        const states = this.earlier.get(ca) ?? [];
        this.earlier.set(ca, [
          ...states,
          { files: new Map(ca.files), manifestUri: ca.manifestUri },
        ]);
      }
      await Promise.all([world.publish(), other.publish()]);
      elsewhere.publish(world.files(elsewhere.notify));
    },
  };
}

const objectsOf = (ca) => [...ca.files.keys()].filter((name) => !/(mft|crl)$/.test(name));

/** Each takes the RPKI, a CA other than the trust anchor, and the random choices. */
export function rpkiChanges({ world, earlier }, ca, random) {
  const { below, pick } = random;
  const { time } = world;
  const times = pick([{}, {}, { notAfter: time + 2 * HOUR }, { notBefore: time + HOUR }]);
  const aia = pick([{}, {}, {}, { issuer: { certificateUri: "rsync://127.0.0.1:1/repo/x.cer" } }]);
  const options = { ...times, ...aia };
  const intents = [{ previousASes: [below(3)], nexthopASes: [9] }];
  return {
    roa: () => ca.roa(`${below(4)}.roa`, below(7), `10.${below(8)}.0.0/16`, options),
    aspa: () => ca.aspa(`${below(2)}.asa`, 1 + below(4), [10 + below(3)], options),
    fc: () => ca.fc(`${below(2)}.for`, 1 + below(4), intents, options),
    router: () => ca.router(`${below(2)}.cer`, 1 + below(5), options),
    async child() {
      const child = await ca.child(`ca${world.cas.length}`, { resources: pick(RESOURCES) });
      await child.roa("0.roa", below(7), `10.${below(8)}.0.0/16`);
    },
    remove: () => objectsOf(ca).length > 0 && ca.remove(pick(objectsOf(ca))),
    revoke: () => ca.revoke(1 + below(8)),
    resources: () => ca.reissue({ resources: pick(RESOURCES) }),
    lifetime: () => ca.reissue({ notAfter: time + pick([3, 999]) * HOUR }),
    rekey: () => ca.reissue({ key: rsaKey() }),
    rename: () => ca.reissue({ commonName: `name${below(2)}` }),
    moveManifest() {
      ca.files.delete(ca.manifestUri.slice(ca.directory.length));
      return ca.reissue({ manifestName: `m${below(2)}.mft` });
    },
    async breakFile() {
      await ca.publish();
      const name = pick([...ca.files.keys()]);
      if (random.chance(0.5)) ca.files.delete(name);
      else ca.files.set(name, Buffer.from("broken"));
    },
    lowNumber: () => ca.publish({ number: 1 }),
    premature: () => ca.publish({ crl: { thisUpdate: time + HOUR } }),
    shortLived: () => ca.publish({ nextUpdate: time + HOUR }),
    /** The repository goes back to an earlier state, and the certificate to that state's manifest. */
    async replay() {
      if (!earlier.has(ca)) return;
      const { files, manifestUri } = pick(earlier.get(ca));
      if (manifestUri !== ca.manifestUri)
        await ca.reissue({ manifestName: manifestUri.slice(ca.directory.length) });
      Object.assign(ca, { files: new Map(files), changed: false });
    },
    renew() {
      for (const it of world.cas) it.changed = true;
    },
  };
}

/** Each is followed by a reload. */
export function operatorChanges({ scope, files }, { pick, below }) {
  return {
    tals() {
      scope.tals = scope.tals.length > 1 ? [files.tal] : [files.tal, files.otherTal];
    },
    constraints() {
      const lines = pick([undefined, "deny 10.0.0.0/15", "deny 2", "deny 10.2.0.0/15\ndeny 1"]);
      if (lines) writeFileSync(files.constraints, `${lines}\n`);
      else rmSync(files.constraints, { force: true });
    },
    exceptions() {
      const lists = {
        prefixFilters: [{ asn: below(5) }],
        prefixAssertions: [{ asn: below(5), prefix: "10.3.0.0/16" }],
        aspaAssertions: [{ customerAsn: 1 + below(4), providerAsns: [20] }],
      };
      writeFileSync(files.slurm, slurmText(pick([{}, lists, lists])));
    },
    skipHost() {
      scope.skipHosts = scope.skipHosts.length > 0 ? [] : ["localhost"];
    },
  };
}
