/** The rehearsal's RPKI: five registries, each with delegated repositories nested three deep. */
import { mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { currentTime } from "#pathlet/base/time";
import { QuickCa } from "../../../bench/issuer.js";
import { fileWith } from "../files.js";
import { rsaKey } from "../keys.js";
import { scratch } from "../scratch.js";
import { writeMirror } from "../world.js";

const HOUR = 3600;
const REGISTRIES = ["north", "east", "south", "west", "centre"];
/** Of all the objects, the share of each registry. */
const SHARES = [0.45, 0.28, 0.17, 0.07, 0.03];

/**
 * A node is `{ ca, asn, anchor, repository, children, roas, version }`. Its `version` is the plain
 * record of its last manifest, from which the model works: `{ vrps, children, thisUpdate, nextUpdate }`.
 * A repository is `{ name, rrdp, byRsync, nodes, state }`, where `state` maps its nodes to their versions.
 */
export class Rpki {
  nodes = [];
  repositories = [];
  anchors = [];
  #random;
  #site;
  #rsync;
  #lastRoa = 0;
  #objectKeys = Array.from({ length: 8 }, rsaKey);

  constructor(random, site, rsyncPort, size) {
    this.#random = random;
    this.#site = site;
    this.#rsync = { port: rsyncPort, root: scratch() };
    for (const [index, name] of REGISTRIES.entries()) this.#addRegistry(name, SHARES[index], size);
    this.publish();
  }

  get rsyncRoot() {
    return this.#rsync.root;
  }

  /** Every object that is published now, by rsync URI. */
  files() {
    return new Map([
      ...this.anchors.map(({ ca }) => [ca.uri, ca.certificate]),
      ...this.nodes.flatMap(({ ca }) => [...ca.published()]),
    ]);
  }

  addRoa(node) {
    const number = ++this.#lastRoa;
    const count = 1 + this.#random.below(3);
    // Odd-numbered /24s, so that no two are adjacent.
    const prefixes = Array.from(
      { length: count },
      (_, i) =>
        `${1 + (number >> 13)}.${(number >> 5) & 255}.${8 * (number & 31) + 2 * i + 1}.0/24`,
    );
    node.ca.roa(`${number}.roa`, node.asn, prefixes);
    node.roas.set(`${number}.roa`, prefixes);
    node.changed = true;
  }

  withdrawRoa(node) {
    const name = this.#random.pick([...node.roas.keys()]);
    node.ca.withdraw(name);
    node.roas.delete(name);
    node.changed = true;
  }

  /** RFC 6489: a second instance, under a new key, issues the same ROAs. */
  beginKeyRoll(old) {
    const next = this.#addNode(old.parent, old.repository, old.asn);
    for (const [name, prefixes] of old.roas) {
      next.ca.roa(name, old.asn, prefixes);
      next.roas.set(name, prefixes);
    }
    [old.rolling, next.rolling] = [true, true];
    return { old, next };
  }

  endKeyRoll({ old, next }) {
    const { parent } = old;
    parent.ca.withdraw(`${old.ca.name}.cer`);
    parent.children = parent.children.filter((it) => it !== old);
    parent.changed = true;
    next.rolling = false;
  }

  /** Renews each manifest that has changed or is half spent, and each repository that has one. */
  publish() {
    const now = currentTime();
    for (const repository of this.repositories) {
      const due = repository.nodes.filter(
        ({ changed, version, lifetime }) => changed || now > version.thisUpdate + lifetime / 2,
      );
      for (const node of due) {
        const [thisUpdate, nextUpdate] = [now - 1, now + node.lifetime];
        node.ca.publish(thisUpdate, nextUpdate);
        const vrps = [...node.roas.values()].flat().map((prefix) => `${prefix} AS${node.asn}`);
        node.version = { vrps: vrps.sort(), children: [...node.children], thisUpdate, nextUpdate };
        node.changed = false;
      }
      if (due.length > 0 || repository.rrdp?.serial === 0) this.#publishRepository(repository);
    }
  }

  #publishRepository(repository) {
    const cas = repository.nodes.map(({ ca }) => ca);
    repository.state = new Map(repository.nodes.map((node) => [node, node.version]));
    repository.rrdp?.publish(cas, { note: repository.state });
    if (!repository.byRsync) return;
    const [draft, module] = [scratch(), join(this.#rsync.root, repository.name)];
    writeMirror(draft, new Map(cas.flatMap((ca) => [...ca.published()])));
    rmSync(module, { recursive: true, force: true });
    mkdirSync(this.#rsync.root, { recursive: true });
    renameSync(join(draft, repository.base.slice("rsync://".length)), module);
  }

  #addRepository(parent, transport = "rrdp") {
    const name = `r${this.repositories.length}`;
    const rrdp = transport === "rsync" ? undefined : this.#site.repository(name);
    const byRsync = transport !== "rrdp";
    const base = byRsync ? `rsync://127.0.0.1:${this.#rsync.port}/${name}/` : rrdp.base;
    const repository = {
      name,
      rrdp,
      byRsync,
      base,
      nodes: [],
      level: parent ? parent.level + 1 : 0,
    };
    this.repositories.push(repository);
    return repository;
  }

  #addNode(parent, repository, asn = 1000 + this.nodes.length) {
    const name = `ca${this.nodes.length}`;
    const objectKey = () => this.#random.pick(this.#objectKeys);
    const options = {
      key: rsaKey(),
      objectKey,
      time: currentTime(),
      directory: `${repository.base}${name}/`,
      notify: repository.rrdp?.notify,
    };
    const ca = parent ? parent.ca.child(name, options) : new QuickCa(options, undefined, name);
    // As at the real registries, a trust anchor's manifest lasts for months, and the others for about a day.
    const lifetime = parent ? (16 + this.#random.below(9)) * HOUR + 30 : 90 * 24 * HOUR;
    const node = {
      ca,
      asn,
      parent,
      repository,
      lifetime,
      children: [],
      roas: new Map(),
      changed: true,
    };
    node.anchor = parent?.anchor ?? node;
    if (parent) Object.assign(parent, { changed: true }).children.push(node);
    this.nodes.push(node);
    repository.nodes.push(node);
    return node;
  }

  #addRegistry(name, share, size) {
    const random = this.#random;
    const own = this.#addRepository();
    const anchor = this.#addNode(undefined, own);
    own.rrdp.put("ta.cer", anchor.ca.certificate);
    this.anchors.push(
      Object.assign(anchor, {
        name,
        tal: fileWith(anchor.ca.tal(`${own.rrdp.url}ta.cer`), `${name}.tal`),
      }),
    );
    const online = this.#addNode(anchor, own);

    const issuers = [online];
    const delegated = Math.round(size.repositories / REGISTRIES.length) - 1;
    for (let i = 0; i < delegated; i++) {
      // The first three make a chain, so that every registry is nested three deep.
      const parent =
        i < 3
          ? issuers.at(-1)
          : random.pick([online, ...issuers.filter((it) => it.repository.level < 3)]);
      const transport =
        parent === online && i > 0 ? random.pick(["rrdp", "rrdp", "rsync", "both"]) : "rrdp";
      issuers.push(this.#addNode(parent, this.#addRepository(parent.repository, transport)));
    }
    const holders = issuers.slice(1);
    const objects = size.objects * share;
    // Most CAs are hosted by the registry, and most of the others by its first delegated customer.
    for (let i = 0; i < objects / 12; i++) {
      const host = random.chance(0.75) ? online : issuers[1];
      holders.push(this.#addNode(host, host.repository));
    }
    for (const holder of holders) this.addRoa(holder);
    for (let i = 0; i < 0.7 * objects; i++)
      this.addRoa(holders[Math.floor(holders.length * random.fraction() ** 3)]);
  }
}
