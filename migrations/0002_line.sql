-- What a line needs beside its runs. Tables that are derived from others are filled by triggers.

-- Holds all that history filters on, so that a search reads no rows.
DROP INDEX runs_by_time;
CREATE INDEX runs_by_time
    ON runs (started_at, key, serial_folded, model, station, operator, firmware, chart, plan);
CREATE INDEX runs_by_unit ON runs (serial_folded, started_at);

-- Each kind of finding in the attempts that count, so that lists and searches need not read steps.
CREATE TABLE findings (
    run      INTEGER NOT NULL REFERENCES runs,
    code     TEXT NOT NULL,
    severity TEXT NOT NULL CHECK (severity IN ('warning', 'error')),
    PRIMARY KEY (run, code, severity)
) STRICT, WITHOUT ROWID;

CREATE INDEX findings_by_code ON findings (code, run);

INSERT INTO findings
SELECT DISTINCT s.run, f.value ->> 'code', f.value ->> 'severity'
FROM steps s, json_each(iif(json_valid(s.measurement), s.measurement, '{}'), '$.findings') f
WHERE s.run IN (SELECT run FROM outcomes)
  AND s.number = (SELECT max(number) FROM steps last WHERE last.run = s.run AND last.ei = s.ei);

-- Digests of some of the frames that a run measured, to know them again under another serial.
CREATE TABLE captures (
    run    INTEGER NOT NULL REFERENCES runs,
    digest TEXT NOT NULL,
    PRIMARY KEY (run, digest)
) STRICT, WITHOUT ROWID;

CREATE INDEX captures_by_digest ON captures (digest);

-- Each file that was issued, for each run in it.
CREATE TABLE issues (
    run       INTEGER NOT NULL REFERENCES runs,
    sha256    TEXT NOT NULL,
    issued_at TEXT NOT NULL,
    PRIMARY KEY (run, sha256)
) STRICT, WITHOUT ROWID;

CREATE INDEX issues_by_digest ON issues (sha256);

-- The runs that passed or failed, narrow and in the order of their units, for counting yield.
CREATE TABLE judged (
    simulated     INTEGER NOT NULL,
    model         TEXT NOT NULL,
    serial_folded TEXT NOT NULL,
    -- Twice the start in microseconds, plus 1 for a pass. A unit's least is its first verdict.
    moment        INTEGER NOT NULL,
    run           INTEGER NOT NULL REFERENCES runs,
    plan          INTEGER NOT NULL,
    causes        TEXT NOT NULL,
    PRIMARY KEY (simulated, model, serial_folded, moment, run)
) STRICT, WITHOUT ROWID;

CREATE VIEW judged_from_runs AS
SELECT o.simulated, r.model, r.serial_folded,
       2000000 * unixepoch(substr(r.started_at, 1, 19)) + 2 * substr(r.started_at, 21, 6)
           + (o.verdict = 'pass') AS moment,
       o.run, r.plan, o.causes
FROM outcomes o JOIN runs r ON r.key = o.run
WHERE o.verdict IN ('pass', 'fail');

INSERT INTO judged SELECT * FROM judged_from_runs;
CREATE INDEX judged_by_time ON judged (simulated, model, moment);
CREATE INDEX judged_failures ON judged (simulated, model, causes, plan) WHERE causes <> '[]';

CREATE TRIGGER outcomes_are_judged AFTER INSERT ON outcomes BEGIN
    INSERT INTO judged SELECT * FROM judged_from_runs WHERE run = NEW.run;
END;

-- A row for each change that the central database has yet to get. It is deleted once sent.
CREATE TABLE outbox (
    entry INTEGER PRIMARY KEY AUTOINCREMENT,
    run   INTEGER NOT NULL
) STRICT;

INSERT INTO outbox (run) SELECT key FROM runs;

CREATE TRIGGER runs_are_sent AFTER INSERT ON runs BEGIN
    INSERT INTO outbox (run) VALUES (NEW.key);
END;
CREATE TRIGGER outcomes_are_sent AFTER INSERT ON outcomes BEGIN
    INSERT INTO outbox (run) VALUES (NEW.run);
END;
CREATE TRIGGER voids_are_sent AFTER INSERT ON voids BEGIN
    INSERT INTO outbox (run) VALUES (NEW.run);
END;
CREATE TRIGGER issues_are_sent AFTER INSERT ON issues BEGIN
    INSERT INTO outbox (run) VALUES (NEW.run);
END;

-- The shift that is under way at each station, so that it survives a restart.
CREATE TABLE shifts (
    station    TEXT PRIMARY KEY,
    operator   TEXT NOT NULL,
    -- The operator that the station was started with.
    configured TEXT NOT NULL,
    started_at TEXT NOT NULL
) STRICT;

CREATE TRIGGER findings_never_changed BEFORE UPDATE ON findings
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER findings_never_deleted BEFORE DELETE ON findings
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
CREATE TRIGGER captures_never_changed BEFORE UPDATE ON captures
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER captures_never_deleted BEFORE DELETE ON captures
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
CREATE TRIGGER issues_never_changed BEFORE UPDATE ON issues
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER issues_never_deleted BEFORE DELETE ON issues
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
CREATE TRIGGER judged_never_changed BEFORE UPDATE ON judged
    BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER judged_never_deleted BEFORE DELETE ON judged
    BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
