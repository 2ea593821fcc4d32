// The example UPDATEs of RFC 8208 and 8608, appendix A, read from the RFCs' own text.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { InputError } from "#pathlet/base/errors";
import { verifyUpdate } from "#pathlet/verify/index";
import { corpus } from "../support/corpus.js";
import { tableOf } from "../support/routes.js";

const keys = JSON.parse(readFileSync(corpus("vectors/router/keys.json"), "utf8"));
const session = { localAs: 65537, neighborAs: 65536, neighborRole: "customer" };
const documents = { rfc8208: "rfc8208.txt", rfc8608: "rfc8608.reflowed.txt" };

/** Each dump goes on, across any page break, until it has the length that its header gives. */
function printedUpdates(file) {
  const text = readFileSync(corpus("../specs", file), "utf8");
  const dumps = text.split(/Binary Form of .*UPDATE \(TCP-DUMP\):/i).slice(1);
  return dumps.map((dump) => {
    const lines = dump.match(/^ +(?:[0-9A-F]{2} *)+\r?$/gm);
    const octets = Buffer.from(lines.join("").replace(/\s/g, ""), "hex");
    return octets.subarray(0, octets.readUInt16BE(16));
  });
}

for (const [rfc, file] of Object.entries(documents)) {
  const table = tableOf({
    keys: keys
      .filter((key) => key.file.startsWith(rfc))
      .map(({ asn, ski, spki }) => ({ asn, ski, pubkey: spki })),
  });
  const judge = (update, more) => verifyUpdate({ update, ...session, ...more }, table)[0];

  for (const [i, prefix] of ["192.0.2.0/24", "2001:db8::/32"].entries()) {
    const printed = printedUpdates(file)[i];
    const typeAt = printed.indexOf(Buffer.of(0x90, 30)) + 1;
    const update = Buffer.from(printed).fill(33, typeAt, typeAt + 1);

    test(`${rfc}: the example for ${prefix} verifies, once its attribute type is 33`, () => {
      const verdict = judge(update);
      assert.deepEqual(
        [verdict.prefix, verdict.asPath, verdict.bgpsec.state],
        [prefix, [65536, 64496], "valid"],
      );
      assert.throws(() => judge(printed), /the UPDATE has no AS_PATH/);
      assert.match(judge(update, { localAs: 65538 }).bgpsec.reason, /AS65536 does not hold/);
    });

    test(`${rfc}: the example for ${prefix} fails once a signed byte is changed`, () => {
      // The prefix ends MP_REACH_NLRI, which the BGPsec_PATH follows to the end of the message.
      const prefixAt = typeAt - 1 - (i === 0 ? 3 : 4);
      const counts = {};
      for (let at = prefixAt; at < update.length; at++) {
        if (at >= typeAt - 1 && at < typeAt + 3) continue;
        const changed = Buffer.from(update);
        changed[at] ^= 1;
        let outcome = "refused";
        try {
          outcome = judge(changed).bgpsec.state;
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          assert.match(error.message, /Secure_Path/);
        }
        counts[outcome] = (counts[outcome] ?? 0) + 1;
      }
      assert.deepEqual(Object.keys(counts).sort(), ["malformed", "not-valid", "refused"]);
      // Only the Secure_Path's length leaves no path to give a verdict on.
      assert.equal(counts.refused, 2);
      assert.ok(counts["not-valid"] > 190, JSON.stringify(counts));
    });
  }
}
