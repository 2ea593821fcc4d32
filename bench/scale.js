// How the time grows with ten times the entries on one manifest, and on one CRL.
import { hash, sign } from "node:crypto";
import { currentTime } from "#pathlet/base/time";
import { Element } from "#pathlet/der/element";
import { tlv } from "../test/support/tlv.js";
import { asn1, contentTypes, createWorld } from "../test/support/world.js";
import { row } from "./report.js";
import { coldValidate } from "./timed.js";

const text = (tag, value) => tlv(tag, [Buffer.from(value)]);
const stamp = (seconds) =>
  `${new Date(seconds * 1000).toISOString().replace(/\D/g, "").slice(0, 14)}Z`;

/** One ROA under many names: each copy is hashed, checked and stored like any other object. Copies earn no budget, which bounds their number. */
async function longManifest(count) {
  const world = await createWorld({ time: currentTime() });
  const { ta, time } = world;
  const { bytes } = await ta.roa("0.roa", 1, "10.0.0.0/8");
  await ta.publish();
  ta.files.delete("ta.mft");
  for (let i = 1; i < count; i++) ta.files.set(`${i}.roa`, bytes);
  const entries = [...ta.files].map(([name, it]) =>
    tlv(0x30, [text(0x16, name), tlv(3, [Buffer.of(0), hash("sha256", it, "buffer")])]),
  );
  const times = [time - 60, time + 86_400].map((it) => text(0x18, stamp(it)));
  const head = [
    asn1.encode(asn1.integer(1)),
    ...times,
    asn1.encode(asn1.oid("2.16.840.1.101.3.4.2.1")),
  ];
  await ta.signed("ta.mft", {
    contentType: contentTypes.manifest,
    content: tlv(0x30, [...head, tlv(0x30, entries)]),
  });
  ta.changed = false;
  return world.write();
}

async function longCrl(count) {
  const world = await createWorld({ time: currentTime() });
  const { ta, time } = world;
  await ta.roa("a.roa", 1, "10.0.0.0/8");
  const { crl } = await ta.publish();
  const envelope = Element.parse(crl.bytes, 0x30);
  const [body, algorithm] = [envelope.any(""), envelope.any("").encoding];
  const fields = Array.from({ length: 6 }, () => body.any("").encoding);
  const when = text(0x17, stamp(time - 60).slice(2));
  const entries = Array.from({ length: count }, (_, i) =>
    tlv(0x30, [Buffer.of(2, 3, 1 + (i >> 16), i >> 8, i), when]),
  );
  const signed = tlv(0x30, fields.toSpliced(5, 0, tlv(0x30, entries)));
  const signature = sign("sha256", signed, {
    key: Buffer.from(ta.key.pkcs8),
    format: "der",
    type: "pkcs8",
  });
  const long = tlv(0x30, [signed, algorithm, tlv(3, [Buffer.of(0), signature])]);
  await ta.publish({
    files: (list) =>
      list.map((it) =>
        it.name === crl.name ? { ...it, hash: hash("sha256", long, "buffer") } : it,
      ),
  });
  ta.files.set(crl.name, long);
  return world.write();
}

export default async function scale({ runs }) {
  const rows = [];
  for (const [what, issue, count] of [
    ["manifest", longManifest, 4_000],
    ["CRL", longCrl, 30_000],
  ]) {
    const trees = [await issue(count * 10), await issue(count)];
    const pairs = [];
    for (let run = 0; run < runs; run++) {
      pairs.push([]);
      for (const { tal, mirror } of trees) pairs[run].push((await coldValidate(tal, mirror)).wall);
    }
    rows.push(
      row(
        `cold validate, ${(count * 10).toLocaleString("en")} entries on one ${what}`,
        "a tenth of them",
        "s",
        pairs,
      ),
    );
  }
  return rows;
}
