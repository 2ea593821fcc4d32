import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { Command } from "commander";
import { addConfigFlag, addSettingFlags, loadSettings } from "#pathlet/cli/setting-flags";
import { cacheOptions, rtrOptions } from "#pathlet/service/settings/options";
import { settingNames } from "#pathlet/service/settings/schema";
import { pathlet } from "../support/cli.js";
import { scratch } from "../support/scratch.js";

const root = join(import.meta.dirname, "../..");
const isOurs = (name) => name.startsWith("PATHLET_");

function file(content, name = "pathlet.toml") {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

function load(args, env = {}) {
  for (const name of Object.keys(process.env).filter(isOurs)) delete process.env[name];
  Object.assign(process.env, env);
  const command = new Command().exitOverride();
  addConfigFlag(command);
  addSettingFlags(command, settingNames);
  return loadSettings(command.parse(args, { from: "user" }));
}

test("the defaults listen on loopback only", async () => {
  const { settings } = await load([]);
  const places = [...settings.rtr, ...settings.rtrFc, ...settings.http].map(
    (it) => `${it.host}:${it.port}`,
  );
  assert.deepEqual(places, ["127.0.0.1:3323", "127.0.0.1:3324", "127.0.0.1:8323"]);
  assert.deepEqual(
    [settings.refresh, settings.rsync, settings.allowPrivateHosts],
    [600, true, false],
  );
});

test("a flag beats a variable, which beats the file", async () => {
  const config = file(
    'refresh = 1\nworkers = 1\nfetch-timeout = 1\nrsync = false\nrtr = ["a:1", "b:2"]',
  );
  const env = {
    PATHLET_CONFIG: config,
    PATHLET_REFRESH: "2",
    PATHLET_WORKERS: "2",
    PATHLET_FETCH_TIMEOUT: "",
  };
  const { settings, givenAt } = await load(["--refresh", "3", "--rsync", "--rtr", "[::1]:3"], env);
  assert.deepEqual(
    [settings.refresh, settings.workers, settings.fetchTimeout, settings.rsync],
    [3, 2, 1, true],
  );
  assert.deepEqual(settings.rtr, [{ transport: "tcp", host: "::1", port: 3 }]);
  assert.deepEqual(
    [givenAt.refresh, givenAt.workers, givenAt.fetchTimeout],
    ["--refresh", "PATHLET_WORKERS", `${config} line 3`],
  );
});

test("every setting reaches the cache or the RTR server", async () => {
  const flags = `--tal /t --data-dir /d --mirror /m --time 1970-01-02 --slurm /s1 --slurm /s2 --fc-oid 1.2.3
    --https-ca /c --allow-private-hosts --no-rsync --no-reuse --fetch-timeout 5 --fetch-min-rate 7 --rsync-fallback 0 --workers 3 --history-days 4
    --extra-tal /e --exclude-tal arin,ripe --constraints /k --skip-host h --skip-list /l --source-address ::1
    --unsafe-vrps warn --limit-v4-len 24 --limit-v6-len 48
    --rtr-repeat-withdrawals 0.0.0.2 --rtr-max-connections 9 --rtr-refresh 10 --rtr-retry 11 --rtr-expire 612 --rtr-max-version 1
    --fc-pdu-type 201 --rtr-farewell restart --rtr-tls-cert /1 --rtr-tls-key /2 --rtr-tls-client-ca /3
    --rtr-ssh-host-key /4 --rtr-ssh-authorized-keys /5 --rtr tls://a:1 --rtr-fc ssh://a:2`;
  const { settings } = await load(flags.split(/\s+/), { PATHLET_RTR_ALLOW: "0.0.0.1, 0.0.0.0/8" });
  assert.deepEqual(cacheOptions(settings), {
    ...{ tals: ["/t"], dataDir: "/d", mirror: "/m", upstream: undefined, time: 86_400 },
    ...{ extraTals: ["/e"], excludeTals: ["arin", "ripe"], constraints: "/k" },
    ...{ skipHosts: ["h"], skipList: "/l", sourceAddresses: ["::1"] },
    ...{ unsafeVrps: "warn", limitV4Len: 24, limitV6Len: 48 },
    ...{ slurm: ["/s1", "/s2"], fcOids: ["1.2.3"], httpsCa: ["/c"], allowPrivateHosts: true },
    ...{
      rsync: false,
      reuse: false,
      maxObjectSize: 8_000_000,
      partners: [],
      upstreamFallbacks: [],
      exceptionsFile: undefined,
      fetchTimeout: 5,
      fetchMinRate: 7,
      rsyncFallback: 0,
      workers: 3,
      historyDays: 4,
    },
  });
  assert.deepEqual(rtrOptions(settings), {
    ...{ maxConnections: 9, maxVersion: 1, fcPduType: 201, farewell: "restart" },
    repeatWithdrawals: [{ family: 4, words: [2], length: 32 }],
    timers: { refresh: 10, retry: 11, expire: 612 },
    allow: [
      { family: 4, words: [1], length: 32 },
      { family: 4, words: [0], length: 8 },
    ],
    tls: { certFile: "/1", keyFile: "/2", clientCaFile: "/3" },
    ssh: { hostKeyFile: "/4", authorizedKeysFile: "/5" },
  });
});

test("a path in the file starts from the file's directory, and none turns a listener off", async () => {
  const config = file('slurm = "local.slurm"\nhttp = []\nrtr-fc = "none"');
  const { settings } = await load(["--config", config]);
  assert.deepEqual(
    [settings.slurm, settings.http, settings.rtrFc],
    [[join(dirname(config), "local.slurm")], [], []],
  );
});

test("a byte-order mark, CRLF or UTF-16 changes nothing", async () => {
  const text = '# Zürich\nrefresh = 60\ndata-dir = "/srv/zürich"\nrtr = [\n  "[::]:323",\n]\n';
  const { settings: clean } = await load(["--config", file(text)]);
  assert.equal(clean.dataDir, "/srv/zürich");
  const utf16 = () => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");
  for (const saved of [`\uFEFF${text}`, text.replaceAll("\n", "\r\n"), utf16(), utf16().swap16()]) {
    assert.deepEqual((await load(["--config", file(saved)])).settings, clean);
  }
});

test("a mistake is refused with its place and its cause", async () => {
  const inFile = (text) => [["--config", file(text)]];
  for (const [[args, env], message] of [
    [
      inFile("\nrefesh = 5"),
      /pathlet\.toml line 2: unknown key "refesh"; did you mean "refresh"\?/,
    ],
    [inFile("data_dir = 'x'"), /did you mean "data-dir"/],
    [
      inFile('rtr = [\n"a:1",\n"323"]'),
      /line 3: rtr: "323" is not an address and port such as 127\.0\.0\.1:323/,
    ],
    [inFile("refresh = [1]"), /line 1: "refresh" takes a plain value, not a list/],
    [inFile("refresh = 1.5"), /"1\.5" is not a whole number from 1 to 86400/],
    [inFile("time = 2026-01-01T00:00:00"), /"time" takes text in quotes/],
    [inFile("mirror = ''"), /line 1: mirror: the value is empty/],
    [[["--config", "/no/such.toml"]], /cannot read \/no\/such\.toml: no such file/],
    [[["--refresh", "0"]], /^--refresh: "0" is not a whole number/],
    [[["--http", "a:65536"]], /^--http: "a:65536" is not an address and port/],
    [[["--http", "localhost"]], /such as 127\.0\.0\.1:PORT /],
    [[["--http", "http://localhost:18080"]], /such as 127\.0\.0\.1:18080 /],
    [[["--rtr", "999.1.1.1:323"]], /"999\.1\.1\.1:323" is not an address and port/],
    [[["--rtr", "udp://a:1"]], /"udp" is not one of tcp, tls, ssh/],
    [
      [["--rtr", "tls://a:1", "--rtr-tls-key", "k"]],
      /tls:\/\/ listener, which needs rtr-tls-cert$/,
    ],
    [
      [["--rtr-tls-client-ca", "ca.pem"]],
      /--rtr-tls-client-ca has no effect without a tls:\/\/ listener/,
    ],
    [[["--rtr-expire", "600"]], /must be longer than rtr-refresh \(default\)/],
    [[["--upstream", "ftp://a/b"]], /neither a file nor an HTTP or HTTPS URL/],
    [
      [["--upstream", "a.json"], { PATHLET_MIRROR: "m" }],
      /cannot go with mirror \(PATHLET_MIRROR\)/,
    ],
    [[[], { PATHLET_RSYNC: "maybe" }], /^PATHLET_RSYNC: "maybe" is neither true nor false/],
    [[[], { PATHLET_RTR_ALLOW: "," }], /^PATHLET_RTR_ALLOW: the value is empty/],
  ]) {
    await assert.rejects(load(args, env), { name: "InputError", message });
  }
});

test("an unknown variable gets a warning with a suggestion; the tests' own get none", async () => {
  const { warnings } = await load([], {
    PATHLET_DATADIR: "x",
    PATHLET_CORPUS: "x",
    PATHLET_MUTATIONS: "1",
  });
  assert.deepEqual(warnings, ["PATHLET_DATADIR is not a setting; did you mean PATHLET_DATA_DIR?"]);
});

test("what `pathlet config` prints reads back as the same settings", async () => {
  const args = [
    "--rtr",
    "[::]:323",
    "--http",
    "none",
    "--time",
    "2026-06-01",
    "--data-dir",
    '/a "b"\\\n\x7f',
  ];
  const { code, stdout } = await pathlet(["config", ...args]);
  assert.equal(code, 0);
  assert.match(stdout, /^rtr = \["\[::\]:323"\] {2}# from --rtr$/m);
  assert.deepEqual((await load(["--config", file(stdout)])).settings, (await load(args)).settings);
});

test("`pathlet config` hides a password and a token, and checks the files that the settings name", async () => {
  const { stdout } = await pathlet([
    "config",
    "--upstream",
    "https://me:secret@cache.test/rpki.json?token=secret",
  ]);
  assert.match(stdout, /upstream = "https:\/\/\*\*\*@cache\.test\/rpki\.json\?\*\*\*"/);
  await assert.rejects(load(["--config", file(stdout)]), /upstream: .* hides a secret/);
  for (const [flag, path, message] of [
    ["--slurm", file("{\n\n]", "local.slurm"), /local\.slurm line 3/],
    ["--data-dir", file(""), /pathlet\.toml is not a directory/],
    ["--data-dir", join(file(""), "below"), /below is not a directory/],
    ["--tal", file("nonsense", "bad.tal"), /bad\.tal/],
  ]) {
    const { code, stdout, stderr } = await pathlet(["config", "--check", flag, path]);
    assert.deepEqual([code, stdout], [2, ""]);
    assert.match(stderr, message);
  }
});

test("the sample file's keys are real", async () => {
  const sample = readFileSync(join(root, "deploy/pathlet.toml"), "utf8").replace(
    /^# (?=\S+ = )/gm,
    "",
  );
  assert.equal((await load(["--config", file(sample)])).settings.rtrAllow.length, 2);
});
