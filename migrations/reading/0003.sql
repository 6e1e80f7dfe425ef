-- Lets a database of schema 3 be read as one of schema 4, without a byte of it being changed.

CREATE TEMP TABLE lineages (run INTEGER PRIMARY KEY, origin, knew);
CREATE TEMP TABLE kept_frames (run, number, sha256);
CREATE TEMP TABLE tags (run, name, value);
CREATE TEMP TABLE IF NOT EXISTS refolded (was TEXT PRIMARY KEY, now TEXT);

CREATE TEMP VIEW heard AS
SELECT run.value ->> 'id' AS id, coalesce(now, s.serial_folded) AS serial_folded, r.plan,
       json_set(run.value, '$.started_at', run.value ->> '$.timeline.started_at') AS facts
FROM central_stories s LEFT JOIN refolded ON was = s.serial_folded
JOIN main.runs r ON r.key = (SELECT max(key) FROM main.runs WHERE serial_folded = s.serial_folded),
     json_each(s.story, '$.runs') run;
