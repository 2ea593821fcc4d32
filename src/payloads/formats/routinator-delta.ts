/** Routinator's /json-delta. */
import { formatTime } from "../../base/time.js";
import { type Delta, sidesOf } from "../delta.js";
import { noPayloads, type Payloads } from "../payloads.js";
import { payloadsOf, type Snapshot } from "../snapshot.js";
import { eachRoa, jsonText, Records } from "./text.js";

function* records({ vrps, routerKeys, aspas }: Payloads): Generator<object> {
  yield* eachRoa(vrps, ({ asn, maxLength }, prefix) => {
    return { type: "routeOrigin", asn: `AS${asn}`, prefix, maxLength };
  });
  for (const { asn, ski, pubkey } of routerKeys) {
    const keyInfo = Buffer.from(pubkey, "base64").toString("base64url");
    yield { type: "routerKey", keyIdentifier: ski, asn: `AS${asn}`, keyInfo };
  }
  for (const { asn, providers } of aspas)
    yield { type: "aspa", customerAsn: `AS${asn}`, providerAsns: providers.map((it) => `AS${it}`) };
}

/** Without `since`, the whole table is announced. */
export function jsonDelta(
  snapshot: Snapshot,
  { session, serial }: { session: number; serial: number },
  since: { serial: number; delta: Delta } | undefined,
): Iterable<string> {
  const { announced, withdrawn } = since
    ? sidesOf(since.delta)
    : { announced: payloadsOf(snapshot), withdrawn: noPayloads };
  return jsonText({
    reset: !since,
    session: String(session),
    serial,
    fromSerial: since?.serial,
    generated: snapshot.builtAt,
    generatedTime: formatTime(snapshot.builtAt),
    announced: new Records(records(announced)),
    withdrawn: since && new Records(records(withdrawn)),
  });
}
