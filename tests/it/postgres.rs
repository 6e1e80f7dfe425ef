//! A real PostgreSQL on loopback. The library's tests and the benchmarks use it too.

use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::process::Command;

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

/// A throwaway server, with TLS and passwords. `owner` owns the database `results`.
pub struct Postgres {
    folder: tempfile::TempDir,
    port: u16,
}

pub const PASSWORD: &str = "pass-word-4711";

impl Postgres {
    pub fn start() -> Self {
        let server = Self {
            folder: tempfile::tempdir().unwrap(),
            port: free_port(),
        };
        std::fs::set_permissions(&server.folder, std::fs::Permissions::from_mode(0o777)).unwrap();
        server.shell("initdb -D data -U postgres -E UTF8 --no-sync --auth-local=trust --auth-host=scram-sha-256
            openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout data/server.key -out data/server.crt");
        server.resume();
        server.sql_in(
            "postgres",
            &format!("CREATE ROLE owner LOGIN PASSWORD '{PASSWORD}'"),
        );
        server.sql_in("postgres", "CREATE DATABASE results OWNER owner");
        server
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// With the rights that the manual gives a station.
    pub fn add_station_role(&self) {
        self.sql(&format!(
            "CREATE ROLE station LOGIN PASSWORD '{PASSWORD}'; GRANT SELECT, INSERT ON ALL TABLES \
             IN SCHEMA public TO station"
        ));
    }

    /// Puts PgBouncer before the server, with one connection that it hands on after every
    /// transaction. Returns the station's URL.
    pub fn start_pgbouncer(&self) -> String {
        let port = free_port();
        let settings = format!(
            "[databases]\nresults = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
             listen_port = {port}\nunix_socket_dir =\nauth_type = scram-sha-256\nauth_file = \
             users\n\
             pool_mode = transaction\ndefault_pool_size = 1\npidfile = pooler.pid\nlogfile = \
             pooler.log",
            self.port
        );
        std::fs::write(self.path("pooler.ini"), settings).unwrap();
        std::fs::write(self.path("users"), format!(r#""station" "{PASSWORD}""#)).unwrap();
        self.shell("PATH=$PATH:/usr/sbin; pgbouncer -q -d pooler.ini");
        while std::net::TcpStream::connect(("127.0.0.1", port)).is_err() {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        self.url("station")
            .replace(&format!(":{}/", self.port), &format!(":{port}/"))
    }

    pub fn url(&self, role: &str) -> String {
        format!(
            "postgres://{role}:{PASSWORD}@127.0.0.1:{}/results",
            self.port
        )
    }

    /// PostgreSQL does not run as the superuser, so then its own account is used.
    fn command(&self, script: &str) -> Command {
        let is_root = self.folder.path().metadata().unwrap().uid() == 0;
        let mut command = Command::new(if is_root { "runuser" } else { "env" });
        if is_root {
            command.args(["-u", "postgres", "--"]);
        }
        let script =
            format!("for bin in /usr/lib/postgresql/*/bin; do PATH=$bin:$PATH; done\n{script}");
        command
            .args(["sh", "-ec", &script, "sh"])
            .current_dir(&self.folder);
        command
    }

    fn shell_with(&self, script: &str, argument: &str) -> String {
        let output = self
            .command(script)
            .arg(argument)
            .output()
            .expect("a shell");
        assert!(
            output.status.success(),
            "{script}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8_lossy(&output.stdout).trim().into()
    }

    /// In the server's folder, under its account.
    pub fn shell(&self, script: &str) {
        self.shell_with(script, "");
    }

    fn sql_in(&self, database: &str, sql: &str) -> String {
        self.shell_with(
            &format!(
                r#"psql -XAtq -v ON_ERROR_STOP=1 -h "$PWD" -p {} -U postgres {database} -c "$1""#,
                self.port
            ),
            sql,
        )
    }

    pub fn sql(&self, sql: &str) -> String {
        self.sql_in("results", sql)
    }

    /// Returns the name of a dump of the database.
    pub fn backup(&self) -> String {
        self.shell(&format!(
            r#"pg_dump -h "$PWD" -p {} -U postgres -Cc results > dump"#,
            self.port
        ));
        "dump".into()
    }

    pub fn restore(&self, dump: &str) {
        self.sql_in("postgres", "DROP DATABASE results WITH (FORCE)");
        self.shell(&format!(
            r#"psql -Xq -h "$PWD" -p {} -U postgres -f {dump}"#,
            self.port
        ));
    }

    pub fn resume(&self) {
        self.resume_with("-c ssl=on");
    }

    pub fn resume_with(&self, options: &str) {
        self.shell(&format!(
            r#"pg_ctl -D data -l log -w -o "-p {} -k $PWD -h 127.0.0.1,127.0.0.2 {options}" start"#,
            self.port
        ));
    }

    /// With no chance to write anything, so that the next start must recover.
    pub fn crash(&self) {
        self.shell("pg_ctl -D data -m immediate -w stop");
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        let _ = self
            .command(
                "[ ! -e pooler.pid ] || kill $(cat pooler.pid); pg_ctl -D data -m \
            immediate -w stop",
            )
            .output();
    }
}
