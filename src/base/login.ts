/** The user and password that we give to another cache. They are read at each use, so that they can be changed. */
import { InputError } from "./errors.js";
import { readTextFile } from "./text.js";

export const loginVariables = ["PATHLET_LOGIN", "PATHLET_LOGIN_FILE"];

function readLogins(): { user: string; password: string }[] {
  const { PATHLET_LOGIN: login = "", PATHLET_LOGIN_FILE: file } = process.env;
  const lines = login || !file ? [login] : readTextFile(file).split(/\r?\n/);
  return lines.flatMap((line, i) => {
    if (line.trim() === "" || line.startsWith("#")) return [];
    const [, user, password] = /^([^\s:]+):(.+)$/.exec(line.trim()) ?? [];
    if (user && password) return { user, password };
    throw new InputError(
      `${login ? "PATHLET_LOGIN" : `${file} line ${i + 1}`} is not USER:PASSWORD`,
    );
  });
}

/** Adds the password of the user that the URL names. With `anyUser`, one that names none gets the first login. */
export function withLogin(address: string, anyUser = false): string {
  const url = new URL(address);
  if (url.password || !(url.username || anyUser)) return address;
  const login = readLogins().find(
    ({ user }) => !url.username || [user, encodeURIComponent(user)].includes(url.username),
  );
  if (!login) return address;
  url.username = encodeURIComponent(login.user);
  url.password = encodeURIComponent(login.password);
  return url.href;
}
