/** What a CCR says of a manifest. Each CA keeps it as one text, which takes half the memory of an object. */
import type { ManifestContent } from "../objects/summary.js";

export interface ManifestFacts extends Omit<ManifestContent, "files" | "nextUpdate"> {
  /** SHA-256 in hex. */
  hash: string;
}

export function packManifest(hash: string, content: ManifestContent): string {
  const { size, number, thisUpdate, locations } = content;
  return [hash, size, number, thisUpdate, JSON.stringify(locations)].join("\n");
}

export function unpackManifest(text: string): ManifestFacts {
  const [hash = "", size, number = "", thisUpdate, locations] = text.split("\n");
  return {
    hash,
    size: Number(size),
    number,
    thisUpdate: Number(thisUpdate),
    locations: locations ? (JSON.parse(locations) as string[]) : undefined,
  };
}
