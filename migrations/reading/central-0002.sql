-- Stands before each query to a server of schema 2, in place of the tables that it lacks.
WITH lineages (run, origin, knew) AS (SELECT 0::bigint, '', '' WHERE false),
     kept_frames (run, number, sha256) AS (SELECT 0::bigint, 0::bigint, '' WHERE false)
