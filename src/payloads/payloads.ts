/**
 * What validation, another cache or a local exception yields, before it is merged. Each record
 * still stands for one object, so that it can expire or be filtered alone.
 */
import { type KindName, kinds, mapKinds, type RecordsOf, sumOverKinds } from "./kinds/index.js";

export type Payloads = { readonly [Name in KindName]: RecordsOf<Name> };

export type PayloadCounts = Record<KindName, number>;

export const noPayloads = mapKinds<Payloads>((name) => kinds[name].none);

export function unexpiredPayloads(payloads: Payloads, now: number): Payloads {
  return mapKinds<Payloads>((name) => kinds[name].unexpired(payloads[name], now));
}

export function countByKind(payloads: Payloads): PayloadCounts {
  return mapKinds<PayloadCounts>((name) => kinds[name].count(payloads[name]));
}

export function countRecords(payloads: Payloads): number {
  return sumOverKinds((name) => kinds[name].count(payloads[name]));
}

export function joinPayloads(a: Payloads, b: Payloads): Payloads {
  return mapKinds<Payloads>((name) => kinds[name].concat(a[name], b[name]));
}
