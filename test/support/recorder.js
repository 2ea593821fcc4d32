// Fills a history database directly, with no cache.
import { encodeCauses } from "#pathlet/history/causes";
import { Recorder } from "#pathlet/history/recorder";
import { eachChange } from "#pathlet/payloads/changes";
import { encodeDelta, encodePayloads } from "#pathlet/payloads/codec";
import { deltaBetween } from "#pathlet/payloads/delta";
import { payloadsOf } from "#pathlet/payloads/snapshot";
import { historyDatabase, openDatabase } from "#pathlet/store/database";

/** `record(time, snapshot, why)`: `why(change)` may give a cause, uri, detail, owner and object. */
export function recorderIn(dataDir, limits) {
  const database = openDatabase(dataDir, historyDatabase);
  const recorder = new Recorder(database, { days: 30, bytes: 1e9, ...limits });
  let [serial, last] = [0, undefined];
  function record(time, snapshot, why = () => ({})) {
    const delta = last && deltaBetween(last, snapshot);
    const attributions = Array.from(delta ? eachChange(delta) : [], (change) => {
      const { object = null, ...reason } = why(change);
      return {
        reason: { cause: "published", uri: null, detail: "", owner: "", ...reason },
        object,
      };
    });
    const from = delta && { serial, delta: encodeDelta(delta) };
    const pending = [
      { serial: ++serial, from, causes: encodeCauses({ time, realTime: time }, attributions) },
    ];
    const request = { served: { session: 1, serial }, clock: { time, bootedAt: 0 }, pending };
    if (!recorder.catchUp(request))
      recorder.catchUp({ ...request, payloads: encodePayloads(payloadsOf(snapshot)) });
    last = snapshot;
  }
  return { database, record };
}
