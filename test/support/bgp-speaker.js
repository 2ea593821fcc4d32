/** A BGP neighbour that says just what the test tells it to. */
import { once } from "node:events";
import { connect } from "node:net";
import { bytes, message, u16, u32 } from "./bgp-wire.js";
import { until } from "./until.js";

const KEEPALIVE = message(4);

/** With a hold time that outlasts any test, and for both unicast families. `addPath` offers to send several paths. */
function open({ asn, address, twoOctetAs, addPath }) {
  const capabilities = bytes(
    [1, 2].map((afi) => bytes(1, 4, u16(afi), 0, 1)),
    twoOctetAs ? "" : bytes(65, 4, u32(asn)),
    addPath ? bytes(69, 4, u16(1), 1, 2) : "",
  );
  const id = bytes(10, 0, 0, Number(address.split(".").at(-1)));
  return message(
    1,
    4,
    u16(asn),
    u16(3600),
    id,
    2 + capabilities.length,
    2,
    capabilities.length,
    capabilities,
  );
}

/** Connects from `peer.address` to a router on 127.0.0.1, and gives the socket once the session is up. */
export function startSpeaker(t, port, peer) {
  return until(`AS${peer.asn} has a session`, async () => {
    const socket = connect({ port, host: "127.0.0.1", localAddress: peer.address });
    t.after(() => socket.destroy());
    socket.on("error", () => {}).write(open(peer));
    let received = Buffer.alloc(0);
    const answered = new Promise((resolve) => {
      socket.on("data", (data) => {
        received = Buffer.concat([received, data]);
        if (received.includes(KEEPALIVE)) resolve(true);
      });
    });
    if (
      !(await Promise.race([
        answered,
        once(socket, "close").then(
          () => false,
          () => false,
        ),
      ]))
    )
      return undefined;
    socket.write(KEEPALIVE);
    return socket;
  });
}
