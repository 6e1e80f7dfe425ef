//! Opening a station's file safely.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use sqlx::ConnectOptions;
use sqlx::sqlite::{SqliteConnectOptions, SqliteSynchronous};

use super::connection::{self, DbConnection, Engine};
use super::sqlite_driver::{LOCKED, READ_ONLY, explain};
use super::{Place, Store};
use crate::error::Result;

const MIGRATIONS: [(&str, &str); 4] = [
    ("results", include_str!("../../migrations/0001_results.sql")),
    ("line", include_str!("../../migrations/0002_line.sql")),
    (
        "standing",
        include_str!("../../migrations/0003_standing.sql"),
    ),
    ("lineage", include_str!("../../migrations/0004_lineage.sql")),
];
/// For each older version, the views that let it be read as the next one.
const READERS: [&str; MIGRATIONS.len() - 1] = [
    include_str!("../../migrations/reading/0001.sql"),
    include_str!("../../migrations/reading/0002.sql"),
    include_str!("../../migrations/reading/0003.sql"),
];
const READER_OF_REFOLDED: &str = include_str!("../../migrations/reading/refolded.sql");
/// The first version whose serials are in today's normal form.
const NORMALISED_FROM: usize = 4;
/// The first migration writes this id into the file.
const APPLICATION_ID: i64 = 1_397_050_963;
/// How long to wait for another writer.
const LOCK_PATIENCE: Duration = Duration::from_secs(5);

impl Store {
    /// Opens a station's database, making it or bringing it up to date as needed.
    pub fn open(path: &Path) -> Result<Self> {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder)
                .map_err(|cause| Place::File(path.into()).refusal(cause))?;
        }
        let mut store = Self::connect(path, SqliteConnectOptions::new().create_if_missing(true))?;
        let version = store.file_version()?;
        // A change of journal does not wait for locks as other statements do.
        let deadline = Instant::now() + LOCK_PATIENCE;
        while let Err(error) = store.execute("PRAGMA journal_mode = WAL") {
            if !error.to_string().ends_with(LOCKED) || Instant::now() > deadline {
                return Err(error);
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        if version < MIGRATIONS.len() {
            let refolding = store.refolding_if((1..NORMALISED_FROM).contains(&version))?;
            store.migrate(&refolding, &connection::migrator(&MIGRATIONS))?;
        }
        Ok(store)
    }

    pub(super) fn read_file(path: &Path) -> Result<Self> {
        if !path.exists() {
            return Err(Place::File(path.into()).refusal("there is no such file"));
        }
        let options = SqliteConnectOptions::new();
        let options = if journal_of(path).exists() {
            options.read_only(true)
        } else if is_writable(path) {
            // Only a connection that could write clears its lock files away again.
            options
        } else {
            // With no journal, it needs no lock file either.
            options.read_only(true).immutable(true)
        };
        let mut store = Self::connect(path, options)?;
        match store.file_version()? {
            // A station may be making it at this moment. It holds no runs yet.
            0 => {
                store = Self::connect(path, SqliteConnectOptions::new().in_memory(true))?;
                store.migrate(&[], &connection::migrator(&MIGRATIONS))?;
            }
            version => {
                let refolding = store.refolding_if(version < NORMALISED_FROM)?;
                for statement in refolding.clone() {
                    store.change(statement)?;
                }
                for reader in &READERS[version - 1..] {
                    store.execute(reader)?;
                }
                if !refolding.is_empty() {
                    store.execute(READER_OF_REFOLDED)?;
                }
            }
        }
        store.execute("PRAGMA query_only = true")?;
        Ok(store)
    }

    /// Why nothing should be added to this database in passing, if there is a reason.
    pub fn why_only_to_read(&mut self) -> Result<Option<&'static str>> {
        let Place::File(path) = &self.place else {
            return Ok(None);
        };
        if !is_writable(path) {
            return Ok(Some(READ_ONLY));
        }
        let journal = self.rows("PRAGMA journal_mode")?;
        if super::sql::texts(&journal, "journal_mode")? != ["wal"] {
            return Ok(Some("it is a backup"));
        }
        let is_older = self.file_version()? < MIGRATIONS.len();
        Ok(is_older.then_some("it is from an older version"))
    }

    fn connect(path: &Path, options: SqliteConnectOptions) -> Result<Self> {
        let place = Place::File(path.into());
        // An absolute path can never be taken for a URI or for `:memory:`.
        let absolute = std::path::absolute(path).map_err(|cause| place.refusal(cause))?;
        let options = options
            .filename(absolute)
            .foreign_keys(true)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(LOCK_PATIENCE)
            .row_buffer_size(1024);
        let mut connection = DbConnection::closed(&place)?;
        let opened = connection.runtime.block_on(options.connect());
        connection.engine = Engine::Sqlite(opened.map_err(|error| place.refusal(explain(&error)))?);
        Ok(Self::new(place, connection))
    }

    /// 0 for an empty file. Refuses, having only read it, one that is newer or not ours.
    fn file_version(&mut self) -> Result<usize> {
        let version = self.reading(|store| {
            if store.number("PRAGMA application_id")? == APPLICATION_ID {
                let migrated = store.number("SELECT max(version) FROM _sqlx_migrations")?;
                Ok(migrated.max(store.number("PRAGMA user_version")?))
            } else if store.number("SELECT count(*) FROM sqlite_schema")? == 0 {
                Ok(0)
            } else {
                Err(store
                    .place
                    .refusal("it belongs to another program, and was left untouched"))
            }
        })?;
        self.no_newer(version, MIGRATIONS.len())
    }

    pub(super) fn no_newer(&self, version: i64, known: usize) -> Result<usize> {
        if version > known as i64 {
            return Err(self.place.refusal(
                "it was written by a newer version of sensito, and was left untouched: update \
                 sensito on this machine",
            ));
        }
        Ok(version as usize)
    }
}

fn journal_of(path: &Path) -> PathBuf {
    let mut name = path.canonicalize().unwrap_or(path.into()).into_os_string();
    name.push("-wal");
    name.into()
}

/// The file and its folder, by their permissions, which even the superuser means to be kept to.
fn is_writable(path: &Path) -> bool {
    let allows = |path: &Path| {
        let is_marked = path
            .metadata()
            .is_ok_and(|metadata| metadata.permissions().readonly());
        !is_marked && rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok()
    };
    path.canonicalize()
        .is_ok_and(|path| allows(&path) && path.parent().is_some_and(allows))
}
