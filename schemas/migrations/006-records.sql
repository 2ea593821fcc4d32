ALTER TABLE entries RENAME COLUMN result TO summary;

-- A digest of the point's last good state and findings. It is part of the key of the point's record.
ALTER TABLE points ADD COLUMN digest TEXT;
-- The generation of its RRDP directory at the last reading, if that was a good one.
ALTER TABLE points ADD COLUMN generation INTEGER;

-- What each publication point gave to the served table. It changes in the same transaction as that table.
CREATE TABLE records (
  -- A publication point; 0 for the settings that the table was made under.
  point INTEGER PRIMARY KEY,
  parent INTEGER NOT NULL,
  -- JSON.
  head TEXT NOT NULL,
  -- Its ROAs as packed words.
  roas BLOB NOT NULL,
  -- The CRC-32 of those two. NULL for a row that was migrated.
  checksum INTEGER
) STRICT;

-- The sources become records that explain the next change. They have no key, so none is reused.
INSERT INTO records SELECT point, 0,
  json_set(head, '$.neverInForce', json((
    SELECT json_group_array(point) FROM sources WHERE json_valid(head) AND head ->> '$.failure.isNew'))),
  roas, NULL
FROM sources WHERE point = 0 AND json_valid(head);

INSERT INTO records SELECT point, head ->> 'parent',
  json_object(
    'certificate', json_object(
      'name', (head ->> '$.certificate.ski') || ' ' || (head ->> 'trustAnchor'),
      'uri', head ->> '$.certificate.uri',
      'serial', head ->> '$.certificate.serial',
      'notAfter', head ->> '$.certificate.notAfter',
      'content', json_object(
        'ski', head ->> '$.certificate.ski',
        'directory', head ->> 'directory',
        'manifest', head ->> 'manifest')),
    'state', iif(head -> 'failure' IS NULL, 'current', 'failed'),
    'reason', head ->> '$.failure.text',
    'failedCrl', iif(head ->> '$.failure.uri' LIKE '%.crl', head ->> '$.failure.uri', NULL),
    'expires', head ->> 'expires',
    'earlyCrl', head ->> 'earlyCrl',
    'roaFiles', roa_files,
    'counts', json_array(),
    'rejected', json((
      SELECT json_group_array(json_object('ca', json_object('ski', value)))
      FROM json_each(head, '$.rejectedKeys'))),
    'objects', json((
      SELECT json_group_array(DISTINCT json_object(
        'type', summary ->> 'type',
        'content', summary -> 'content',
        'uri', value ->> 'uri',
        'serial', value ->> 'serial',
        'notAfter', value ->> 'notAfter'))
      FROM json_each(head, '$.objects') CROSS JOIN entries ON entries.point = sources.point
        AND name = substr(value ->> 'uri', length(head ->> 'directory') + 1)
      WHERE json_valid(summary) AND summary -> 'content' IS NOT NULL))),
  roas, NULL
FROM sources WHERE point > 0 AND json_valid(head);

DROP TABLE sources;
DROP TABLE point_results;
