//! Opening the central database safely.

use std::time::Duration;

use jiff::SignedDuration;
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgConnection};

use super::connection::{self, DbConnection, Engine};
use super::postgres_driver::explain;
use super::{Place, Server, Store, postgres_options, tunnel};
use crate::clock;
use crate::error::Result;

const MIGRATIONS: [(&str, &str); 3] = [
    (
        "results",
        include_str!("../../migrations/central/0001_results.sql"),
    ),
    (
        "standing",
        include_str!("../../migrations/central/0002_standing.sql"),
    ),
    (
        "lineage",
        include_str!("../../migrations/central/0003_lineage.sql"),
    ),
];
/// The first version whose serials are in today's normal form.
const NORMALISED_FROM: usize = 3;
const CONNECT_PATIENCE: Duration = Duration::from_secs(5);

/// The tables that users have made. A schema other than `public` may be sensito's alone, in a
/// database that it shares.
const TABLES: &str = "
    SELECT relname::text AS name FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE relkind IN ('r', 'p') AND nspname !~ '^pg_' AND nspname <> 'information_schema'
      AND (pg_table_is_visible(c.oid) OR current_schema() = 'public')
      AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE objid = c.oid AND deptype = 'e')";

impl Store {
    /// Opens the central database, making its tables or bringing them up to date as needed. Whoever
    /// makes them owns them, so only `db sync` does this.
    pub fn set_up_server(server: &Server) -> Result<Self> {
        let mut store = Self::reach(server)?;
        let version = store.server_version()?;
        if version < MIGRATIONS.len() {
            let refolding = store.refolding_if((1..NORMALISED_FROM).contains(&version))?;
            store.migrate(&refolding, &connection::migrator(&MIGRATIONS))?;
        }
        Ok(store)
    }

    pub fn open_server(server: &Server) -> Result<Self> {
        let mut store = Self::reach(server)?;
        let state = match store.server_version()? {
            0 => "it is not set up yet",
            version if version < MIGRATIONS.len() => "it is from an older version",
            _ => return Ok(store),
        };
        Err(store
            .place
            .refusal(format!("{state}: run `sensito db sync` as its owner")))
    }

    fn reach(server: &Server) -> Result<Self> {
        let place = Place::Server(server.clone());
        let options = postgres_options::parse(server).map_err(|cause| place.refusal(cause))?;
        let mut connection = DbConnection::closed(&place)?;
        let connecting = connect(options, postgres_options::has_a_client_certificate(server));
        let connecting = async { tokio::time::timeout(CONNECT_PATIENCE, connecting).await };
        let opened = connection
            .runtime
            .block_on(connecting)
            .map_err(|_| place.refusal("the server does not answer"))?
            .map_err(|error| place.refusal(explain(&error)))?;
        connection.engine = Engine::Postgres(opened.into());
        Ok(Self::new(place, connection))
    }

    /// 0 for an empty database. Refuses, having only read it, one that is newer or not ours.
    fn server_version(&mut self) -> Result<usize> {
        let version = self.reading(|store| {
            let tables = store.all(TABLES, |row| Ok(row.text("name")?.to_owned()))?;
            let has = |table: &str| tables.iter().any(|name| name == table);
            if has("_sqlx_migrations") && has("judged") {
                store.number("SELECT max(version) FROM _sqlx_migrations")
            } else if tables.iter().all(|name| name == "_sqlx_migrations") {
                Ok(0)
            } else {
                Err(store.place.refusal(
                    "it belongs to another program, and was left untouched: give sensito an empty \
                     database",
                ))
            }
        })?;
        self.no_newer(version, MIGRATIONS.len())
    }

    /// How far this machine's clock is surely ahead of the server's. Negative if it is behind.
    pub fn error_of_the_local_clock(&mut self) -> Result<SignedDuration> {
        const NOW: &str = "SELECT (1000000 * extract(epoch FROM clock_timestamp()))::bigint";
        let asked = clock::now().as_microsecond();
        let server = self.number(NOW)?;
        let answered = clock::now().as_microsecond();
        Ok(SignedDuration::from_micros(
            (asked - server).max(0).min(answered - server),
        ))
    }
}

/// The tunnel cannot pass a client's certificate on.
async fn connect(
    options: PgConnectOptions,
    has_its_own_certificate: bool,
) -> sqlx::Result<PgConnection> {
    match options.connect().await {
        Err(error) if !has_its_own_certificate && tunnel::is_needed(&options, &error) => {
            tunnel::connect(options).await
        }
        outcome => outcome,
    }
}
