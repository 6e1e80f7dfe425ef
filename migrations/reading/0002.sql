-- Lets a database of schema 2 be read as one of schema 3, without a byte of it being changed.

CREATE TEMP VIEW times AS
SELECT r.key AS run,
       'file ' || (SELECT id FROM runs ORDER BY key LIMIT 1) || ' ' || r.station AS clock,
       'saved' AS taken, r.key AS earliest, r.key AS latest
FROM runs r
WHERE EXISTS (
    SELECT 1 FROM runs other
    WHERE other.serial_folded = r.serial_folded AND other.station = r.station
      AND ((other.key < r.key AND other.started_at > r.started_at)
        OR (other.key > r.key AND other.started_at < r.started_at)));

CREATE TEMP TABLE doubts (run, reference, raised_at);
CREATE TEMP TABLE releases (run, reason, operator, released_at);
CREATE TEMP TABLE notes (run, text, operator, noted_at);
CREATE TEMP TABLE central_stories (serial_folded, story);
CREATE TEMP TABLE contacts (server, last_change, server_time, clock_error);
