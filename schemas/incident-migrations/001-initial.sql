CREATE TABLE incidents (
  -- In the order of their opening.
  number INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  kind TEXT NOT NULL,
  network TEXT,
  resolved INTEGER,
  -- JSON: the incident, its key, its witnesses and its channels.
  entry TEXT NOT NULL
) STRICT;

CREATE INDEX incidents_by_end ON incidents (resolved);

-- Notices that a channel has not yet taken.
CREATE TABLE outbox (
  number INTEGER PRIMARY KEY,
  channel TEXT NOT NULL,
  time INTEGER NOT NULL,
  -- JSON.
  notice TEXT NOT NULL
) STRICT;

-- What the rules must know across a restart: the feeds, and each network's payloads.
CREATE TABLE memories (
  name TEXT PRIMARY KEY,
  -- JSON.
  value TEXT NOT NULL
) STRICT;
