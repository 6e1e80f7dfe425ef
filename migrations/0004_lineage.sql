-- Runs are ordered by what each knew of. `times` stays, for the runs from before.

CREATE TABLE lineages (
    run    INTEGER PRIMARY KEY REFERENCES runs,
    -- The station itself: a hash of the machine and of its database's path.
    origin TEXT NOT NULL,
    -- The ids of the unit's runs that were known when this one began, with spaces between them.
    knew   TEXT NOT NULL
) STRICT;

DROP TABLE run_count;

-- The hash of each step's frames, if they were kept. The files may have gone since.
CREATE TABLE kept_frames (
    run    INTEGER NOT NULL REFERENCES runs,
    number INTEGER NOT NULL,
    sha256 TEXT NOT NULL,
    PRIMARY KEY (run, number)
) STRICT, WITHOUT ROWID;

CREATE TABLE tags (
    run   INTEGER NOT NULL REFERENCES runs,
    name  TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (run, name)
) STRICT, WITHOUT ROWID;

CREATE INDEX tags_by_value ON tags (name, value COLLATE NOCASE);

CREATE TRIGGER kept_frames_are_sent AFTER INSERT ON kept_frames BEGIN
    INSERT INTO outbox (run) VALUES (NEW.run);
END;

-- Serials are now compared in a wider form. The program lists here those for which that differs.
CREATE TEMP TABLE IF NOT EXISTS refolded (was TEXT PRIMARY KEY, now TEXT);

DROP TRIGGER runs_never_changed;
DROP TRIGGER judged_never_changed;
UPDATE runs SET serial_folded = now FROM refolded WHERE serial_folded = was;
UPDATE judged SET serial_folded = now FROM refolded WHERE serial_folded = was;
CREATE TRIGGER runs_never_changed BEFORE UPDATE ON runs
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER judged_never_changed BEFORE UPDATE ON judged
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;

-- What the central database knows of this station's units, and of every unit with an open failure.
CREATE TABLE heard (
    id            TEXT PRIMARY KEY,
    serial_folded TEXT NOT NULL,
    plan          INTEGER NOT NULL REFERENCES snapshots,
    -- JSON.
    facts         TEXT NOT NULL
) STRICT;

CREATE INDEX heard_by_unit ON heard (serial_folded);

-- The plan of the unit's last run here stands in for each run's own, until that is fetched.
INSERT OR IGNORE INTO heard
SELECT run.value ->> 'id', r.serial_folded, r.plan,
       json_set(run.value, '$.started_at', run.value ->> '$.timeline.started_at')
FROM central_stories s LEFT JOIN refolded ON was = s.serial_folded
JOIN runs r ON r.key = (SELECT max(key) FROM runs WHERE serial_folded = coalesce(now, s.serial_folded)),
     json_each(s.story, '$.runs') run;

DROP TABLE central_stories;
DROP TABLE refolded;

-- The last exchange with each server.
DROP TABLE contacts;
CREATE TABLE contacts (
    server      TEXT PRIMARY KEY,
    -- The last of its changes that has been read, and the id of that change's run. A server that no
    -- longer has this pair was restored from a backup.
    last_change INTEGER NOT NULL,
    last_run    TEXT NOT NULL,
    -- How far this station's clock was ahead of the server's, in microseconds.
    clock_error INTEGER NOT NULL
) STRICT;

-- A failed step counts at once, even if its run is never finished.
CREATE INDEX failed_steps ON steps (run) WHERE verdict = 'fail';
CREATE TRIGGER failed_steps_are_sent AFTER INSERT ON steps WHEN NEW.verdict = 'fail' BEGIN
    INSERT INTO outbox (run) VALUES (NEW.run);
END;

CREATE TRIGGER kept_frames_never_changed BEFORE UPDATE ON kept_frames
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER kept_frames_never_deleted BEFORE DELETE ON kept_frames
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
CREATE TRIGGER tags_never_changed BEFORE UPDATE ON tags
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER tags_never_deleted BEFORE DELETE ON tags
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
CREATE TRIGGER lineages_never_changed BEFORE UPDATE ON lineages
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER lineages_never_deleted BEFORE DELETE ON lineages
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;

-- REPLACE deletes a row without firing the triggers on DELETE. So a row that would take the place
-- of another is refused. Where a merge or a second save may bring one, it is passed over.
CREATE TRIGGER snapshots_never_replaced BEFORE INSERT ON snapshots
    WHEN EXISTS (SELECT 1 FROM snapshots WHERE key = NEW.key)
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER runs_never_replaced BEFORE INSERT ON runs
    WHEN EXISTS (SELECT 1 FROM runs WHERE key = NEW.key OR id = NEW.id)
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER steps_never_replaced BEFORE INSERT ON steps BEGIN
    SELECT iif(verdict = NEW.verdict, RAISE(IGNORE), RAISE(ABORT, 'results are never changed'))
    FROM steps WHERE run = NEW.run AND number = NEW.number;
END;
CREATE TRIGGER outcomes_never_replaced BEFORE INSERT ON outcomes BEGIN
    SELECT iif(verdict = NEW.verdict, RAISE(IGNORE), RAISE(ABORT, 'results are never changed'))
    FROM outcomes WHERE run = NEW.run;
END;
CREATE TRIGGER lineages_never_replaced BEFORE INSERT ON lineages
    BEGIN SELECT RAISE(IGNORE) FROM lineages WHERE run = NEW.run; END;
CREATE TRIGGER kept_frames_never_replaced BEFORE INSERT ON kept_frames
    BEGIN SELECT RAISE(IGNORE) FROM kept_frames WHERE run = NEW.run AND number = NEW.number; END;
CREATE TRIGGER tags_never_replaced BEFORE INSERT ON tags
    BEGIN SELECT RAISE(IGNORE) FROM tags WHERE run = NEW.run AND name = NEW.name; END;
CREATE TRIGGER voids_never_replaced BEFORE INSERT ON voids
    BEGIN SELECT RAISE(IGNORE) FROM voids WHERE run = NEW.run; END;
CREATE TRIGGER doubts_never_replaced BEFORE INSERT ON doubts
    BEGIN SELECT RAISE(IGNORE) FROM doubts WHERE run = NEW.run; END;
CREATE TRIGGER releases_never_replaced BEFORE INSERT ON releases
    BEGIN SELECT RAISE(IGNORE) FROM releases WHERE run = NEW.run; END;
CREATE TRIGGER notes_never_replaced BEFORE INSERT ON notes
    BEGIN SELECT RAISE(IGNORE) FROM notes WHERE run = NEW.run AND noted_at = NEW.noted_at; END;
CREATE TRIGGER times_never_replaced BEFORE INSERT ON times BEGIN
    SELECT RAISE(IGNORE) FROM times WHERE run = NEW.run AND clock = NEW.clock AND taken = NEW.taken;
END;
