-- What a unit's standing rests on, beside its runs and their voids.

-- When each run took place, by clocks that never go back. See src/qualify/order.rs.
CREATE TABLE times (
    run      INTEGER NOT NULL REFERENCES runs,
    clock    TEXT NOT NULL,
    -- When that clock was read.
    taken    TEXT NOT NULL CHECK (taken IN ('saved', 'sent')),
    -- In that clock's microseconds.
    earliest INTEGER NOT NULL,
    latest   INTEGER NOT NULL,
    PRIMARY KEY (run, clock, taken)
) STRICT, WITHOUT ROWID;

-- Older runs have only their dates. Where those of a unit are not in the order in which the runs
-- were stored, that order is kept too.
INSERT INTO times
SELECT r.key AS run,
       'file ' || (SELECT id FROM runs ORDER BY key LIMIT 1) || ' ' || r.station AS clock,
       'saved' AS taken, r.key AS earliest, r.key AS latest
FROM runs r
WHERE EXISTS (
    SELECT 1 FROM runs other
    WHERE other.serial_folded = r.serial_folded AND other.station = r.station
      AND ((other.key < r.key AND other.started_at > r.started_at)
        OR (other.key > r.key AND other.started_at < r.started_at)));

INSERT INTO outbox (run) SELECT run FROM times;

-- This database's own clock: it counts upwards with every run. One row.
CREATE TABLE run_count (
    name  TEXT NOT NULL,
    count INTEGER NOT NULL
) STRICT;

INSERT INTO run_count VALUES (lower(hex(randomblob(16))), 0);

-- A pass after which the station's reference camera failed.
CREATE TABLE doubts (
    run       INTEGER PRIMARY KEY REFERENCES runs,
    -- The id of the run that failed.
    reference TEXT NOT NULL,
    raised_at TEXT NOT NULL
) STRICT;

CREATE TABLE releases (
    run         INTEGER PRIMARY KEY REFERENCES runs,
    reason      TEXT NOT NULL CHECK (reason <> ''),
    operator    TEXT NOT NULL,
    released_at TEXT NOT NULL
) STRICT;

-- A remark on a unit. It is kept with the unit's last run, so that it travels with that.
CREATE TABLE notes (
    run      INTEGER NOT NULL REFERENCES runs,
    text     TEXT NOT NULL CHECK (text <> ''),
    operator TEXT NOT NULL,
    noted_at TEXT NOT NULL,
    PRIMARY KEY (run, noted_at)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER notes_are_sent AFTER INSERT ON notes BEGIN
    INSERT INTO outbox (run) VALUES (NEW.run);
END;
CREATE TRIGGER doubts_are_sent AFTER INSERT ON doubts BEGIN
    INSERT INTO outbox (run) VALUES (NEW.run);
END;
CREATE TRIGGER releases_are_sent AFTER INSERT ON releases BEGIN
    INSERT INTO outbox (run) VALUES (NEW.run);
END;

-- A copy of what the central database knows of a unit that was tested here and elsewhere too.
CREATE TABLE central_stories (
    serial_folded TEXT PRIMARY KEY,
    -- JSON.
    story         TEXT NOT NULL
) STRICT;

-- The last exchange with each server.
CREATE TABLE contacts (
    server      TEXT PRIMARY KEY,
    -- The last of its changes that has been read.
    last_change INTEGER NOT NULL,
    -- In microseconds: its time, and how far this station's clock was ahead of that.
    server_time INTEGER NOT NULL,
    clock_error INTEGER NOT NULL
) STRICT;

CREATE TRIGGER times_never_changed BEFORE UPDATE ON times
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER times_never_deleted BEFORE DELETE ON times
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
CREATE TRIGGER doubts_never_changed BEFORE UPDATE ON doubts
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER doubts_never_deleted BEFORE DELETE ON doubts
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
CREATE TRIGGER releases_never_changed BEFORE UPDATE ON releases
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER releases_never_deleted BEFORE DELETE ON releases
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
CREATE TRIGGER notes_never_changed BEFORE UPDATE ON notes
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER notes_never_deleted BEFORE DELETE ON notes
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
