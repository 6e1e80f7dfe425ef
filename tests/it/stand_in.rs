//! A stand-in for a Blackmagic camera, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};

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
    /// A route, with the status and the body that it gives in place of the usual ones.
    pub answer: Option<(&'static str, u16, Value)>,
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
            answer: None,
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
        ("GET", route)
            if let Some((_, status, body)) = state.answer.as_ref().filter(|own| own.0 == route) =>
        {
            (
                *status,
                if body.is_null() {
                    String::new()
                } else {
                    body.to_string()
                },
            )
        }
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
