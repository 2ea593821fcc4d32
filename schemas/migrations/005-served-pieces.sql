-- A large part of the served table is stored as several rows, in order. Each has the CRC-32 of the whole part.
CREATE TABLE served_pieces (
  id INTEGER PRIMARY KEY,
  part TEXT NOT NULL,
  checksum INTEGER NOT NULL,
  bytes BLOB NOT NULL
) STRICT;
INSERT INTO served_pieces SELECT NULL, part, checksum, bytes FROM served;
DROP TABLE served;
ALTER TABLE served_pieces RENAME TO served;
CREATE INDEX served_by_part ON served (part);
