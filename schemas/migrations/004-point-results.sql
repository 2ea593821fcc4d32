-- What a current publication point last gave, so that a start need not read it again.
CREATE TABLE point_results (
  point INTEGER PRIMARY KEY,
  -- The generation of its directory at that reading.
  generation INTEGER NOT NULL,
  -- JSON.
  head TEXT NOT NULL,
  -- Its ROAs as packed words.
  roas BLOB NOT NULL,
  -- The CRC-32 of those two.
  checksum INTEGER NOT NULL
) STRICT;

-- An RRDP directory's generation changes with its files. The directory '' stands for all that have no row.
CREATE TABLE generations (
  repository TEXT NOT NULL,
  directory TEXT NOT NULL,
  generation INTEGER NOT NULL,
  PRIMARY KEY (repository, directory)
) STRICT, WITHOUT ROWID;
