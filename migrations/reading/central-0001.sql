-- Stands before each query to a server of schema 1, in place of the tables that it lacks.
WITH times (run, clock, taken, earliest, latest) AS (SELECT 0::bigint, '', '', 0, 0 WHERE false),
     doubts (run, reference, raised_at) AS (SELECT 0::bigint, '', '' WHERE false),
     lineages (run, origin, knew) AS (SELECT 0::bigint, '', '' WHERE false),
     kept_frames (run, number, sha256) AS (SELECT 0::bigint, 0::bigint, '' WHERE false),
     changes (number, run) AS (SELECT key, key FROM runs),
     notes (run, text, operator, noted_at) AS (SELECT 0::bigint, '', '', '' WHERE false),
     releases (run, reason, operator, released_at) AS (SELECT 0::bigint, '', '', '' WHERE false)
