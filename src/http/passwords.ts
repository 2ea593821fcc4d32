/** The users of an htpasswd file, and the check of their passwords. */
import { createHmac, randomBytes } from "node:crypto";
import { InputError } from "../base/errors.js";
import { silentLogger } from "../base/log.js";
import { parseLines, readTextFile } from "../base/text.js";
import { Thread } from "../base/threads.js";
import type { Bcrypt } from "./password-thread.js";

/** By name, the bcrypt hash. */
export type Users = ReadonlyMap<string, string>;

export function readUsers(path: string): Users {
  const users = new Map<string, string>();
  parseLines(readTextFile(path), path, (line) => {
    const [, user, hash] =
      /^([^\s\p{C}:]+):(\$2[aby]\$(?:0[4-9]|1[0-7])\$[./A-Za-z\d]{53})$/u.exec(line) ?? [];
    if (!user || !hash)
      throw new InputError("this is not USER:HASH with bcrypt, as `htpasswd -B` writes it");
    if (users.has(user)) throw new InputError(`the user ${user} is listed twice`);
    users.set(user, hash);
  });
  if (users.size === 0) throw new InputError(`${path} lists no user`);
  return users;
}

const WRONG_PER_MINUTE = 10;
const MOST_WAITING = 32;

const tooMany = (message: string): Error =>
  Object.assign(new Error(message), { code: "too-many-logins" });

export class Passwords {
  readonly #users: Users;
  readonly #key = randomBytes(32);
  /** Logins are kept only as digests. */
  readonly #right = new Set<string>();
  /** By client: the checks of the last minute that failed, or are under way. */
  readonly #tried = new Map<string, Map<string, Promise<boolean>>>();
  #waiting = 0;
  #thread: Thread<Bcrypt> | undefined;

  constructor(users: Users) {
    this.#users = users;
  }

  /** `login` is USER:PASSWORD. A client that repeats one wrong password costs one check, and locks nobody out. */
  async check(login: string, client: string): Promise<boolean> {
    const digest = createHmac("sha256", this.#key).update(login).digest("hex");
    const tried = this.#tried.get(client) ?? new Map<string, Promise<boolean>>();
    // Also for a right one, or the answer would still tell which is right.
    if (tried.size >= WRONG_PER_MINUTE)
      throw tooMany("too many wrong passwords have come from your address; wait a minute");
    if (this.#right.has(digest)) return true;
    const earlier = tried.get(digest);
    if (earlier) return earlier;
    if (this.#waiting >= MOST_WAITING) throw tooMany("too many passwords wait to be checked");

    const answer = this.#compare(login);
    this.#tried.set(client, tried.set(digest, answer));
    const forget = (): void => {
      tried.delete(digest);
      if (tried.size === 0) this.#tried.delete(client);
    };
    const isRight = await answer.catch((error: unknown) => {
      forget();
      throw error;
    });
    if (isRight) {
      this.#right.add(digest);
      forget();
    } else setTimeout(forget, 60_000).unref();
    return isRight;
  }

  /** bcrypt is slow on purpose, so it has a thread while there is work. An unknown user takes as long. */
  async #compare(login: string): Promise<boolean> {
    const [, user = "", password = ""] = /^([^:]*):(.*)$/s.exec(login) ?? [];
    const [anyHash] = this.#users.values();
    this.#thread ??= new Thread<Bcrypt>(new URL("./password-thread.js", import.meta.url), {
      name: "the check of passwords",
      workerData: undefined,
      resourceLimits: {},
      logger: silentLogger,
    });
    this.#waiting++;
    try {
      const hash = this.#users.get(user) ?? anyHash!;
      return (await this.#thread.call("compare", [password, hash])) && this.#users.has(user);
    } finally {
      if (--this.#waiting === 0) {
        void this.#thread.terminate();
        this.#thread = undefined;
      }
    }
  }
}
