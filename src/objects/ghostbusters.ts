/** Ghostbusters records: whom to call about a CA (RFC 6493). They are inspected, and yield no payload. */
import { inheritsAll } from "./certificate.js";
import type { SignedObjectType } from "./signed-object.js";

const contacts = ["ADR", "TEL", "EMAIL"];
const allowed = ["FN", "ORG", ...contacts];

export const ghostbusters: SignedObjectType<{ vcard: string[] }> = {
  extension: "gbr",
  contentType: "1.2.840.113549.1.9.16.1.35",
  decode(content, report) {
    const vcard = content
      .toString()
      .replace(/\r?\n[ \t]/g, "")
      .trimEnd()
      .split(/\r?\n/);
    const upper = vcard.map((line) => line.toUpperCase());
    if (upper[0] !== "BEGIN:VCARD" || upper[1] !== "VERSION:4.0" || upper.at(-1) !== "END:VCARD") {
      report("ghostbusters.vcard", "it is not framed as a vCard of version 4.0");
      return { vcard };
    }
    const properties = upper.slice(2, -1).map((line) => line.split(/[;:]/, 1)[0]!);
    for (const name of properties) {
      if (!allowed.includes(name)) report("ghostbusters.vcard", `it has the property ${name}`);
    }
    if (!properties.includes("FN")) report("ghostbusters.vcard", "it has no FN");
    if (!contacts.some((name) => properties.includes(name))) {
      report("ghostbusters.vcard", "it has no ADR, TEL or EMAIL");
    }
    return { vcard };
  },
  inspect(_content, ee, report) {
    if (!inheritsAll(ee)) report("ghostbusters.ee-not-inherit");
  },
  describe: ({ vcard }) => ({ vcard }),
};
