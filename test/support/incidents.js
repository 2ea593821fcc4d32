/** Receivers of notices, a stand-in for RIS Live, and a cache that watches the network AS64496. */
import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocketServer } from "ws";
import { endOfRib, peerUp } from "./bmp-wire.js";
import { runMonitor } from "./monitor.js";
import { until } from "./until.js";

/** `answer` may give a status, or a promise of one. `taken` has the requests that got 200. */
export async function startReceiver(t, answer = () => 200) {
  const taken = [];
  const server = createServer(async (request, response) => {
    const chunks = await request.toArray().catch(() => undefined);
    if (!chunks) return;
    const text = Buffer.concat(chunks).toString();
    const entry = { headers: request.headers, text, body: JSON.parse(text), at: performance.now() };
    const status = await answer(entry);
    if (status === 200) taken.push(entry);
    response.writeHead(status).end(status === 200 ? "ok" : `cannot POST ${request.url}`);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close().closeAllConnections());
  const lines = () => taken.map(({ body }) => `${body.event} ${incidentLine(body.incident)}`);
  return { url: `http://127.0.0.1:${server.address().port}/hook/s3cret-path`, taken, lines };
}

export const incidentLine = ({ kind, network, prefix, asn }) =>
  [kind, network, prefix, asn && `AS${asn}`].filter(Boolean).join(" ");

/** `filters` are the subscriptions of the newest connection. */
export async function startRisLive(t) {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  await once(server, "listening");
  const ris = { url: `ws://127.0.0.1:${server.address().port}/v1/ws/`, connections: 0 };
  server.on("connection", (socket, { url }) => {
    const filters = [];
    Object.assign(ris, { socket, filters, path: url, connections: ris.connections + 1 });
    socket.on("error", () => {});
    socket.on("message", (text) => {
      const { type, data } = JSON.parse(text);
      const at = filters.findIndex((it) => JSON.stringify(it) === JSON.stringify(data));
      if (type === "ris_subscribe") filters.push(data);
      if (type === "ris_unsubscribe") filters.splice(at, 1);
    });
  });
  t.after(() => {
    for (const client of server.clients) client.terminate();
    server.close();
  });
  ris.send = (data) => {
    const common = {
      timestamp: 1.5,
      peer: "198.51.100.7",
      peer_asn: "64505",
      host: "rrc21.ripe.net",
    };
    ris.socket.send(
      JSON.stringify({ type: "ris_message", data: { ...common, type: "UPDATE", ...data } }),
    );
  };
  ris.announce = (prefix, path) =>
    ris.send({
      path,
      announcements: [{ next_hop: "198.51.100.7", prefixes: [prefix] }],
      withdrawals: [],
    });
  return ris;
}

export const ours = { name: "ours", asns: [64496], prefixes: ["192.0.2.0/24", "2001:db8::/32-48"] };

/** Neighbours of the router, which is in AS64511. */
export const provider = { asn: 64500, address: "198.51.100.1" };
export const customer = { asn: 64502, address: "198.51.100.2" };
export const peer = { asn: 64503, address: "198.51.100.3" };
export const afterPolicy = (it) => ({ ...it, rib: "post-policy" });

/** The three sessions, each with an empty table before and after policy. */
export const sessions = [
  [provider, "customer"],
  [customer, "provider"],
  [peer, "peer"],
].flatMap(([it, role]) => [
  peerUp(it, { sent: { role } }),
  endOfRib(it),
  endOfRib(afterPolicy(it)),
]);

/** Long enough for a notice that is due to arrive, and with a hold of one second for one to resolve. */
export const quietTime = () => sleep(2000);

export async function runWatched(t, contents, settings = {}) {
  const receiver = await startReceiver(t);
  const all = {
    networks: [ours],
    notify: [receiver.url],
    incidentHold: 1,
    historyDays: 30,
    ...settings,
  };
  const cache = await runMonitor(t, contents, all);
  const incidents = async (query = "") =>
    (await cache.json(`/api/v1/incidents?${query}`)).incidents;
  let seen = 0;
  /** Waits for so many further notices, and gives their lines in order of the alphabet. */
  async function told(count) {
    await until(`${count} notices`, () => receiver.taken.length >= seen + count, 20);
    const lines = receiver.lines().slice(seen);
    seen += lines.length;
    return lines.sort();
  }
  await until("the table is known", async () => (await incidents()) && cache.cache.table);
  return { ...cache, receiver, incidents, told };
}
