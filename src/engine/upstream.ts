/** Payloads from another cache's JSON, polled so that an unchanged one is not read again. */
import { hash } from "node:crypto";
import { existsSync, statSync } from "node:fs";
import { withLogin } from "../base/login.js";
import { readInputFile } from "../base/text.js";
import { formatTime } from "../base/time.js";
import { type Deadline, withDeadline } from "../fetch/deadline.js";
import { HttpClient, type Validators, wholeBody } from "../fetch/http/client.js";
import { limits } from "../limits.js";
import { readExport } from "../payloads/import.js";
import type { Payloads } from "../payloads/payloads.js";
import { upstreamName } from "../resources/uri.js";
import type { EngineOptions } from "./settings/options.js";
import { type EngineSettings, engineSettings } from "./settings/settings.js";

interface Version {
  validators: Validators;
  digest: string;
  builtAt: number;
  warnings: readonly string[];
}

interface Download {
  bytes: Buffer;
  validators: Validators;
  modifiedAt: number;
}

export interface Poll {
  payloads?: Payloads;
  builtAt: number;
  warnings: string[];
}

export class Upstream {
  readonly #location: string;
  /** Without any secret in it. */
  readonly name: string;
  readonly #deadline: Deadline;
  readonly #http: HttpClient | undefined;
  readonly #closing = new AbortController();
  #last: Version | undefined;

  constructor(
    location: string,
    { extraCa, proxies, sourceAddresses, fetchTimeout, fetchMinRate }: EngineSettings,
  ) {
    const url = /^https?:\/\//i.test(location) ? new URL(location) : undefined;
    this.#location = location;
    this.name = upstreamName(location);
    this.#deadline = { fetchTimeout, fetchMinRate };
    // The operator chose this host, so it may well be a private one.
    this.#http =
      url && new HttpClient({ extraCa, proxies, sourceAddresses, allowPrivateHosts: true });
  }

  /** Gives no payloads if they are those that it gave last, and no warning that it gave last. */
  async poll(now: number): Promise<Poll> {
    const download = await this.fetch();
    let version = this.#last;
    let payloads: Payloads | undefined;
    if (download) {
      const { bytes, validators, modifiedAt } = download;
      const digest = hash("sha256", bytes, "hex");
      if (version && digest === version.digest) version = { ...version, validators };
      else {
        const read = readExport(bytes, this.name);
        payloads = read.payloads;
        const builtAt = read.builtAt ?? Math.min(modifiedAt, now);
        version = { validators, digest, warnings: read.warnings ?? [], builtAt };
      }
    }
    if (!version) throw new Error(`${this.name} sent nothing`);
    if (now - version.builtAt > limits.tableAgeSeconds) {
      throw new Error(
        `${this.name} is stale: it was built at ${formatTime(version.builtAt)}, more than a day ago`,
      );
    }
    const warnings = version.warnings.filter((it) => !this.#last?.warnings.includes(it));
    this.#last = version;
    return { payloads, builtAt: version.builtAt, warnings };
  }

  /** Has the next poll give the payloads, whether or not they have changed. */
  forget(): void {
    this.#last = undefined;
  }

  /** Undefined if it is known to be what `poll` read last. */
  async fetch(): Promise<Download | undefined> {
    return this.#http ? this.#download(this.#http) : this.#read();
  }

  async close(): Promise<void> {
    this.#closing.abort(new Error("the cache is closing"));
    await this.#http?.close();
  }

  #read(): Download | undefined {
    const stats = existsSync(this.#location) ? statSync(this.#location) : undefined;
    const etag = stats?.isFile() ? `${stats.ino} ${stats.size} ${stats.ctimeMs}` : undefined;
    if (etag && etag === this.#last?.validators.etag) return undefined;
    const bytes = readInputFile(this.#location);
    return { bytes, validators: { etag }, modifiedAt: Math.floor(stats!.mtimeMs / 1000) };
  }

  #download(http: HttpClient): Promise<Download | undefined> {
    return withDeadline(this.#deadline, this.#closing.signal, async (transfer) => {
      const request = {
        ...transfer,
        maxBytes: limits.upstreamBytes,
        validators: this.#last?.validators,
      };
      const answer = await http.get(withLogin(this.#location), request);
      if (!answer) return undefined;
      const modifiedAt = Date.parse(answer.validators.lastModified ?? "") / 1000 || Infinity;
      return { bytes: await wholeBody(answer), validators: answer.validators, modifiedAt };
    });
  }
}

export type FetchSettings = Pick<
  EngineOptions,
  "dataDir" | "httpsCa" | "fetchTimeout" | "fetchMinRate"
>;

/** For a single download, outside an engine. */
export function openUpstream(
  url: string,
  { dataDir, httpsCa, fetchTimeout, fetchMinRate }: FetchSettings,
): Upstream {
  return new Upstream(
    url,
    engineSettings({ dataDir, upstream: url, httpsCa, fetchTimeout, fetchMinRate }),
  );
}
