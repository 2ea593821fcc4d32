/** What RRDP and rsync repositories have in common, for the fetcher that schedules them. */
import type { Fault } from "../../findings.js";
import type { Repository } from "../../store/fetched.js";
import type { Transfer } from "../deadline.js";
import type { Account, Usage } from "./account.js";
import type { Fetched } from "./job.js";

export interface RemoteRepository extends Repository {
  readonly uri: string;
  /** What its stored files count against a budget. */
  readonly usage: Usage;
  /** On its last update, if that succeeded in an unusual way. */
  readonly warning: Fault | undefined;
  prepareUpdate(transfer: Transfer, account: Account): Promise<Fetched>;
}
