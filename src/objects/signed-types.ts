import { aspa } from "./aspa.js";
import { checklist } from "./checklist.js";
import { fc } from "./fc.js";
import { ghostbusters } from "./ghostbusters.js";
import { manifest } from "./manifest.js";
import { prefixList } from "./prefix-list.js";
import { roa } from "./roa.js";
import type { SignedObjectType } from "./signed-object.js";
import { tak } from "./tak.js";

const types = { manifest, roa, aspa, fc, ghostbusters, tak, "prefix-list": prefixList, checklist };

export type SignedTypeName = keyof typeof types;
export type SignedContents = {
  [Name in SignedTypeName]: ReturnType<(typeof types)[Name]["decode"]>;
};

export const signedTypes: Record<SignedTypeName, SignedObjectType<unknown>> = types;
export const signedTypeNames = Object.keys(types) as SignedTypeName[];
