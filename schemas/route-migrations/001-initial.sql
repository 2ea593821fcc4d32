-- A row for each version of a route. Beginnings and ends share one count, which gives their order.
CREATE TABLE routes (
  number INTEGER PRIMARY KEY,
  prefix BLOB NOT NULL,
  since INTEGER NOT NULL,
  -- 1 if it took the place of another version.
  replaces INTEGER NOT NULL,
  -- These three are null while it stands. The reason is also null if another version took its place.
  until INTEGER,
  end_number INTEGER,
  end_reason TEXT,
  -- JSON, as the API lists it.
  route TEXT NOT NULL
) STRICT;

CREATE INDEX routes_by_prefix ON routes (prefix);
CREATE INDEX routes_by_end ON routes (end_number);

-- Times for which routes are missing: those of one router, or all.
CREATE TABLE gaps (
  since INTEGER NOT NULL,
  until INTEGER,
  router TEXT,
  reason TEXT NOT NULL
) STRICT;

-- One row.
CREATE TABLE extent (
  complete_since INTEGER NOT NULL,
  recorded_until INTEGER NOT NULL
) STRICT;
