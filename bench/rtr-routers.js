// Routers pulling the whole table at once, each time from a new process that has encoded nothing yet.
import assert from "node:assert/strict";
import { fileWith } from "../test/support/files.js";
import { accepts } from "../test/support/peers.js";
import { scratch } from "../test/support/scratch.js";
import { row } from "./report.js";
import {
  assertSamePayloads,
  hasStayRtr,
  pull,
  pullAtOnce,
  tableFrom,
  withPathlet,
  withServer,
  withStayRtr,
} from "./rtr-rig.js";

const MANY = 1000;

const bareServer = `const [file, port] = process.argv.slice(1);
  const answer = require("node:fs").readFileSync(file);
  require("node:net")
    .createServer((socket) => socket.on("error", () => {}).once("data", () => socket.write(answer)))
    .listen({ host: "127.0.0.1", port, backlog: 1024 });`;

async function measure(server, routers, keep) {
  await server.loaded();
  const before = server.resident();
  const { seconds, size } = await pullAtOnce(server.port, routers);
  const figures = { seconds, size, peak: server.peak(), growth: server.resident() - before };
  return { ...figures, answer: keep && (await pull(server.port, true)) };
}

async function againstStayRtr(table, runs) {
  const [seconds, peaks] = [[], []];
  for (let run = 0; run < runs; run++) {
    const ours = await withPathlet(table, scratch(), (it) => measure(it, 4, run === 0));
    const theirs = await withStayRtr(table, (it) => measure(it, 4, run === 0));
    if (run === 0) assertSamePayloads(ours.answer, theirs.answer);
    assert.equal(ours.size, theirs.size);
    seconds.push([ours.seconds, theirs.seconds]);
    peaks.push([ours.peak, theirs.peak]);
  }
  const work = `4 routers pull ${table.name}`;
  return [
    row(work, "StayRTR", "s", seconds, "includes encoding the answer"),
    row(`${work}: peak memory`, "StayRTR", "MB", peaks, "includes reading the JSON"),
  ];
}

async function againstBareSocket(table, runs) {
  const [seconds, growths] = [[], []];
  for (let run = 0; run < runs; run++) {
    const ours = await withPathlet(table, scratch(), (it) => measure(it, MANY, true));
    const args = (port) => ["-e", bareServer, fileWith(ours.answer), port];
    const bare = await withServer(process.execPath, args, (it) =>
      measure({ ...it, loaded: () => it.secondsUntil(() => accepts(it.port)) }, MANY),
    );
    assert.equal(ours.size, bare.size);
    seconds.push([ours.seconds, bare.seconds]);
    growths.push(ours.growth);
  }
  const note = `our memory grew by at most ${Math.ceil(Math.max(0, ...growths))} MB, the answer included`;
  return [row(`${MANY} routers pull ${table.name}`, "a bare socket", "s", seconds, note)];
}

export default async function routers({ table: source, runs = 3 } = {}) {
  const table = await tableFrom(source);
  return [
    ...(hasStayRtr() ? await againstStayRtr(table, runs) : []),
    ...(await againstBareSocket(table, runs)),
  ];
}
