import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { readTopology } from "#pathlet/issuer/topology/topology";
import { noPayloads } from "#pathlet/payloads/payloads";
import { buildSnapshot } from "#pathlet/payloads/snapshot";
import { formatPrefix } from "#pathlet/resources/prefix";
import { verifyRoute } from "#pathlet/verify/index";
import { documented } from "../support/files.js";
import { createLab, demoTopology } from "../support/lab.js";

const read = (text) => readTopology(createLab(text).file);
const lists = ({ intents }) => intents.map((intent) => Object.values(intent));

test("derived intents follow the export rules, own routes included", () => {
  const [transit, stub] = read(`
    [AS10]
    customers = [1, 2]
    peers = [20]
    providers = [30]
    derive-intents = true
    [AS1]
    derive-intents = true`).networks;
  assert.deepEqual(lists(transit), [
    [[0], [1, 2, 20, 30], []],
    [[1, 2], [1, 2, 20, 30], []],
    [[20, 30], [1, 2], []],
  ]);
  assert.deepEqual(lists(stub), [[[0], [10], []]]);
});

test("derived intents allow exactly the valley-free paths", () => {
  const steps = fc.array(fc.constantFrom("providers", "peers", "customers"), {
    minLength: 1,
    maxLength: 6,
  });
  const property = fc.property(steps, (roles) => {
    // AS i+1 is the given neighbour of AS i, and a route runs from AS1 along the whole line.
    const text = roles.map((role, i) => `[AS${i + 1}]\n${role} = ${i + 2}\nderive-intents = true`);
    const commitments = read(text.join("\n")).networks.map((it) => ({
      ...it,
      expires: 1,
      sources: [],
    }));
    const snapshot = buildSnapshot({ ...noPayloads, commitments }, 0);
    const route = { asPath: roles.map((_, i) => i + 1).reverse(), localAs: roles.length + 1 };
    const valleyFree = /^(providers)*(peers)?(customers)*$/.test(roles.join(""));
    assert.equal(verifyRoute(route, snapshot).intents.state, valleyFree ? "valid" : "invalid");
  });
  fc.assert(property, { seed: 7908, numRuns: 150 });
});

test("written intents add to derived ones, in canonical form", () => {
  const [network] = read(`
    [64496]
    providers = "AS7"
    derive-intents = true
    [[64496.intents]]
    previous = [9, "as8", 9]
    nexthop = 7
    origin = [5]`).networks;
  assert.deepEqual(lists(network), [
    [[0], [7], []],
    [[8, 9], [7], [5]],
  ]);
});

test("an ASPA needs the key providers, and holds those named on either side", () => {
  const { networks } = read(`
    AS1.providers = [3]
    AS2.customers = [1, 4]
    AS3.providers = []
    AS4.prefixes = []`);
  assert.deepEqual(
    networks.map((it) => it.providers),
    [[2, 3], [], [0], []],
  );
});

test("two ASes may be each other's provider", () => {
  const { networks } = read("AS1.providers = [2]\nAS2.providers = [1]");
  assert.deepEqual(
    networks.map((it) => it.providers),
    [[2], [1]],
  );
});

test("prefixes are in the order of RFC 9582, with no needless maximum length", () => {
  const text =
    'AS0.prefixes = ["2001:DB8::/32-48", "192.0.2.0/25-25", "192.0.2.0/24", "9.0.0.0/8"]';
  assert.deepEqual(
    read(text).networks[0].prefixes.map((it) => [formatPrefix(it), it.maxLength]),
    [
      ["9.0.0.0/8", undefined],
      ["192.0.2.0/24", undefined],
      ["192.0.2.0/25", undefined],
      ["2001:db8::/32", 48],
    ],
  );
});

test("URIs get a lower-case host and a final slash", () => {
  const text =
    'repository = { rsync = "rsync://RPKI.Example:873/Lab", rrdp = "https://[::1]:8443" }\n[AS1]';
  const { rsync, rrdp } = read(text).repository;
  assert.deepEqual([rsync, rrdp], ["rsync://rpki.example:873/Lab/", "https://[::1]:8443/"]);
});

test("a byte-order mark, CRLF and UTF-16 change nothing", () => {
  const windows = `\uFEFF${demoTopology.replaceAll("\n", "\r\n")}`;
  const utf16 = () => Buffer.from(windows, "utf16le");
  for (const bytes of [windows, utf16(), utf16().swap16(), utf16().subarray(2)]) {
    assert.deepEqual(read(bytes), read(demoTopology));
  }
});

const range = (count) => Array.from({ length: count }, (_, i) => i + 2);

/** Each is on the last line of its file. */
const mistakes = [
  ["[AS1]\nprovders = [2]", /unknown key "provders"; did you mean "providers"\?/],
  ["[AS1]\ncolour = 1", /unknown key "colour"; choose from prefixes, providers,/],
  ["[AS0]\nproviders = [2]", /unknown key "providers"; choose from prefixes$/],
  ["[AS1]\n[repositry]", /did you mean \[repository\]\?/],
  ["[as.1]", /unknown key "as"; .*such as \[AS64496\]/],
  ["[AS4294967296]", /not an AS number from 0 to 4294967295/],
  ["[AS1]\n[as1]", /AS1 has two tables/],
  ["# nothing", /there is no AS; add a table/],
  ["AS1 = 5", /"AS1" takes a table, not 5/],
  ['[AS1]\nprefixes = [\n"192.0.2.0/24",\n"192.0.2.1/24"]', /did you mean 192\.0\.2\.0\/24\?/],
  ['[AS1]\nprefixes = ["192.0.2.0/24-23"]', /cannot have maximum length 23; use 24 to 32/],
  ['[AS1]\nprefixes = ["192.0.2.0/24-33"]', /cannot have maximum length 33; use 24 to 32/],
  ['[AS1]\nprefixes = ["192.0.2.0/24", "192.0.2.0/24-25"]', /192\.0\.2\.0\/24 is listed twice/],
  ['[AS1]\nprefixes = ["::ffff:192.0.2.0/120"]', /IPv4-mapped; write it as an IPv4 prefix/],
  ["[AS1]\nprefixes = [1]", /"prefixes" takes text in quotes, not 1/],
  ["[AS1]\nproviders = [1.5]", /^"1\.5" is not an AS number/],
  ["[AS1]\nproviders = [1.0]", /^"1\.0" is not an AS number/],
  ["[AS1]\nproviders = [[2]]", /"providers" takes AS numbers, not a list/],
  ["[AS1]\nproviders = [1]", /AS1 is among its own providers; take it out/],
  ["[AS1]\nproviders = [0]", /write providers = \[\]/],
  ["[AS1]\npeers = [2]\n[AS2]\ncustomers = [1]", /cannot be both .*this line or line 2$/],
  ["[AS1]\nproviders = [2]\n[AS2]\npeers = [1]", /cannot be both .*this line or line 2$/],
  [`[AS1]\nproviders = [${range(10_001)}]`, /10001 providers; the limit is 10000/],
  ["[AS1]\nderive-intents = true", /AS1 has no neighbours; list its customers/],
  ['[AS1]\nderive-intents = "yes"', /takes true or false, not "yes"/],
  ['[AS1]\nintents = "derive"', /or set derive-intents = true/],
  ["[AS1]\nintents = [{ nexthop = [2] }]", /no "previous"; .*or 0 for its own routes/],
  ["[[AS1.intents]]\nprevious = [0]\nnexthop = []", /no "nexthop"/],
  ["[[AS1.intents]]\nprevious = [0]\nnexthop = [0]", /AS0 cannot be a neighbour of AS1/],
  ["[[AS1.intents]]\nnexthop = [2]\nprevious = [1]", /AS1 cannot be .*or 0 for its own routes/],
  ["[[AS1.intents]]\npreviousASes = [0]", /did you mean "previous"\?/],
  ["[AS1]\nbroken-fc = true", /no FC object to break/],
  ['[AS1]\nrouters = ["a.csr"]', /takes a table such as \{ edge = "edge\.csr"/],
  ['[AS1.routers]\n"../a" = "generate"', /"\.\.\/a" cannot name a router/],
  ['[AS1.routers]\nr1 = "generate"\nR1 = "generate"', /"R1" has the name or the key of "r1"/],
  ['[AS1.routers]\na = "a.csr"', /cannot read .*a\.csr: no such file/],
  ['[AS1.routers]\na = "generated"', /no such file; did you mean "generate"\?/],
  ['[repository]\nrsync = "rsync://host"', /takes a folder's URI such as "rsync:/],
  ['[repository]\nrsync = "rsync://host/a/../../b"', /takes a folder's URI/],
  ['[repository]\nrrdp = "http://host/"', /takes a folder's URI such as "https:/],
  ['[repository]\nrrdp = "https://host:65536/"', /takes a folder's URI/],
  ['[repository]\nrrdp = "https://host:0/"', /choose a fixed port/],
  ['[repository]\nrrdp = "https://host/notification.xml"', /give the folder/],
  ["[repository]\nmanifest-days = 0", /a number of days from 0\.01 to 3650, not 0/],
  ['[repository]\nobject-days = "30"', /to 3650 without quotes, not "30"/],
  ["[repository]\nobject-days = nan", /a number of days from 0\.01 to 3650, not NaN/],
  ['[repository]\nfc-oid = "1.40.2"', /takes an OID/],
];

for (const [text, expected] of mistakes) {
  test(`a mistake is reported at its line: ${JSON.stringify(text.slice(0, 70))}`, () => {
    assert.throws(
      () => read(text),
      ({ name, message }) => {
        const [, line, complaint] = /^\S+lab\.toml line (\d+): (.*)$/.exec(message);
        assert.deepEqual([name, Number(line)], ["InputError", text.split("\n").length]);
        assert.match(complaint, expected);
        return true;
      },
    );
  });
}

test("intents that a cache would leave out are refused", () => {
  const text = `[AS1]\ncustomers = [${range(83_334)}]\nderive-intents = true`;
  assert.throws(
    () => read(text),
    /line 3: the intents list 250003 AS numbers; the limit is 250000/,
  );
});

test("the manual's example means what the manual says", () => {
  const [transit, customer] = read(documented("topology.md", "The topology file")).networks;
  assert.deepEqual(lists(transit).at(-1), [[64501, 64511], [64496], []]);
  assert.equal(customer.intents.length, 2);
});
