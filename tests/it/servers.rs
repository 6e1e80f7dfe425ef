//! Servers on loopback: a stand-in for a Blackmagic camera, and a real PostgreSQL.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mood {
    Obeys,
    Refuses,
    Hangs,
    /// Says that it has obeyed.
    Ignores,
}

pub struct CameraState {
    pub iso: u64,
    pub shutter: Value,
    /// How it takes the order to change, by the number of such orders before.
    pub mood: fn(usize) -> Mood,
    pub orders: usize,
}

pub struct StandIn {
    pub address: String,
    state: Arc<Mutex<CameraState>>,
}

impl StandIn {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new(CameraState {
            iso: 1250,
            shutter: json!({ "shutterAngle": 18000 }),
            mood: |_| Mood::Obeys,
            orders: 0,
        }));
        let served = state.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = served.clone();
                std::thread::spawn(move || serve(&stream, &state));
            }
        });
        Self { address, state }
    }

    pub fn state(&self) -> MutexGuard<'_, CameraState> {
        self.state.lock().unwrap()
    }
}

fn serve(mut stream: &TcpStream, state: &Mutex<CameraState>) -> std::io::Result<()> {
    let mut reader = BufReader::new(stream);
    let mut head = String::new();
    while reader.read_line(&mut head)? > 2 {}
    let length = head.lines().find_map(|line| {
        line.to_lowercase()
            .strip_prefix("content-length: ")?
            .parse()
            .ok()
    });
    let mut body = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut body)?;

    let mut state = state.lock().unwrap();
    let words: Vec<&str> = head.split(' ').collect();
    let (status, answer) = match (words[0], words[1].trim_start_matches("/control/api/v1")) {
        ("GET", "/video/iso") => (200, json!({ "iso": state.iso }).to_string()),
        ("GET", "/video/supportedISOs") => {
            (200, json!({ "supportedISOs": [400, 800] }).to_string())
        }
        ("GET", "/video/shutter") => (200, state.shutter.to_string()),
        ("GET", "/system/product") => (200, json!({ "softwareVersion": "8.6" }).to_string()),
        ("PUT", "/video/iso") => {
            let mood = (state.mood)(state.orders);
            state.orders += 1;
            if mood == Mood::Hangs {
                drop(state);
                return reader.read_to_end(&mut body).map(drop);
            }
            if mood == Mood::Obeys {
                state.iso = serde_json::from_slice::<Value>(&body)?["iso"]
                    .as_u64()
                    .unwrap();
            }
            (if mood == Mood::Refuses { 403 } else { 204 }, String::new())
        }
        _ => (404, String::new()),
    };
    write!(
        stream,
        "HTTP/1.1 {status} -\r\ncontent-length: {}\r\n\r\n{answer}",
        answer.len()
    )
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

    fn shell(&self, script: &str) {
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

    pub fn resume(&self) {
        self.shell(&format!(
            r#"pg_ctl -D data -l log -w -o "-p {} -k $PWD -h 127.0.0.1 -c ssl=on" start"#,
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
        let _ = self.command("pg_ctl -D data -m immediate -w stop").output();
    }
}
