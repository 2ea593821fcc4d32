/** The formats that Routinator writes, for scripts that were made for it. None has expiry times. */
import { formatTime } from "../../time.js";
import { routerKeysOf } from "../delta.js";
import type { Snapshot } from "../snapshot.js";
import { bgpdRoa, birdRoute } from "./rpki-client.js";
import { csvField, each, eachRoa, jsonText, Records } from "./text.js";

export type Omitted = ReadonlySet<"vrps" | "routerKeys" | "aspas">;

export function json(snapshot: Snapshot, omit?: Omitted): Iterable<string> {
  const { builtAt, vrps, aspas } = snapshot;
  return jsonText({
    metadata: { generated: builtAt, generatedTime: formatTime(builtAt) },
    roas: omit?.has("vrps")
      ? undefined
      : new Records(
          eachRoa(vrps, ({ asn, maxLength, ta }, prefix) => ({
            asn: `AS${asn}`,
            prefix,
            maxLength,
            ta,
          })),
        ),
    routerKeys: omit?.has("routerKeys")
      ? undefined
      : new Records(
          each(routerKeysOf(snapshot), ({ asn, ski, pubkey, ta }) => {
            const routerPublicKey = Buffer.from(pubkey, "base64").toString("base64url");
            return { asn: `AS${asn}`, SKI: ski, routerPublicKey, ta };
          }),
        ),
    // An AS's record is a union of objects, so it has no one trust anchor.
    aspas: omit?.has("aspas")
      ? undefined
      : new Records(
          each(aspas.values(), ({ asn, providers }) => {
            return { customer: `AS${asn}`, providers: providers.map((it) => `AS${it}`), ta: "N/A" };
          }),
        ),
  });
}

export function* csv({ vrps }: Snapshot): Generator<string> {
  yield "ASN,IP Prefix,Max Length,Trust Anchor\n";
  yield* eachRoa(vrps, (vrp, prefix) => {
    return `AS${vrp.asn},${prefix},${vrp.maxLength},${csvField(vrp.ta)}\n`;
  });
}

export function bird2({ vrps }: Snapshot): Iterable<string> {
  return eachRoa(vrps, birdRoute);
}

export function* openbgpd({ vrps }: Snapshot): Generator<string> {
  yield "roa-set {\n";
  yield* eachRoa(vrps, (vrp, prefix) => `    ${bgpdRoa(vrp, prefix)}\n`);
  yield "}\n";
}
