import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { announce, withdraw } from "../support/bmp-wire.js";
import { pathlet, serve } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { ours, provider, runWatched, sessions, startReceiver } from "../support/incidents.js";
import { freePort } from "../support/peers.js";
import { exportFile } from "../support/routes.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";

const table = { vrps: [["192.0.2.0/24", 24, 64496]] };
const hijack = announce(provider, "192.0.2.0/24", [64500, 64666]);
const webhook = (name, { url }, more = {}) => ({
  name,
  receiver: { type: "webhook", url, format: more.format ?? "json" },
  minSeverity: "warning",
  ...more,
});

describe("delivery", { concurrency: 4 }, () => {
  test("a receiver that hangs or fails delays no other, is shown, and gets its notices in order", async (t) => {
    let status = 500;
    const [hanging, failing] = [
      await startReceiver(t, () => new Promise(() => {})),
      await startReceiver(t, () => status),
    ];
    const cache = await runWatched(t, table, {
      channels: [webhook("hanging", hanging), webhook("failing", failing)],
    });
    await (await cache.router()).send([...sessions, hijack, withdraw(provider, "192.0.2.0/24")]);
    await cache.told(2);
    const { channels } = (await cache.json("/api/v1/status")).incidents;
    assert.deepEqual(
      channels.slice(1).map((it) => [it.name, it.waiting, it.error]),
      [
        ["hanging", 2, null],
        ["failing", 2, "HTTP status 500 cannot POST /***/***"],
      ],
    );
    assert.match(
      await (await cache.get("/metrics")).text(),
      /^pathlet_notify_ok\{channel="failing"\} 0$/m,
    );
    status = 200;
    await until("both notices", () => failing.taken.length === 2);
    assert.deepEqual(
      failing.taken.map(({ body }) => body.event),
      ["opened", "resolved"],
    );
  });

  test("each channel gets what it asks for, and a router's text stays text", async (t) => {
    const [slack, signed, leaks, unnamed] = await Promise.all(
      [1, 2, 3, 4].map(() => startReceiver(t)),
    );
    const [key, output] = [Buffer.from("a key of some length"), join(scratch(), "input")];
    const copy = `process.stdin.pipe(fs.createWriteStream(${JSON.stringify(output)}))`;
    const channels = [
      webhook("slack", slack, { format: "slack" }),
      webhook("signed", signed, { secretFile: fileWith(`whsec_${key.toString("base64")}\n`) }),
      webhook("leaks", leaks, { kinds: ["leak"] }),
      {
        name: "command",
        receiver: { type: "command", words: [process.execPath, "-e", copy] },
        minSeverity: "critical",
      },
      webhook("unnamed", unnamed),
    ];
    const networks = [{ ...ours, notify: ["slack", "signed", "leaks", "command"] }];
    const cache = await runWatched(t, table, { channels, networks, notify: [] });
    const name = "<!channel> $(reboot)\nBcc: x";
    await (await cache.router(name)).send([...sessions, hijack]);
    await until(
      "all three",
      () => slack.taken[0] && signed.taken[0] && existsSync(output) && readFileSync(output).length,
    );

    const { text } = slack.taken[0].body;
    assert.match(text, /^\[critical\] foreign-origin 192.0.2.0\/24 AS64666 \(ours\)\n/);
    assert.match(
      text,
      /^Seen by: &lt;!channel&gt; \$\(reboot\)\\u\{a\}Bcc: x \(127.0.0.1\), pre-policy/m,
    );
    assert.match(text, /^Accepted by our routers: no$/m);
    const { headers, text: body } = signed.taken[0];
    const mac = createHmac("sha256", key).update(
      `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`,
    );
    assert.equal(headers["webhook-signature"], `v1,${mac.digest("base64")}`);
    assert.equal(
      JSON.parse(readFileSync(output, "utf8")).incident.evidence.routes[0].routerName,
      name,
    );
    assert.deepEqual([leaks.taken, unnamed.taken], [[], []]);
  });

  test("notify --test says what each receiver answered, and no secret shows anywhere", async (t) => {
    const [good, bad] = [await startReceiver(t), await startReceiver(t, () => 404)];
    const config =
      fileWith(`upstream = ${JSON.stringify(exportFile({ vrps: [["192.0.2.0/24", 24, 64496, 1]] }))}
      [[notify]]\nname = "bad"\nurl = "${bad.url.replace("//", "//me:s3cret-word@")}?token=s3cret-query"
      [[notify]]\nname = "mail"\nmail = "noc@example.net"\nfrom = "cache@example.net"\nsmtp = "smtp://me:s3cret-mail@${new URL(bad.url).hostname}:${await freePort()}"
      [[notify]]\nname = "pager"\ncommand = [${JSON.stringify(process.execPath)}, "-e", "console.log(process.argv[1]); process.exit(3)", "s3cret-arg"]`);
    const flags = ["--config", config, "--notify", good.url];
    const tried = await pathlet(["notify", "--test", ...flags]);
    assert.equal(tried.code, 1);
    assert.match(
      tried.stdout,
      /^notify .*: ok, HTTP status 200 ok\nbad .*: FAILED, HTTP status 404.*\nmail .*: FAILED, .*ECONNREFUSED.*\npager .*: FAILED, exit status 3/,
    );
    assert.deepEqual(
      good.taken.map(({ body }) => body.event),
      ["opened", "resolved"],
    );

    const cache = await serve(t, flags);
    await cache.logged("a notice was not delivered", 3);
    const printed = await pathlet(["config", ...flags]);
    const shown = [
      tried,
      printed,
      cache.logs,
      await cache.json("/api/v1/status"),
      await (await cache.get("/metrics")).text(),
    ];
    assert.doesNotMatch(JSON.stringify(shown), /s3cret/);
    const again = await pathlet(["config", "--check", "--config", fileWith(printed.stdout)]);
    assert.match(again.stderr, /hides a secret; put the real one back/);
    assert.match(
      (await pathlet(["incidents", "--cache", cache.url])).stdout,
      /^\[critical\] cache-unhealthy\n {2}The cache is down/,
    );
  });

  test("SIGHUP takes in a new channel, and keeps the old ones if the file is wrong", async (t) => {
    const receiver = await startReceiver(t);
    const source = `upstream = ${JSON.stringify(exportFile(table))}\n`;
    const config = fileWith(source);
    const cache = await serve(t, ["--config", config]);
    writeFileSync(config, `${source}[[notify]]\nname = "noc"\nurl = "${receiver.url}"`);
    cache.signal("SIGHUP");
    await cache.logged("reloaded");
    writeFileSync(config, `${source}[[notify]]\nname = "noc"`);
    cache.signal("SIGHUP");
    const { body } = await until("a notice", () => receiver.taken[0]);
    assert.match(
      body.incident.summary,
      /could not be reloaded.*line 2: a \[\[notify\]\] needs just one of/,
    );
  });
});

const faults = [
  ['[[network]]\nname = "a"', /needs "asns" or "prefixes"/],
  ['[[network]]\nname = "a"\nprefixes = ["192.0.2.0/24-20"]', /line 3: .*must be from 24 to 32/],
  ['[[network]]\nname = "a"\nasns = [1.10]', /line 3: "asns" takes text/],
  [
    '[[network]]\nname = "a"\nasns = [1]\nnotify = ["noc"]',
    /notifies "noc", but no \[\[notify\]\]/,
  ],
  [
    'watch = ["AS1"]\n[[network]]\nname = "watch"\nasns = [1]',
    /two networks have the name "watch"/,
  ],
  [
    '[[notify]]\nname = "a"\nurl = "https://example.net"\nkinds = ["hijack"]',
    /line 4: "hijack" is not one of/,
  ],
  ['[[notify]]\nname = "a"\nmail = ["a@example.net"]', /needs "smtp" and "from"/],
  ['[[notify]]\nname = "a"\ncommand = "page --now"', /no shell reads/],
  [
    '[[notify]]\nname = "a"\ncommand = ["page"]\nformat = "slack"',
    /"format" has no effect with "command"/,
  ],
  ['[[notify]]\nname = "a"\nurl = "https://example.net"\nsecret-file = "/no/such"', /\/no\/such/],
  ['ris-live = "ws://127.0.0.1:1"', /give --watch/],
];
test("a wrong network or channel is refused for its fault", async () => {
  for (const [text, reason] of faults) {
    const { code, stderr } = await pathlet(["config", "--check", "--config", fileWith(text)]);
    assert.match(stderr, reason);
    assert.equal(code, 2);
  }
});
