-- For a database from before schema 4 in which `refolded` lists some serials. These views cannot use
-- the index of serials, so they are made only then.

CREATE TEMP VIEW runs AS
SELECT key, id, serial, coalesce(now, serial_folded) AS serial_folded, model, firmware, operator,
       station, started_at, software, source, simulated, planned_steps, chart, plan
FROM main.runs LEFT JOIN refolded ON was = serial_folded;

DROP VIEW IF EXISTS temp.judged;
CREATE TEMP VIEW judged AS
SELECT o.simulated, r.model, r.serial_folded,
       2000000 * unixepoch(substr(r.started_at, 1, 19)) + 2 * substr(r.started_at, 21, 6)
           + (o.verdict = 'pass') AS moment,
       o.run, r.plan, o.causes
FROM outcomes o JOIN runs r ON r.key = o.run
WHERE o.verdict IN ('pass', 'fail');
