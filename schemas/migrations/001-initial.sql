-- The bytes of objects. A row lives while a file or an entry refers to it.
CREATE TABLE objects (
  id INTEGER PRIMARY KEY,
  bytes BLOB NOT NULL
) STRICT;

-- Objects that may have no reference left. They are collected between validation passes.
CREATE TABLE loose_objects (id INTEGER PRIMARY KEY) STRICT;

-- Fetched, and not trusted.

CREATE TABLE repositories (
  uri TEXT PRIMARY KEY,
  -- Its current files, if it is an RRDP repository that has been fetched.
  listing INTEGER,
  -- JSON: the session, serial and validators that go with the listing.
  position TEXT,
  last_attempt INTEGER,
  last_success INTEGER
) STRICT;

-- The repositories that count against each trust anchor's limit.
CREATE TABLE seats (trust_anchor TEXT NOT NULL, uri TEXT NOT NULL) STRICT;

-- A listing that no repository refers to is an update being staged; there, no hash means withdrawn.
CREATE TABLE files (
  listing INTEGER NOT NULL,
  directory TEXT NOT NULL,
  name TEXT NOT NULL,
  hash TEXT,
  size INTEGER NOT NULL,
  -- NULL for a file too large to keep.
  object INTEGER,
  PRIMARY KEY (listing, directory, name)
) STRICT, WITHOUT ROWID;
CREATE INDEX files_by_object ON files (object);
CREATE TRIGGER file_removed AFTER DELETE ON files WHEN old.object IS NOT NULL BEGIN
  INSERT OR IGNORE INTO loose_objects VALUES (old.object);
END;

-- The last good state.

CREATE TABLE trust_anchors (
  -- The key in the TAL.
  key TEXT PRIMARY KEY,
  uri TEXT NOT NULL,
  certificate BLOB NOT NULL
) STRICT;

-- A publication point is known by its path of keys from the trust anchor, which no other CA can claim.
CREATE TABLE points (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  -- 0 for a trust anchor's own point.
  parent INTEGER NOT NULL,
  key TEXT NOT NULL,
  -- A digest of all that its entries' results depend on besides their bytes.
  basis TEXT,
  directory TEXT,
  manifest TEXT,
  entries INTEGER,
  unreached_since INTEGER,
  UNIQUE (parent, key)
) STRICT;
CREATE INDEX unreached_points ON points (unreached_since) WHERE unreached_since IS NOT NULL;

-- A point's last good manifest and the files on it, each with the result of checking it.
CREATE TABLE entries (
  point INTEGER NOT NULL,
  name TEXT NOT NULL,
  hash TEXT NOT NULL,
  object INTEGER,
  -- JSON, and its CRC-32.
  result TEXT NOT NULL,
  checksum INTEGER NOT NULL,
  UNIQUE (point, name)
) STRICT;
CREATE INDEX entries_by_object ON entries (object);
CREATE TRIGGER entry_removed AFTER DELETE ON entries WHEN old.object IS NOT NULL BEGIN
  INSERT OR IGNORE INTO loose_objects VALUES (old.object);
END;

CREATE TABLE findings (
  id INTEGER PRIMARY KEY,
  -- A point; 0 for the pass as a whole; -1 for the served table.
  owner INTEGER NOT NULL,
  code TEXT NOT NULL,
  severity TEXT NOT NULL,
  message TEXT NOT NULL,
  reference TEXT NOT NULL,
  uri TEXT NOT NULL,
  -- JSON: the addresses and AS numbers that it bears on.
  about TEXT
) STRICT;
CREATE INDEX findings_by_owner ON findings (owner);
CREATE INDEX findings_by_uri ON findings (uri);
CREATE INDEX findings_by_code ON findings (code, severity);

-- What routers were last given: the table, its serial and session IDs, and the deltas before it.
CREATE TABLE served (
  part TEXT PRIMARY KEY,
  checksum INTEGER NOT NULL,
  bytes BLOB NOT NULL
) STRICT;
