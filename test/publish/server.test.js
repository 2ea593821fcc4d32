import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:https";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { serveRepository } from "#pathlet/issuer/publish/server";
import { cheapKeys, createLab } from "../support/lab.js";
import { assertPublished } from "../support/published.js";
import { until } from "../support/until.js";
import { DAY } from "../support/world.js";

async function served(t, port = 0) {
  const lab = createLab(
    'repository.rrdp = "https://localhost/lab"\n[AS1]\nprefixes = "10.0.0.0/24"',
  );
  const [publications, errors] = [[], []];
  const server = await serveRepository(lab.file, lab.out, {
    ...cheapKeys,
    listen: { host: "127.0.0.1", port },
    onPublished: (publication) => publications.push(publication),
    onError: (error) => errors.push(error.message),
  });
  t.after(() => server.close());
  async function get(path, options) {
    const to = { host: "127.0.0.1", port: server.address.port, servername: "localhost" };
    const sent = request({ ...to, path, ca: readFileSync(lab.httpsCa), ...options }).end();
    const [response] = await once(sent, "response");
    return {
      status: response.statusCode,
      etag: response.headers.etag,
      body: await buffer(response),
    };
  }
  return { lab, server, publications, errors, get };
}

test("it serves the RRDP files under the URL's path, and nothing else", async (t) => {
  const { lab, server, get } = await served(t);
  const { body, etag } = await get("/lab/notification.xml");
  assert.deepEqual(body, readFileSync(join(lab.rrdp, "notification.xml")));
  const snapshot = /uri="([^"]+)"/.exec(body)[1];
  assert.ok(snapshot.startsWith(server.url));
  assert.match(String((await get(new URL(snapshot).pathname)).body), /^<snapshot /);
  assert.deepEqual((await get("/lab/ta.cer")).body, readFileSync(lab.path("ta.cer")));
  assert.equal(
    (await get("/lab/notification.xml", { headers: { "if-none-match": etag } })).status,
    304,
  );
  assert.equal((await get("/lab/ta.cer", { method: "PUT" })).status, 405);
  for (const path of ["/ta.cer", "/lab/", "/lab/../private/state.json", "/lab/%2e%2e/ta.tal"]) {
    assert.equal((await get(path)).status, 404, path);
  }
});

test("an edit is published; a mistake is reported once, and the last good file is renewed", async (t) => {
  const { lab, publications, errors } = await served(t);
  lab.edit("10.0.0.0", "10.0.1.0");
  await until("the edit", () => publications.at(-1).serial === 2);
  lab.edit("localhost/lab", "localhost/other");
  await until("the first mistake", () => errors.length > 0);
  writeFileSync(lab.file, "");
  await until("the second mistake", () => errors.length > 1);

  const real = Date.now;
  t.mock.method(Date, "now", () => real() + 30 * DAY * 1000);
  await until("the renewal", () => publications.at(-1).serial === 3);
  assert.equal(assertPublished(lab).serial, 3);
  assert.deepEqual(lab.inspect("routing/routing.mft").findings, []);
  assert.equal(lab.inspect("routing/AS1.roa").prefixes[0].prefix, "10.0.1.0/24");
  assert.match(errors.join("\n"), /^.*another "rrdp" URL; restart.*\n.*there is no AS.*$/);
});

test("a port in use is refused by name", async (t) => {
  const { port } = (await served(t)).server.address;
  const message = new RegExp(`cannot listen on 127.0.0.1 port ${port}: .*EADDRINUSE`);
  await assert.rejects(served(t, port), { name: "InputError", message });
});
