//! From a server's URL to the settings of a connection.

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
const MODE_KEYS: [&str; 2] = ["sslmode", "ssl-mode"];
/// For each file of TLS: its keys, and the variable that names it too.
const ROOT: (&[&str], &str) = (&["sslrootcert", "ssl-root-cert", "ssl-ca"], "PGSSLROOTCERT");
const CERTIFICATE: (&[&str], &str) = (&["sslcert", "ssl-cert"], "PGSSLCERT");
const KEY: (&[&str], &str) = (&["sslkey", "ssl-key"], "PGSSLKEY");
const THIS_MACHINE: [&str; 4] = ["localhost", "127.0.0.1", "::1", "[::1]"];

/// The password may come from the URL, `PGPASSWORD` or `~/.pgpass`. It goes to another machine only
/// once that has shown its certificate, unless the URL asks for less.
pub fn parse(server: &Server) -> Result<PgConnectOptions, String> {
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

    for path in [ROOT, CERTIFICATE, KEY]
        .into_iter()
        .filter_map(|file| named(server, file))
    {
        if let Err(cause) = std::fs::File::open(&path) {
            return Err(format!(
                "the file {} cannot be read: {cause}",
                path.display()
            ));
        }
    }
    if let Ok(mode) = std::env::var("PGSSLMODE") {
        mode.parse::<PgSslMode>().map_err(|_| {
            format!("PGSSLMODE is `{mode}`, which is no mode: write it as `verify-full`")
        })?;
    }

    let mut has_a_root = named(server, ROOT).is_some();
    if !has_a_root && let Some(root) = in_home(".postgresql/root.crt") {
        options = options.ssl_root_cert(root);
        has_a_root = true;
    }
    let host = options.get_host();
    let is_local =
        options.get_socket().is_some() || host.starts_with('/') || THIS_MACHINE.contains(&host);
    let must_verify = match options.get_ssl_mode() {
        _ if !is_local && !keys.iter().any(|key| MODE_KEYS.contains(key)) => true,
        PgSslMode::Require => has_a_root,
        // The driver trusts the system's roots too, so only the name shows that it is the right server.
        PgSslMode::VerifyCa => true,
        _ => false,
    };
    if must_verify {
        options = options.ssl_mode(PgSslMode::VerifyFull);
    }
    // PgBouncer refuses a connection that sets `extra_float_digits`.
    Ok(options.application_name("sensito").extra_float_digits(None))
}

/// The file that the URL or the environment names.
fn named(server: &Server, (keys, variable): (&[&str], &str)) -> Option<PathBuf> {
    let (_, settings) = server.secret_url().split_once('?').unwrap_or_default();
    let mut pairs = form_urlencoded::parse(settings.as_bytes());
    let in_the_url = pairs.find(|(key, _)| keys.contains(&key.as_ref()));
    let in_the_url = in_the_url.map(|(_, path)| PathBuf::from(path.as_ref()));
    in_the_url.or(std::env::var_os(variable).map(PathBuf::from))
}

pub fn has_a_client_certificate(server: &Server) -> bool {
    named(server, CERTIFICATE).is_some()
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
