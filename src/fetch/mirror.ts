import { realpathSync } from "node:fs";
import { isRsyncUri } from "../resources/uri.js";
import { diskRepository, readOne } from "./disk.js";
import { type Fetcher, tryAnchorUris } from "./fetcher.js";

/** A local copy of the repositories, looked at afresh in each pass. */
export function mirrorFetcher(mirror: string): Fetcher {
  let root = mirror;
  let repository = diskRepository(root);
  return {
    beginPass() {
      // The mirror may be a link that is swapped to publish a new copy in one step.
      root = realpathSync.native(mirror);
      repository = diskRepository(root);
    },
    async anchor({ uris }, usable) {
      const rsync = uris.filter(isRsyncUri);
      if (rsync.length === 0)
        return [{ uri: uris[0]!, error: "a mirror needs a TAL with an rsync URI" }];
      return tryAnchorUris(rsync, (uri) => readOne(root, uri), usable);
    },
    whereToRead: () => ({ repository }),
    waitsForFetches: true,
    endPass: () => ({ findings: [], fetched: true, allFailed: false }),
    reports: () => [],
    bytesFetched: 0,
    close: async () => {},
  };
}
