-- One row: up to when the history is known to be whole.
CREATE TABLE clock (
  time INTEGER,
  -- When the machine had started, by the clock of that recording. It moves if the clock is stepped.
  -- NULL until there has been a recording by the real clock, as in a replay with --time.
  booted_at INTEGER
) STRICT;
INSERT INTO clock VALUES (
  (SELECT max(time) FROM (SELECT time FROM serials UNION ALL SELECT max(time) FROM counts)), NULL);

-- Recent steps forward, which may yet prove to be those of a wrong clock.
CREATE TABLE clock_steps (since INTEGER NOT NULL, until INTEGER NOT NULL) STRICT;
