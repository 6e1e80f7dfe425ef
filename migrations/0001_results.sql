-- Results are only ever added. Times are UTC, as text that sorts.

-- "SENS", so that another program's database is never taken for this one.
PRAGMA application_id = 1397050963;

-- Chart and plan files, each stored once.
CREATE TABLE snapshots (
    key  INTEGER PRIMARY KEY,
    text TEXT NOT NULL UNIQUE
) STRICT;

CREATE TABLE runs (
    key           INTEGER PRIMARY KEY,
    id            TEXT NOT NULL UNIQUE,
    serial        TEXT NOT NULL CHECK (serial <> ''),
    -- In lower case, since SQLite folds only ASCII.
    serial_folded TEXT NOT NULL,
    model         TEXT NOT NULL,
    firmware      TEXT NOT NULL,
    operator      TEXT NOT NULL,
    station       TEXT NOT NULL,
    started_at    TEXT NOT NULL,
    software      TEXT NOT NULL,
    source        TEXT NOT NULL,
    simulated     INTEGER NOT NULL,
    planned_steps INTEGER NOT NULL,
    chart         INTEGER NOT NULL REFERENCES snapshots,
    plan          INTEGER NOT NULL REFERENCES snapshots
) STRICT;

-- Holds all that history filters on, so that a search reads no rows.
CREATE INDEX runs_by_time ON runs (started_at, key, serial_folded, model, station, operator);
CREATE INDEX runs_by_serial ON runs (serial, started_at);

-- Every attempt. The last at each EI counts.
CREATE TABLE steps (
    run         INTEGER NOT NULL REFERENCES runs,
    number      INTEGER NOT NULL,
    ei          INTEGER NOT NULL,
    taken_at    TEXT NOT NULL,
    verdict     TEXT NOT NULL CHECK (verdict IN ('pass', 'fail', 'invalid')),
    simulated   INTEGER NOT NULL,
    -- JSON: each limit with its value and outcome.
    checks      TEXT NOT NULL,
    -- JSON, as `sensito measure --json` prints it: conditions, figures, findings and fields.
    measurement TEXT NOT NULL,
    -- JPEG.
    overlay     BLOB NOT NULL,
    PRIMARY KEY (run, number)
) STRICT;

-- A run without a row here never finished, and reads as aborted.
CREATE TABLE outcomes (
    run         INTEGER PRIMARY KEY REFERENCES runs,
    verdict     TEXT NOT NULL CHECK (verdict IN ('pass', 'fail', 'invalid', 'aborted')),
    simulated   INTEGER NOT NULL,
    finished_at TEXT NOT NULL,
    reason      TEXT NOT NULL,
    -- JSON, so that fleet statistics need not read the steps: [[EI, [S, C, dynamic range, offset]], ...]
    figures     TEXT NOT NULL,
    -- JSON: [[EI, kind of failure], ...]
    causes      TEXT NOT NULL
) STRICT;

-- A search by verdict goes from runs to verdicts for the common one, and the other way for the rare ones.
CREATE INDEX outcomes_by_run ON outcomes (run, verdict);
CREATE INDEX outcomes_by_verdict ON outcomes (verdict);

CREATE TABLE voids (
    run       INTEGER PRIMARY KEY REFERENCES runs,
    reason    TEXT NOT NULL CHECK (reason <> ''),
    operator  TEXT NOT NULL,
    voided_at TEXT NOT NULL
) STRICT;

CREATE TRIGGER snapshots_never_changed BEFORE UPDATE ON snapshots BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER snapshots_never_deleted BEFORE DELETE ON snapshots BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;

CREATE TRIGGER runs_never_changed BEFORE UPDATE ON runs BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER runs_never_deleted BEFORE DELETE ON runs BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;

CREATE TRIGGER steps_never_changed BEFORE UPDATE ON steps BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER steps_never_deleted BEFORE DELETE ON steps BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;

CREATE TRIGGER outcomes_never_changed BEFORE UPDATE ON outcomes BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER outcomes_never_deleted BEFORE DELETE ON outcomes BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;

CREATE TRIGGER voids_never_changed BEFORE UPDATE ON voids BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER voids_never_deleted BEFORE DELETE ON voids BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
