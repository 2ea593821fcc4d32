/**
 * Issues a valid RPKI with the global one's shape, about nine objects to a CA, which lasts 30 days.
 *
 *     DIR/tals/, DIR/mirror/        for `cold`, and for rsync
 *     DIR/https-tals/, DIR/rrdp/    for `refresh`. Serial 1 is the mirror, and serial 2 changes 0.25% of it
 *
 * Five registries each have a trust anchor and a large repository. One member in 26 publishes in one
 * of 55 small ones instead, of which four have only rsync.
 */
import { createHash, randomUUID } from "node:crypto";
import { closeSync, mkdirSync, openSync, writeFileSync, writeSync } from "node:fs";
import { dirname, join } from "node:path";
import { QuickCa } from "./issuer.js";
import { quickKeys } from "./quick-keys.js";

export const [HTTPS_PORT, RSYNC_PORT] = [18_443, 18_873];
const BASE = `rsync://localhost:${RSYNC_PORT}/`;
const ORIGIN = `https://localhost:${HTTPS_PORT}/`;
const LIFETIME = 30 * 86_400;
const [REGISTRIES, SMALL_REPOSITORIES, WITH_RSYNC_ONLY] = [5, 55, 4];
const DELEGATED_EVERY = 26;
/** Signed objects share these. No validator remembers such a key, so that saves none of them work. */
const OBJECT_KEYS = 101;
const CHANGE_EVERY = 137;

function put(path, bytes) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, bytes);
}

const rrdpTag = (name, session, serial) =>
  `<${name} xmlns="http://www.ripe.net/rpki/rrdp" version="1" session_id="${session}" serial="${serial}">\n`;

/** A snapshot or a delta, written as it comes. `end` gives its attributes for a notification. */
function rrdpFile(dir, repository, session, serial, name) {
  const path = `${repository}/${serial}/${name}.xml`;
  mkdirSync(dirname(join(dir, "rrdp", path)), { recursive: true });
  const [file, digest] = [openSync(join(dir, "rrdp", path), "w"), createHash("sha256")];
  function write(text) {
    writeSync(file, text);
    digest.update(text);
  }
  write(rrdpTag(name, session, serial));
  return {
    publish(files, replaced = new Map()) {
      const elements = files.map(([uri, bytes]) => {
        const old = replaced.get(uri);
        const hash = old ? ` hash="${createHash("sha256").update(old).digest("hex")}"` : "";
        return `<publish uri="${uri}"${hash}>${bytes.toString("base64")}</publish>\n`;
      });
      write(elements.join(""));
    },
    end() {
      write(`</${name}>\n`);
      closeSync(file);
      return `uri="${ORIGIN}${path}" hash="${digest.digest("hex")}"`;
    },
  };
}

/** One member in fifty has 120 ROAs, one in five has ten, and the rest have two. */
function issueMember(registry, { base, notify }, number, key) {
  const [ipv4, ipv6] = [
    `${1 + (number >> 8)}.${number & 255}`,
    `2a00:${(number + 1).toString(16)}`,
  ];
  const resources = [`${ipv4}.0.0/16`, `${ipv6}::/32`];
  const ca = registry.child(`ca${number}`, {
    key,
    directory: `${base}ca${number}/`,
    notify,
    resources,
  });
  const roas = number % 50 === 0 ? 120 : number % 5 === 0 ? 10 : 2;
  for (let i = 0; i < roas; i++) {
    const subnets = [i % 2 === 1 && i, i % 4 === 1 && 0x1000 + i].filter(Boolean);
    const prefixes = [
      `${ipv4}.${2 * i}.0/24`,
      ...subnets.map((it) => `${ipv6}:${it.toString(16)}::/48`),
    ];
    ca.roa(`${i}.roa`, 100_000 + number, prefixes);
  }
  return { ca, change: () => ca.roa("new.roa", 100_000 + number, [`${ipv4}.255.0/24`]) };
}

/** `publish` writes a CA's files. With a `change`, the CA publishes again for serial 2. */
function openRepository(dir, name, time, hasRrdp = true) {
  const session = randomUUID();
  const open = (serial, kind) => hasRrdp && rrdpFile(dir, name, session, serial, kind);
  const [first, second, delta] = [open(1, "snapshot"), open(2, "snapshot"), open(2, "delta")];
  let hasChanged = false;

  function publish(ca, change) {
    ca.publish(time, time + LIFETIME);
    const before = new Map(ca.published());
    for (const [uri, bytes] of before)
      put(join(dir, "mirror", uri.slice("rsync://".length)), bytes);
    if (!hasRrdp) return;
    first.publish([...before]);
    if (change) {
      hasChanged = true;
      change();
      ca.publish(time + 60, time + LIFETIME);
      delta.publish(
        [...ca.published()].filter(([uri, bytes]) => before.get(uri) !== bytes),
        before,
      );
    }
    second.publish([...ca.published()]);
  }

  function close() {
    if (!hasRrdp) return;
    const notification = (serial, text) =>
      `${rrdpTag("notification", session, serial)}${text}\n</notification>\n`;
    const earlier = notification(1, `<snapshot ${first.end()}/>`);
    const later = notification(
      2,
      `<snapshot ${second.end()}/>\n<delta serial="2" ${delta.end()}/>`,
    );
    put(join(dir, "rrdp", name, "1/notification.xml"), earlier);
    put(join(dir, "rrdp", name, "2/notification.xml"), hasChanged ? later : earlier);
  }
  const notify = hasRrdp ? `${ORIGIN}${name}/notification.xml` : undefined;
  return { base: `${BASE}${name}/`, notify, publish, close };
}

export function issueTree(dir, members) {
  const [keys, time] = [quickKeys(), Math.floor(Date.now() / 1000) - 600];
  const newKey = () => keys.next().value;
  const objectKeys = Array.from({ length: OBJECT_KEYS }, newKey);
  let objectsSigned = 0;
  const objectKey = () => objectKeys[objectsSigned++ % OBJECT_KEYS];
  const small = Array.from({ length: SMALL_REPOSITORIES }, (_, i) =>
    openRepository(dir, `small${i}`, time, i >= WITH_RSYNC_ONLY),
  );
  for (let number = 0; number < REGISTRIES; number++) {
    const name = `registry${number}`;
    const own = openRepository(dir, name, time);
    const shared = { resources: ["0.0.0.0/0", "::/0"], notify: own.notify, time, objectKey };
    const ta = new QuickCa({ ...shared, key: newKey(), directory: `${own.base}ta/` });
    const registry = ta.child(name, { ...shared, key: newKey(), directory: `${own.base}members/` });
    for (let member = number; member < members; member += REGISTRIES) {
      const isDelegated = member % DELEGATED_EVERY === 1;
      const repository = isDelegated ? small[member % SMALL_REPOSITORIES] : own;
      const { ca, change } = issueMember(registry, repository, member, newKey());
      repository.publish(ca, member % CHANGE_EVERY === 0 ? change : undefined);
    }
    // The first registry reissues its manifest, which lists a fifth of the members.
    own.publish(registry, number === 0 ? () => {} : undefined);
    own.publish(ta);
    own.close();
    put(join(dir, "mirror", ta.uri.slice("rsync://".length)), ta.certificate);
    put(join(dir, "rrdp", name, "ta.cer"), ta.certificate);
    put(join(dir, "tals", `${name}.tal`), ta.tal());
    put(join(dir, "https-tals", `${name}.tal`), ta.tal(`${ORIGIN}${name}/ta.cer`));
  }
  for (const repository of small) repository.close();
}
