//! From a server's URL to the settings of a connection, by the rules that `psql` follows.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use sqlx::postgres::{PgConnectOptions, PgSslMode};

use super::Server;

/// The keys that may follow the question mark. The driver would pass over any other in silence.
const KEYS: [&str; 18] = [
    "sslmode",
    "ssl-mode",
    "sslrootcert",
    "ssl-root-cert",
    "ssl-ca",
    "sslcert",
    "ssl-cert",
    "sslkey",
    "ssl-key",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
    "statement-cache-capacity",
];
/// Keys of `psql` that guard nothing, and for which sensito has values of its own.
const UNUSED_KEYS: [&str; 3] = ["connect_timeout", "client_encoding", "keepalives"];
const ROOT_KEYS: [&str; 3] = ["sslrootcert", "ssl-root-cert", "ssl-ca"];

/// The password may come from the URL, `PGPASSWORD` or `~/.pgpass`. TLS is used if it is offered.
pub fn of(server: &Server) -> Result<PgConnectOptions, String> {
    let url = server.secret_url();
    // The parser's own complaint might quote the password.
    let mut options: PgConnectOptions = url.parse().map_err(|_| "the URL is not valid")?;

    let settings = url.split_once('?').map_or("", |(_, settings)| settings);
    let keys: Vec<&str> = settings
        .split('&')
        .filter_map(|setting| setting.split('=').next())
        .filter(|key| !key.is_empty())
        .collect();
    if let Some(unknown) = keys.iter().find(|key| !is_known(key)) {
        return Err(if url.contains("password=") || settings.contains('@') {
            // It might be a part of the password.
            "the URL has a key that is not known".into()
        } else {
            format!(
                "the URL's key `{unknown}` is not known; those for TLS are sslmode, sslrootcert, \
                 sslcert and sslkey"
            )
        });
    }

    let mut has_a_root = keys.iter().any(|key| ROOT_KEYS.contains(key))
        || std::env::var_os("PGSSLROOTCERT").is_some();
    if !has_a_root && let Some(root) = in_home(".postgresql/root.crt") {
        options = options.ssl_root_cert(root);
        has_a_root = true;
    }
    if has_a_root && matches!(options.get_ssl_mode(), PgSslMode::Require) {
        options = options.ssl_mode(PgSslMode::VerifyCa);
    }
    // PgBouncer refuses a connection that sets `extra_float_digits`.
    Ok(options.application_name("sensito").extra_float_digits(None))
}

fn is_known(key: &str) -> bool {
    KEYS.contains(&key) || UNUSED_KEYS.contains(&key) || key.starts_with("options[")
}

/// None if there is no such file.
fn in_home(name: &str) -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(name)).filter(|path| path.exists())
}

pub fn password_refused() -> String {
    let is_open_to_others = |path: &PathBuf| {
        let metadata = path.metadata();
        metadata.is_ok_and(|metadata| metadata.permissions().mode() & 0o077 != 0)
    };
    let named = std::env::var_os("PGPASSFILE").map(PathBuf::from);
    let mut files = named.into_iter().chain(in_home(".pgpass"));
    match files.find(is_open_to_others) {
        Some(path) => format!(
            "the password was refused, and {0} is not used because others can read it: run \
             `chmod 600 {0}`",
            path.display()
        ),
        None => "the password was refused: put it in ~/.pgpass or PGPASSWORD".into(),
    }
}
