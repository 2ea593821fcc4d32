/** A new CA, and its introduction to a parent and a repository. Nothing here uses the network. */
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../base/errors.js";
import { readTextFile } from "../../base/text.js";
import { currentTime, formatTime } from "../../base/time.js";
import { withLock } from "../../store/lock.js";
import { replaceFile } from "../disk.js";
import { generateKey, textOfKey } from "../encoding/keys.js";
import { identityCertificate, readIdentity } from "../protocols/cms.js";
import {
  childRequest,
  isHandle,
  type Peer,
  publisherRequest,
  readParentResponse,
  readRepositoryResponse,
} from "../protocols/setup.js";
import { onDisk, writeStateFile } from "../state-file.js";
import { privateFolder, readState, type State, statePath, withState } from "./state.js";

export const requestFiles = (dir: string): { child: string; publisher: string } => ({
  child: join(dir, "child-request.xml"),
  publisher: join(dir, "publisher-request.xml"),
});

function writeRequests(dir: string, { handle, identity, parent }: State): void {
  const [files, certificate] = [requestFiles(dir), Buffer.from(identity, "base64")];
  replaceFile(files.child, childRequest(handle, certificate));
  replaceFile(files.publisher, publisherRequest(handle, certificate, parent?.referrals));
}

async function newState(handle: string): Promise<State> {
  const [key, messageKey] = await Promise.all([generateKey(), generateKey()]);
  return {
    handle,
    keys: { identity: textOfKey(key), messages: textOfKey(messageKey) },
    identity: (await identityCertificate(key, currentTime())).toString("base64"),
    httpsCa: [],
    allowPrivateHosts: false,
    classes: [],
    staging: 0,
    objects: {},
    isPublished: true,
  };
}

/** For a CA that exists, this only writes its requests again. */
export async function initCa(dir: string, handle: string): Promise<void> {
  if (!isHandle(handle))
    throw new InputError(
      `"${handle}" cannot be a handle; use up to 255 letters, digits, "-", "_" and "/"`,
    );
  await onDisk(`cannot write to ${dir}`, () => {
    mkdirSync(dir, { recursive: true });
    mkdirSync(privateFolder(dir), { recursive: true, mode: 0o700 });
    return withLock(join(privateFolder(dir), "lock"), async () => {
      const state = existsSync(statePath(dir)) ? readState(dir) : await newState(handle);
      if (state.handle !== handle)
        throw new InputError(`${dir} already holds the CA "${state.handle}"; choose another --dir`);
      writeStateFile(statePath(dir), state);
      writeRequests(dir, state);
    });
  });
}

export interface Introduction {
  /** The files with the two responses. */
  parent?: string | undefined;
  repository?: string | undefined;
  /** In PEM. */
  httpsCa: readonly string[];
  allowPrivateHosts: boolean;
}

function readResponse<T extends Peer>(
  file: string,
  read: (text: string) => T,
  warn: (text: string) => void,
): T {
  const text = readTextFile(file);
  try {
    const response = read(text);
    const notAfter =
      readIdentity(Buffer.from(response.identity, "base64")).notAfter.value.getTime() / 1000;
    if (notAfter < currentTime())
      warn(
        `the identity certificate in ${file} ran out at ${formatTime(notAfter)}; ask for a new response`,
      );
    return response;
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${file}: ${error.message}`) : error;
  }
}

/** A peer may get another address or identity. Another peer would strand what the CA has at this one. */
export function connectCa(
  dir: string,
  given: Introduction,
  warn: (text: string) => void,
): Promise<State> {
  return withState(dir, async (state, save) => {
    const parent =
      given.parent === undefined ? undefined : readResponse(given.parent, readParentResponse, warn);
    const repository =
      given.repository === undefined
        ? undefined
        : readResponse(given.repository, readRepositoryResponse, warn);
    const isOtherParent =
      parent &&
      (parent.parentHandle !== state.parent?.parentHandle ||
        parent.childHandle !== state.parent.childHandle);
    const isOtherPlace = repository && repository.base !== state.repository?.base;
    if (state.classes.length > 0 && !state.hasLeft && (isOtherParent || isOtherPlace)) {
      throw new InputError(
        `this CA is in use with another ${isOtherParent ? "parent" : "repository"}; ` +
          'enrol a second CA in a new folder, and then run "pathlet ca leave" here',
      );
    }
    if (parent) state.parent = parent;
    if (repository) state.repository = repository;
    if (isOtherParent) state.classes = [];
    state.httpsCa = [...new Set([...state.httpsCa, ...given.httpsCa])];
    state.allowPrivateHosts ||= given.allowPrivateHosts;
    state.hasLeft = false;
    save();
    writeRequests(dir, state);
    return state;
  });
}
