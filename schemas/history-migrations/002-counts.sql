-- How many payloads each trust anchor gave. Of the rows of one minute, the first and the last are kept.
CREATE TABLE counts (
  time INTEGER NOT NULL,
  ta TEXT NOT NULL,
  -- JSON: a count for each kind.
  payloads TEXT NOT NULL,
  PRIMARY KEY (time, ta)
) STRICT, WITHOUT ROWID;
