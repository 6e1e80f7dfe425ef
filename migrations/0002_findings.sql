-- Each kind of finding in the attempts that count, so that lists and searches need not read the steps.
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

CREATE TRIGGER findings_never_changed BEFORE UPDATE ON findings BEGIN SELECT RAISE(ABORT, 'results are never changed'); END;
CREATE TRIGGER findings_never_deleted BEFORE DELETE ON findings BEGIN SELECT RAISE(ABORT, 'results are never deleted'); END;
