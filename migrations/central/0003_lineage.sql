-- Runs are ordered by what each knew of. The tables and their columns are a station's, where they are
-- explained.

CREATE TABLE lineages (
    run    BIGINT PRIMARY KEY REFERENCES runs,
    origin TEXT COLLATE "C" NOT NULL,
    knew   TEXT NOT NULL
);

CREATE TABLE kept_frames (
    run    BIGINT NOT NULL REFERENCES runs,
    number BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    PRIMARY KEY (run, number)
);

CREATE TABLE tags (
    run   BIGINT NOT NULL REFERENCES runs,
    name  TEXT COLLATE "C" NOT NULL,
    value TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (run, name)
);

CREATE INDEX tags_by_value ON tags (name, lower(left(value, 100)));

CREATE TRIGGER never_changed BEFORE UPDATE OR DELETE OR TRUNCATE ON tags
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER never_changed BEFORE UPDATE OR DELETE OR TRUNCATE ON kept_frames
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER never_changed BEFORE UPDATE OR DELETE OR TRUNCATE ON lineages
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Whoever may read or add voids may do the same here, so an upgrade needs no new GRANT.
DO $$ DECLARE given record; BEGIN
    FOR given IN
        SELECT privilege_type,
               CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
        FROM pg_class, aclexplode(relacl)
        WHERE oid = 'voids'::regclass AND privilege_type IN ('SELECT', 'INSERT')
    LOOP
        EXECUTE format('GRANT %s ON lineages, kept_frames, tags TO %s', given.privilege_type, given.role);
    END LOOP;
END $$;

CREATE INDEX captures_by_digest ON captures (digest);
CREATE INDEX failed_steps ON steps (run) WHERE verdict = 'fail';

-- A failed step changes a standing at once. An issued file is noted so that a station can tell
-- when a restored server has lost it.
CREATE CONSTRAINT TRIGGER changes_are_noted AFTER INSERT ON steps
    INITIALLY DEFERRED FOR EACH ROW WHEN (NEW.verdict = 'fail') EXECUTE FUNCTION note_change();
CREATE CONSTRAINT TRIGGER changes_are_noted AFTER INSERT ON issues
    INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note_change();

-- Serials are now compared in a wider form. The program lists here those for which that differs.
CREATE TEMP TABLE IF NOT EXISTS refolded (was TEXT PRIMARY KEY, now TEXT);

ALTER TABLE runs DISABLE TRIGGER never_changed;
ALTER TABLE judged DISABLE TRIGGER never_changed;
UPDATE runs SET serial_folded = now FROM refolded WHERE serial_folded = was;
UPDATE judged SET serial_folded = now FROM refolded WHERE serial_folded = was;
ALTER TABLE runs ENABLE TRIGGER never_changed;
ALTER TABLE judged ENABLE TRIGGER never_changed;

DROP TABLE refolded;
