-- A large table is stored as several rows, in order.
CREATE TABLE table_pieces (
  id INTEGER PRIMARY KEY,
  serial_id INTEGER NOT NULL,
  payloads BLOB NOT NULL
) STRICT;
INSERT INTO table_pieces SELECT NULL, serial_id, payloads FROM whole_tables;
DROP TABLE whole_tables;
ALTER TABLE table_pieces RENAME TO whole_tables;
CREATE INDEX whole_tables_by_serial ON whole_tables (serial_id);
