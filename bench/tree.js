/**
 * Issues a valid RPKI with the global one's shape, about nine objects to a CA, which lasts 30 days.
 *
 *     DIR/ta.tal, DIR/mirror/      for `cold`
 *     DIR/https.tal, DIR/rrdp/     for `refresh`. Serial 1 is the mirror, and serial 2 changes 0.25% of it
 */
import { createHash, randomUUID } from "node:crypto";
import { closeSync, mkdirSync, openSync, writeFileSync, writeSync } from "node:fs";
import { dirname, join } from "node:path";
import { QuickCa } from "./issuer.js";
import { quickKeys } from "./quick-keys.js";

const BASE = "rsync://rpki.test/repo/";
const ORIGIN = "https://localhost:18443/";
const LIFETIME = 30 * 86_400;
const REGISTRIES = 4;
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
function rrdpFile(dir, session, serial, name) {
  const path = `${serial}/${name}.xml`;
  mkdirSync(join(dir, "rrdp", String(serial)), { recursive: true });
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
function issueMember(registry, number, key) {
  const [ipv4, ipv6] = [
    `${1 + (number >> 8)}.${number & 255}`,
    `2a00:${(number + 1).toString(16)}`,
  ];
  const resources = [`${ipv4}.0.0/16`, `${ipv6}::/32`];
  const ca = registry.child(`ca${number}`, { key, directory: `${BASE}ca${number}/`, resources });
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

export function issueTree(dir, members) {
  const [keys, session, time] = [quickKeys(), randomUUID(), Math.floor(Date.now() / 1000) - 600];
  const newKey = () => keys.next().value;
  const objectKeys = Array.from({ length: OBJECT_KEYS }, newKey);
  let objectsSigned = 0;
  const objectKey = () => objectKeys[objectsSigned++ % OBJECT_KEYS];
  const [first, second, delta] = [
    [1, "snapshot"],
    [2, "snapshot"],
    [2, "delta"],
  ].map((it) => rrdpFile(dir, session, ...it));

  /** With a `change`, the CA publishes again for serial 2. */
  function publish(ca, change) {
    ca.publish(time, time + LIFETIME);
    const before = new Map(ca.published());
    for (const [uri, bytes] of before)
      put(join(dir, "mirror", uri.slice("rsync://".length)), bytes);
    first.publish([...before]);
    if (change) {
      change();
      ca.publish(time + 60, time + LIFETIME);
      delta.publish(
        [...ca.published()].filter(([uri, bytes]) => before.get(uri) !== bytes),
        before,
      );
    }
    second.publish([...ca.published()]);
  }

  const everything = { resources: ["0.0.0.0/0", "::/0"] };
  const notify = `${ORIGIN}notification.xml`;
  const ta = new QuickCa({
    ...everything,
    key: newKey(),
    directory: `${BASE}ta/`,
    notify,
    time,
    objectKey,
  });
  for (let number = 0; number < REGISTRIES; number++) {
    const name = `registry${number}`;
    const registry = ta.child(name, { ...everything, key: newKey(), directory: `${BASE}${name}/` });
    for (let member = number; member < members; member += REGISTRIES) {
      const { ca, change } = issueMember(registry, member, newKey());
      publish(ca, member % CHANGE_EVERY === 0 ? change : undefined);
    }
    // The first registry reissues its manifest, which lists a quarter of the members.
    publish(registry, number === 0 ? () => {} : undefined);
  }
  publish(ta);

  const references = [
    `<snapshot ${first.end()}/>`,
    `<snapshot ${second.end()}/>\n<delta serial="2" ${delta.end()}/>`,
  ];
  for (const [index, text] of references.entries())
    put(
      join(dir, `rrdp/${index + 1}/notification.xml`),
      `${rrdpTag("notification", session, index + 1)}${text}\n</notification>\n`,
    );
  put(join(dir, "mirror", ta.uri.slice("rsync://".length)), ta.certificate);
  put(join(dir, "rrdp/ta.cer"), ta.certificate);
  put(join(dir, "ta.tal"), ta.tal());
  put(join(dir, "https.tal"), ta.tal(`${ORIGIN}ta.cer`));
}
