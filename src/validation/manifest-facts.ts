/** What a CCR says of a manifest. Each CA keeps it as one text, which takes half the memory of an object. */
import type { ManifestContent } from "../objects/summary.js";

export interface ManifestFacts extends Omit<ManifestContent, "files" | "nextUpdate"> {
  /** SHA-256 in hex. */
  hash: string;
}

type Packed = [
  hash: string,
  size: number,
  number: string,
  thisUpdate: number,
  locations?: string[],
];

export function packManifest(hash: string, content: ManifestContent): string {
  const { size, number, thisUpdate, locations } = content;
  return JSON.stringify([hash, size, number, thisUpdate, ...(locations ? [locations] : [])]);
}

export function unpackManifest(text: string): ManifestFacts {
  const [hash, size, number, thisUpdate, locations] = JSON.parse(text) as Packed;
  return { hash, size, number, thisUpdate, locations };
}
