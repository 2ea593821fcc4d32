/** Routinator's summary. "Verified" counts repeats, and "final" what is served. */
import { printable } from "../../base/text.js";
import { formatTime } from "../../base/time.js";
import { allRouterKeys } from "../kinds/router-keys.js";
import { countPayloads, type Snapshot } from "../snapshot.js";
import { countVrpsByTrustAnchor } from "../vrp-table.js";
import type { TrustAnchorCounts } from "./background.js";

interface FinalCounts {
  vrps: number;
  routerKeys: number;
  aspas?: number;
}

function line(label: string, verified: number, final?: number): string {
  const column = (count: number): string => String(count).padStart(7);
  const rest = final === undefined ? "" : `, ${column(final)} final`;
  return `${label.padStart(16)}: ${column(verified)} verified${rest};\n`;
}

function* section(
  name: string,
  anchors: readonly TrustAnchorCounts[],
  final: FinalCounts,
): Generator<string> {
  const sum = (count: (anchor: TrustAnchorCounts) => number | undefined): number =>
    anchors.reduce((total, anchor) => total + (count(anchor) ?? 0), 0);
  const objects = (type: string): number => sum((it) => it.objects[type]?.valid);
  const payloads = (kind: keyof FinalCounts): number => sum((it) => it.payloads[kind]);
  yield `${printable(name)}: \n`;
  yield line("ROAs", objects("roa"));
  yield line("VRPs", payloads("vrps"), final.vrps);
  yield line("router certs", objects("router-certificate"));
  yield line("router keys", payloads("routerKeys"), final.routerKeys);
  yield line("ASPAs", payloads("aspas"), final.aspas);
}

/** An AS's ASPA is a union of objects, so only the total has a final count of those. */
export function* summary(
  snapshot: Snapshot,
  anchors: readonly TrustAnchorCounts[],
): Generator<string> {
  const [vrps, keys] = [countVrpsByTrustAnchor(snapshot.vrps), allRouterKeys(snapshot.routerKeys)];
  yield `Summary at ${formatTime(snapshot.builtAt).replace("T", " ").replace("Z", " UTC")}\n`;
  for (const anchor of anchors) {
    const routerKeys = keys.filter(({ ta }) => ta === anchor.name).length;
    yield* section(anchor.name, [anchor], { vrps: vrps.get(anchor.name) ?? 0, routerKeys });
  }
  yield* section("total", anchors, countPayloads(snapshot));
}
