// Tables of random routes, in each router's layout, whole and as they come out of a chat or a narrow window.
import assert from "node:assert/strict";
import { test } from "node:test";
import { formatAsPath } from "#pathlet/bgp/as-path";
import { RouteListReader } from "#pathlet/bgp/route-list";
import { seededRandom } from "../support/random.js";

const random = seededRandom(7);
const prefixes = [
  "192.0.2.0/24",
  "10.0.0.0/8",
  "0.0.0.0/0",
  "2001:db8::/32",
  "64:ff9b::/96",
  "2001:db8:1234:5678::/64",
];

function randomRoute() {
  const prefix = random.pick(prefixes);
  const ases = Array.from({ length: random.pick([0, 1, 1, 2, 4]) }, () =>
    random.pick([1, 100, 200, 32768, 64500, 4200000000]),
  );
  return {
    prefix,
    hop: prefix.includes(":") ? "2001:db8::1" : random.pick(["10.0.0.1", "203.0.113.200"]),
    path: ases.join(" "),
    code: random.pick(["i", "e", "?"]),
    metric: random.pick(["", "0", "100", "64500"]),
    preference: random.pick(["", "0", "100", "200"]),
    weight: random.pick(["0", "0", "100", "32768"]),
  };
}

const left = (text, width) => `${text} `.padEnd(width);
const right = (text, width) => text.padStart(width);
const ended = ({ path, code }) => `${path} ${code}`.trim();
const junosEnded = (route) => ended(route).toUpperCase();
/** A prefix that is too long for its column gets a line to itself. */
const wrapped = (marks, prefix, width) =>
  prefix.length < width
    ? marks + prefix.padEnd(width)
    : `${marks}${prefix}\n${" ".repeat(marks.length + width)}`;

function cisco(marks, [prefixWidth, hopWidth, ...widths], hops) {
  return (it) => {
    const values = [it.metric, it.preference, it.weight].map((value, i) => right(value, widths[i]));
    const hop = random.pick([it.hop, ...(hops ?? [])]);
    return `${wrapped(random.pick(marks), it.prefix, prefixWidth)}${left(hop, hopWidth)}${values.join("")} ${ended(it)}`;
  };
}

function arista(aigp) {
  return (it) => {
    const values = [it.metric, ...aigp, it.preference, random.pick([it.weight, ""])];
    const marks = random.pick([" * >     ", " *  ec   ", " * #     ", "   #     ", " * >Ec V "]);
    return `${marks}${left(it.prefix, 23)}${left(it.hop, 22)}${values.map((value) => left(value || "-", 8)).join("")}${ended(it)}`;
  };
}

/** Each gives the header, and the lines of one route. */
const layouts = {
  IOS: ["", cisco([" *>  ", " * i ", " r>i ", " sh  "], [17, 16, 10, 7, 7])],
  FRR: ["", cisco(["*> ", "*= ", "*>i", "N*> "], [17, 16, 10, 7, 7], ["swp1", "leaf01(eth0)"])],
  "FRR, wide": ["", cisco(["*> "], [45, 41, 7, 7, 7], ["swp1"])],
  "NX-OS": [
    "   Network            Next Hop            Metric     LocPrf     Weight Path",
    cisco(["*>e", "*|e", "* e", "*&i", "x e", "*>a", "*>c", "*>l", "*2e"], [19, 16, 10, 11, 11]),
  ],
  Arista: ["", arista([])],
  "Arista with AIGP": ["", arista([""])],
  "IOS XR, advertised": [
    "",
    (it) =>
      `${wrapped("", it.prefix, 19)}${left(it.hop, 16)}${left(random.pick([it.hop, "Local"]), 16)}${it.path}${it.code}`,
  ],
  "Junos, received": [
    "",
    (it) =>
      `${wrapped("* ", it.prefix, 24)}${left(it.hop, 21)}${left(it.metric, 8)}${left(it.preference, 11)}${junosEnded(it)}`,
  ],
  "Junos, terse": [
    "",
    (it) =>
      `${wrapped("* ? ", it.prefix, 19)}B 170${right(it.preference, 11)}${right(it.metric, 11)} ${left(random.pick([`>${it.hop}`, ""]), 17)}${junosEnded(it)}`,
  ],
  Junos: [
    "",
    (it) =>
      `${wrapped("", it.prefix, 19)}*[BGP/170] 00:10:00, localpref 100\n                      AS path: ${junosEnded(it)}, validation-state: valid`,
  ],
  OpenBGPD: [
    "",
    (it) =>
      `*>    V-? ${left(it.prefix, 21)}${left(it.hop, 16)}${right(it.preference || "100", 5)} ${right(it.metric || "0", 5)} ${ended(it)}`,
  ],
  "Cisco's details": [
    "",
    (it) =>
      `BGP routing table entry for ${it.prefix}\nPaths: (1 available)\n  ${it.path || "Local"}\n    ${it.hop} from ${it.hop} (192.0.2.9)`,
  ],
  BIRD: [
    "",
    (it) =>
      `${left(it.prefix, 21)}unicast [peer 10:00:00.000] * (100) [${it.code}]\n\tBGP.as_path: ${it.path}`,
  ],
  "SR OS": [
    "",
    (it) =>
      `u*>${it.code}  ${left(it.prefix, 51)}${left(it.preference || "None", 12)}${it.metric || "None"}\n      ${left(it.hop, 51)}None        0\n      ${left(it.path || "No As-Path", 63)}-`,
  ],
  GoBGP: [
    "",
    (it) =>
      `*> ${left(it.prefix, 21)}${left(it.hop, 21)}${left(it.path, 21)}00:01:02   [{Origin: ${it.code}}]`,
  ],
  MikroTik: [
    "",
    (it) =>
      ` Ab   dst-address=${it.prefix} gateway=${it.hop}\n       bgp.as-path="${it.path.replaceAll(" ", ",")}" .origin=igp`,
  ],
};

const damages = {
  none: (line) => line,
  "its spacing lost": (line) => line.replace(/[ \t]+/g, " "),
  "its indentation lost": (line) => line.trimStart(),
};

/** For each route, what was made of its lines: a route, or a fault. */
function outcomes(header, texts, damage) {
  const owners = [];
  const found = texts.map(() => []);
  const reader = new RouteListReader(
    {},
    {
      route: ({ line, prefix, asPath }) =>
        found[owners[line]].push(`${prefix} ${formatAsPath(asPath)}`),
      fault: (line, message) => found[owners[line]].push(`fault: ${message}`),
      note() {},
    },
  );
  let number = 1;
  reader.read(header, number);
  for (const [index, text] of texts.entries()) {
    for (const line of text.split("\n")) {
      owners[++number] = index;
      reader.read(damage(line), number);
    }
  }
  reader.end();
  return found;
}

for (const [name, [header, write]] of Object.entries(layouts)) {
  test(`${name}: a whole row is read, and none is lost or changed without a message`, () => {
    for (let table = 0; table < 40; table++) {
      const routes = Array.from({ length: 8 }, randomRoute);
      const texts = routes.map(write);
      for (const [how, damage] of Object.entries(damages)) {
        for (const [i, found] of outcomes(header, texts, damage).entries()) {
          if (how !== "none" && found.some((it) => it.startsWith("fault"))) continue;
          const shown = texts[i].split("\n").map(damage).join("\n");
          assert.deepEqual(
            found,
            [`${routes[i].prefix} ${routes[i].path}`],
            `${how}:\n${shown}\n${found}`,
          );
        }
      }
    }
  });
}
