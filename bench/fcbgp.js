/** FC-BGP segments verified on one core, whole requests included, against OpenSSL's bare ECDSA. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { verifyRoute } from "#pathlet/verify/index";
import { send, tableOf } from "../test/support/routes.js";
import { row } from "./report.js";

const SECONDS = 2;
const SEGMENTS = 4;
const ASES = 200;

/** Both sides divide by CPU time: OpenSSL does so unless it is given -elapsed. */
function ours(requests, table) {
  const start = process.cpuUsage();
  for (let routes = 0; ; ) {
    for (const request of requests)
      assert.equal(verifyRoute(request, table).fcbgp.coverage, "full");
    routes += requests.length;
    const { user, system } = process.cpuUsage(start);
    if (user + system >= SECONDS * 1e6) return (routes * SEGMENTS * 1e6) / (user + system);
  }
}

function openssl() {
  const args = ["speed", "-mr", "-seconds", `${SECONDS}`, "ecdsap256"];
  const output = execFileSync("openssl", args, { encoding: "utf8", stdio: "pipe" });
  return Number(/^\+F4:\d+:256:[\d.]+:([\d.]+)/m.exec(output)[1]);
}

export default async function ({ runs = 5 } = {}) {
  const asns = Array.from({ length: ASES }, (_, i) => i + 1);
  const table = tableOf({ keys: asns });
  const requests = Array.from({ length: 1000 }, (_, i) => {
    const hops = Array.from({ length: SEGMENTS }, (_, k) => asns[(7 * i + 31 * k) % ASES]);
    const route = send(hops, 64511, { prefix: `10.${i >> 8}.${i & 255}.0/24` });
    return { ...route, localAs: 64511, neighborRole: "provider" };
  });
  // A cache runs for days, so the compiler's first seconds are not what it would see.
  for (let i = 0; i < 4; i++) ours(requests, table);
  const turns = Array.from({ length: runs }, () => [ours(requests, table), openssl()]);
  const note = `verifyRoute on hex requests of ${SEGMENTS} segments, ${ASES} keys; higher is better`;
  return [
    row("FC-BGP segments verified, per core", "openssl speed ecdsap256", "per second", turns, note),
  ];
}
