-- Lets a database of schema 1 be read as one of schema 2, without a byte of it being changed.

CREATE TEMP VIEW findings AS
SELECT s.run, f.value ->> 'code' AS code, f.value ->> 'severity' AS severity
FROM steps s, json_each(iif(json_valid(s.measurement), s.measurement, '{}'), '$.findings') f
WHERE s.run IN (SELECT run FROM outcomes)
  AND s.number = (SELECT max(number) FROM steps last WHERE last.run = s.run AND last.ei = s.ei);

CREATE TEMP VIEW judged AS
SELECT o.simulated, r.model, r.serial_folded,
       2000000 * unixepoch(substr(r.started_at, 1, 19)) + 2 * substr(r.started_at, 21, 6)
           + (o.verdict = 'pass') AS moment,
       o.run, r.plan, o.causes
FROM outcomes o JOIN runs r ON r.key = o.run
WHERE o.verdict IN ('pass', 'fail');

CREATE TEMP TABLE captures (run, digest);
CREATE TEMP TABLE issues (run, sha256, issued_at);
