/** BGP messages and MRT records, put together from the RFCs' figures and not by the code under test. */
export const bytes = (...parts) =>
  Buffer.concat(
    parts
      .flat()
      .map((it) =>
        typeof it === "number"
          ? Buffer.of(it)
          : typeof it === "string"
            ? Buffer.from(it, "hex")
            : it,
      ),
  );
export const u16 = (value) => Buffer.of(value >> 8, value);
export const u32 = (value) => Buffer.of(value >>> 24, value >> 16, value >> 8, value);
const sized = (...parts) => bytes(u16(bytes(...parts).length), ...parts);

export const [SET, SEQUENCE, CONFED_SEQUENCE, CONFED_SET] = [1, 2, 3, 4];
export const segment = (type, asns, width = u32) => bytes(type, asns.length, asns.map(width));

export function attribute(type, ...parts) {
  const value = bytes(...parts);
  const flags =
    type <= 3 || type === 5 ? 0x40 : [4, 9, 10, 14, 15, 33].includes(type) ? 0x80 : 0xc0;
  return value.length > 255
    ? bytes(flags | 0x10, type, sized(value))
    : bytes(flags, type, value.length, value);
}

/** ORIGIN, NEXT_HOP, and an AS_PATH that is one sequence. */
export const plainAttributes = (asns, width = u32) =>
  bytes(
    attribute(1, 0),
    attribute(2, asns.length > 0 ? segment(SEQUENCE, asns, width) : []),
    attribute(3, "c6336401"),
  );

/** 192.0.2.0/24 and 2001:db8::/32. */
export const [NLRI4, NLRI6] = ["18c00002", "2020010db8"];
export const ADDRESS6 = "20010db8000000000000000000000001";
export const reach6 = (nlri, safi = 1) => attribute(14, u16(2), safi, 16, ADDRESS6, 0, nlri);

export const message = (type, ...body) =>
  bytes("ff".repeat(16), u16(19 + bytes(...body).length), type, ...body);
export const update = (attributes, nlri = NLRI4, withdrawn = "") =>
  message(2, sized(withdrawn), sized(attributes), nlri);

export const TIME = 1_700_000_000;
export const record = (type, subtype, ...body) =>
  bytes(u32(TIME), u16(type), u16(subtype), u32(bytes(...body).length), ...body);

/** Peer i has the address 198.51.100.i+1. */
export const peerTable = (asns) =>
  record(
    13,
    1,
    u32(1),
    sized(""),
    u16(asns.length),
    ...asns.map((asn, i) => bytes(2, u32(i + 1), "c63364", i + 1, u32(asn))),
  );

/** Entries are [peer index, attributes]. */
export function rib(subtype, nlri, entries) {
  const pathId = subtype === 8 || subtype === 10 ? u32(7) : [];
  const entry = ([peer, attributes]) => bytes(u16(peer), u32(TIME), pathId, sized(attributes));
  return record(13, subtype, u32(0), nlri, u16(entries.length), ...entries.map(entry));
}

/** From 198.51.100.1 in `peerAs`, to 198.51.100.2 in AS64511. */
export function bgp4mp(subtype, peerAs, body, type = 16) {
  const width = [4, 7, 9, 11].includes(subtype) ? u32 : u16;
  return record(
    type,
    subtype,
    type === 17 ? u32(5) : [],
    width(peerAs),
    width(64511),
    u16(0),
    u16(1),
    "c6336401c6336402",
    body,
  );
}

/** A TABLE_DUMP_V2 file of IPv4 routes `[nlri, peer AS, path, FC attribute?]`. */
export function tableDump(routes) {
  const peers = [...new Set(routes.map(([, asn]) => asn))];
  const ribs = routes.map(([nlri, asn, path, fc = ""]) =>
    rib(2, nlri, [[peers.indexOf(asn), bytes(plainAttributes(path), fc)]]),
  );
  return Buffer.concat([peerTable(peers), ...ribs]);
}
