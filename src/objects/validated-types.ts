/** Which types of object a cache validates. A file of any other is held against its manifest's hash, and passed over. */
import type { ObjectType } from "./check.js";

const validated: Record<ObjectType, boolean> = {
  certificate: true,
  "router-certificate": true,
  crl: true,
  manifest: true,
  roa: true,
  aspa: true,
  fc: true,
  tak: true,
  ghostbusters: false,
  "prefix-list": false,
  checklist: false,
  "trust-anchor": false,
  unknown: false,
};

export const isValidatedType = (type: ObjectType): boolean => validated[type];

export const validatedTypes = (Object.keys(validated) as ObjectType[]).filter(isValidatedType);
