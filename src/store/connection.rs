//! Opening a database safely, and putting its failures into words.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use sqlx::migrate::Migrator;
use sqlx::sqlite::{SqliteConnectOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, SqliteConnection};
use tokio::runtime::Runtime;

use crate::error::{Error, Result};

static MIGRATIONS: Migrator = sqlx::migrate!();
/// As the first migration sets it.
const APPLICATION_ID: i64 = 1_397_050_963;
/// How long to wait for another writer.
const LOCK_PATIENCE: Duration = Duration::from_secs(5);
/// Taking the write lock at once means that a transaction waits its turn, and never fails halfway.
pub(super) const BEGIN_WRITING: &str = "BEGIN IMMEDIATE";

/// SQLite's primary result codes.
const BUSY: i32 = 5;
const READ_ONLY: i32 = 8;
const IO_ERROR: i32 = 10;
const CORRUPT: i32 = 11;
const FULL: i32 = 13;
const CANNOT_OPEN: i32 = 14;
const NOT_A_DATABASE: i32 = 26;

pub struct Store {
    pub(super) path: PathBuf,
    runtime: Runtime,
    /// None only while it is being closed.
    connection: Option<SqliteConnection>,
}

impl Store {
    /// Opens a database, making it or bringing it up to date as needed.
    pub fn open(path: &Path) -> Result<Self> {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).map_err(|cause| refusal(path, cause))?;
        }
        let mut store = Self::connect(path, SqliteConnectOptions::new().create_if_missing(true))?;
        let is_current = store.inspect()?;
        // A change of journal does not wait for locks as other statements do.
        let deadline = Instant::now() + LOCK_PATIENCE;
        store.with(async |db| {
            loop {
                match sqlx::query("PRAGMA journal_mode = WAL")
                    .execute(&mut *db)
                    .await
                {
                    Err(error) if code(&error) == Some(BUSY) && Instant::now() < deadline => {
                        std::thread::sleep(Duration::from_millis(10));
                    }
                    outcome => break outcome,
                }
            }
        })?;
        if !is_current {
            store.with(async |db| {
                // Under one lock, so that two stations starting together cannot both migrate.
                let mut transaction = db.begin_with(BEGIN_WRITING).await?;
                MIGRATIONS.run(&mut *transaction).await?;
                transaction.commit().await
            })?;
        }
        Ok(store)
    }

    /// As [`Self::open`], but a mistyped name makes nothing, and a read-only database can be read.
    pub fn open_existing(path: &Path) -> Result<Self> {
        must_exist(path)?;
        Self::open(path).or_else(|error| match Self::open_archived(path) {
            Some((store, true)) => Ok(store),
            _ => Err(error),
        })
    }

    /// In a read-only folder SQLite cannot make its lock file, but with no journal there it needs
    /// none.
    /// Also returns whether the database is up to date.
    fn open_archived(path: &Path) -> Option<(Self, bool)> {
        let mut journal = path.as_os_str().to_owned();
        journal.push("-wal");
        let options = SqliteConnectOptions::new().read_only(true).immutable(true);
        let mut store = Self::connect(path, options)
            .ok()
            .filter(|_| !Path::new(&journal).exists())?;
        store.inspect().ok().map(|is_current| (store, is_current))
    }

    /// Opens a database of any known version, only to copy it.
    pub fn open_untouched(path: &Path) -> Result<Self> {
        must_exist(path)?;
        let opened = Self::connect(path, SqliteConnectOptions::new().read_only(true));
        let inspected = opened.and_then(|mut store| store.inspect().map(|_| store));
        inspected.or_else(|error| {
            Self::open_archived(path)
                .map(|(store, _)| store)
                .ok_or(error)
        })
    }

    fn connect(path: &Path, options: SqliteConnectOptions) -> Result<Self> {
        // An absolute path can never be taken for a URI or for `:memory:`.
        let absolute = std::path::absolute(path).map_err(|cause| refusal(path, cause))?;
        let options = options
            .filename(absolute)
            .foreign_keys(true)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(LOCK_PATIENCE);
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build()
            .map_err(|cause| refusal(path, cause))?;
        let connection = runtime
            .block_on(options.row_buffer_size(1024).connect())
            .map_err(|error| explain(path, &error))?;
        Ok(Self {
            path: path.into(),
            runtime,
            connection: Some(connection),
        })
    }

    /// Whether the database is up to date. Refuses, having only read it, one that is newer or not
    /// ours.
    fn inspect(&mut self) -> Result<bool> {
        let (application, tables, marked, version): (i64, i64, i64, i64) = self.with(async |db| {
            let mut reading = db.begin().await?;
            let facts =
                "SELECT application_id, (SELECT count(*) FROM sqlite_schema), user_version FROM \
                 pragma_application_id, pragma_user_version";
            let (application, tables, marked) = sqlx::query_as(facts).fetch_one(&mut *reading).await?;
            let version = match application {
                APPLICATION_ID => sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations").fetch_one(&mut *reading).await?,
                _ => 0,
            };
            reading.commit().await.map(|()| (application, tables, marked, version))
        })?;
        let known = MIGRATIONS
            .iter()
            .map(|migration| migration.version)
            .max()
            .unwrap_or(0);
        if application != APPLICATION_ID && tables > 0 {
            Err(refusal(
                &self.path,
                "it belongs to another program, and was left untouched",
            ))
        } else if version.max(marked) > known {
            Err(refusal(
                &self.path,
                "it was written by a newer version of sensito, and was left untouched: update \
                 sensito",
            ))
        } else {
            Ok(version == known)
        }
    }

    pub(super) fn with<T>(
        &mut self,
        work: impl AsyncFnOnce(&mut SqliteConnection) -> sqlx::Result<T>,
    ) -> Result<T> {
        let connection = self
            .connection
            .as_mut()
            .ok_or_else(|| refusal(&self.path, "it is closed"))?;
        self.runtime
            .block_on(work(connection))
            .map_err(|error| explain(&self.path, &error))
    }
}

impl Drop for Store {
    /// Closing folds the journal into the main file, so that copying that one file copies
    /// everything.
    fn drop(&mut self) {
        let _ = self
            .connection
            .take()
            .map(|connection| self.runtime.block_on(connection.close()));
    }
}

fn must_exist(path: &Path) -> Result<()> {
    if !path.exists() {
        return Err(refusal(path, "there is no such file"));
    }
    Ok(())
}

pub(super) fn refusal(path: &Path, cause: impl ToString) -> Error {
    Error::Store {
        path: path.into(),
        cause: cause.to_string(),
    }
}

fn code(error: &sqlx::Error) -> Option<i32> {
    error
        .as_database_error()?
        .code()?
        .parse::<i32>()
        .ok()
        .map(|extended| extended & 0xff)
}

fn explain(path: &Path, error: &sqlx::Error) -> Error {
    let cause = match code(error) {
        Some(BUSY) => "it is locked by another program",
        Some(FULL) => "the disk is full",
        Some(IO_ERROR) => "the disk is full or failing",
        Some(READ_ONLY) => "it is read-only",
        Some(CANNOT_OPEN) => "it cannot be opened: check the folder and its permissions",
        Some(CORRUPT) => "it is damaged: restore a backup",
        Some(NOT_A_DATABASE) => "it is not a database",
        _ => return refusal(path, error),
    };
    refusal(path, cause)
}
