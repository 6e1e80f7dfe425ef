//! From a scan to the stored verdict in the app, against the time that the frames themselves take.

use std::time::Instant;

use crate::stand_in::StandIn;
use crate::support::{Scratch, Terminal};
use crate::timing::Bench;

const UNITS: usize = 7;
/// The built-in plan takes 8 frames at each of 5 EIs, at 24 a second.
const FRAMES_SECONDS: f64 = 40.0 / 24.0;

pub fn run(_bench: &Bench) {
    let camera = StandIn::start();
    let scratch = Scratch::new();
    // At this size the simulator keeps up with 24 frames a second.
    let source = "sim:width=960,height=540";
    scratch.write(
        "station.toml",
        format!(
            "source = '{source}'\nswap_check = false\n[camera]\nblackmagic = '{}'",
            camera.address
        ),
    );
    let mut terminal = Terminal::start(&scratch, &["--config", "station.toml"], false);
    terminal.shows("● signal");

    let mut seconds = Vec::new();
    for unit in 0..UNITS {
        let began = Instant::now();
        terminal
            .send(&format!("UNIT{unit}\r"))
            .shows(&format!("PASS: UNIT{unit}"));
        seconds.push(began.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    let median = seconds[UNITS / 2];
    println!(
        "  five EIs: {median:.2} s; {:.2} of their frames' own time. Target: 3 s",
        median / FRAMES_SECONDS
    );
}
