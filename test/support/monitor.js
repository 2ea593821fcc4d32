/** A service with a BMP station, routers that feed it, and a listener on its event stream. */
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { formatAsPath } from "#pathlet/bgp/as-path";
import { initiation, otherFamily } from "./bmp-wire.js";
import { exportFile, exportOf } from "./routes.js";
import { runService } from "./service.js";
import { until } from "./until.js";

/** A peer with no routes. When its last UPDATE has been counted, all that came before has been read. */
const marker = { asn: 65535, address: "203.0.113.255" };
const isMarker = ({ address }) => address === marker.address;

export const routeLine = ({ prefix, pathId, asPath }) =>
  `${prefix}${pathId === null ? "" : `#${pathId}`} ${formatAsPath(asPath)}`.trim();
export const statesOf = ({ origin, aspa, intents, fcbgp, bgpsec }) =>
  [origin, aspa, intents, fcbgp, bgpsec].join(" ");

export async function openFeed(t, port) {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  t.after(() => socket.destroy());
  const closed = new Promise((resolve) => socket.resume().on("close", resolve));
  await once(socket, "connect");
  return { socket, closed };
}

/** Adds ways to feed and to ask to a running cache that has `json` and `get`. */
export function withFeeds(t, service, port) {
  const overview = () => service.json("/api/v1/bgp/peers");
  const page = (query = "") => service.json(`/api/v1/bgp/routes?${query}`);
  let routers = 0;

  /** `send` returns once the messages have been read. With `wait`, also once no check is pending. */
  async function router(name = `edge${++routers}`, description = undefined) {
    const feed = await openFeed(t, port);
    feed.socket.write(initiation(name, description));
    let marks = 0;
    async function send(messages, wait = true) {
      feed.socket.write(Buffer.concat([...messages, otherFamily(marker)]));
      marks++;
      await until("the messages are read", async () => {
        const { peers, routers: all } = await overview();
        const ended = all.find((it) => it.name === name && !it.up);
        if (ended && feed.socket.destroyed) throw new Error(ended.error);
        const read = peers.some(
          (it) => it.routerName === name && isMarker(it) && it.passedOver === marks,
        );
        return read && (!wait || peers.every(({ pending }) => pending === 0));
      });
    }
    /** Sends what must end the session, and gives the reason. */
    async function endsWith(...messages) {
      feed.socket.write(Buffer.concat(messages));
      await feed.closed;
      return (await overview()).routers.find((it) => it.name === name).error;
    }
    return { ...feed, send, endsWith };
  }

  async function events() {
    const stop = new AbortController();
    t.after(() => stop.abort());
    const { body } = await service.get("/api/v1/events", { signal: stop.signal });
    let text = "";
    const collect = new WritableStream({
      write(chunk) {
        text += chunk;
      },
    });
    body
      .pipeThrough(new TextDecoderStream())
      .pipeTo(collect)
      .catch(() => {});
    const named = (name) =>
      Array.from(text.matchAll(new RegExp(`event: ${name}\ndata: (.*)\n\n`, "g")), ([, data]) =>
        JSON.parse(data),
      );
    /** Waits for a `routes` event, and gives it with the `route` events before it. */
    return async function next() {
      const [summary] = await until(
        "routes change state",
        () => named("routes").length > 0 && named("routes"),
      );
      const each = named("route").slice(0, summary.listed);
      text = text.slice(text.indexOf("\n\n", text.indexOf("event: routes")));
      return { ...summary, each };
    };
  }

  return {
    ...service,
    port,
    router,
    events,
    overview,
    page,
    peers: async () => (await overview()).peers.filter((it) => !isMarker(it)),
    routes: async (query = "") => (await page(`limit=10000&${query}`)).routes,
    settled: () =>
      until("no check is pending", async () => (await page("state=pending")).total === 0),
  };
}

export const bmpListener = { bmp: [{ host: "127.0.0.1", port: 0 }] };

/** `contents` is a table as for `exportOf`. */
export async function runMonitor(t, contents, settings = {}) {
  const upstream = exportFile(contents);
  const service = await runService(t, { upstream, historyDays: 0, ...bmpListener, ...settings });
  async function setTable(next, file = upstream) {
    writeFileSync(file, exportOf(next));
    await service.cache.refresh();
  }
  return { ...withFeeds(t, service, service.bmp), setTable, upstream };
}
