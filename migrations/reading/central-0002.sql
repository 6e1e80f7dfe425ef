-- Stands before each query to a server of schema 2, in place of the table that it lacks.
WITH lineages (run, origin, knew) AS (SELECT 0::bigint, '', '' WHERE false)
