/** The HTTP client and the options for rsync that a fetch gets. A partner's hold for its repositories alone. */
import type { Access, PartnerAccess } from "../fetcher.js";
import { HttpClient, type HttpOptions } from "../http/client.js";
import type { RsyncOptions } from "../rsync/rsync.js";

export class Clients {
  partners: PartnerAccess = new Map();
  readonly rsyncRoot: string;
  readonly #general: HttpOptions;
  readonly #http = new Map<string, HttpClient>();

  constructor(general: HttpOptions, rsyncRoot: string) {
    this.#general = general;
    this.rsyncRoot = rsyncRoot;
  }

  get bytesFetched(): number {
    return [...this.#http.values()].reduce((sum, client) => sum + client.bytesFetched, 0);
  }

  /** For a URI that is named under these trust anchors. */
  http(trustAnchors: readonly string[]): HttpClient {
    const names = [...new Set(trustAnchors.filter((name) => this.partners.has(name)))].sort();
    const access = this.#accessOf(names);
    const key = names.length === 0 ? "" : JSON.stringify(access);
    const client = this.#http.get(key) ?? new HttpClient({ ...this.#general, ...access });
    this.#http.set(key, client);
    return client;
  }

  rsync(trustAnchors: readonly string[]): RsyncOptions {
    const { allowPrivateHosts, proxies } = this.#accessOf(trustAnchors);
    const { sourceAddresses } = this.#general;
    return { root: this.rsyncRoot, allowPrivateHosts, proxy: proxies.rsync, sourceAddresses };
  }

  async close(): Promise<void> {
    await Promise.all([...this.#http.values()].map((client) => client.close()));
  }

  #accessOf(trustAnchors: readonly string[]): Access {
    const partners = trustAnchors.flatMap((name) => this.partners.get(name) ?? []);
    const all = [...partners, this.#general];
    return {
      extraCa: [...new Set(all.flatMap((it) => it.extraCa))],
      allowPrivateHosts: all.some((it) => it.allowPrivateHosts),
      proxies: all[0]!.proxies,
    };
  }
}
