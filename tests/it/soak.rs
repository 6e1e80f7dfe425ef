//! A whole shift, hands-free. The feed stalls, dies and changes its format, and the camera
//! sometimes refuses or hangs.

use std::cell::Cell;

use crate::postgres::free_port;
use crate::stand_in::{Mood, StandIn};
use crate::support::{ALLOW_REPEATS, Background, Scratch, Terminal, signal, until};

const UNITS: usize = 1000;
const TROUBLE_EVERY: usize = 50;
const SIZES: [(usize, usize); 2] = [(768, 432), (864, 486)];

/// Resident kilobytes, threads and open descriptors.
fn usage(process: u32) -> [usize; 3] {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let field = |name: &str| {
        status
            .lines()
            .find_map(|line| {
                line.strip_prefix(name)?
                    .split_whitespace()
                    .next()?
                    .parse()
                    .ok()
            })
            .unwrap()
    };
    // A file may be open for a moment, but a leak stays.
    let descriptors = (0..5).map(|_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        let open = std::fs::read_dir(format!("/proc/{process}/fd"));
        open.unwrap().count()
    });
    [
        field("VmRSS:"),
        field("Threads:"),
        descriptors.min().unwrap(),
    ]
}

#[test]
#[ignore = "takes minutes; .ci/run runs it"]
fn a_thousand_units_leave_memory_threads_and_descriptors_flat() {
    let scratch = Scratch::new();
    scratch.write(
        "plan.toml",
        format!("name = 'Soak'\nmodel = 'M'\n[conditions]\nframes = 2\n[[step]]\nei = 800\nclip_stops = \
         {{ min = 7 }}{ALLOW_REPEATS}"),
    );
    for (width, height) in SIZES {
        scratch.ok(&format!(
            "simulate --width {width} --height {height} --fill 0.95 --frames 7 -o {width}.mov"
        ));
        scratch.ffmpeg(&format!(
            "-i {width}.mov -c:v copy -f image2 {width}-%d.raw"
        ));
    }
    // The stream carries its own caps, as an SDI signal does.
    let port = free_port();
    let starts = Cell::new(0);
    let camera = || -> Background {
        let (width, height) = SIZES[starts.replace(starts.get() + 1) % 2];
        let caps = format!("video/x-raw,format=v210,width={width},height={height},framerate=60/1");
        let frames = format!(
            "multifilesrc location={width}-%d.raw start-index=1 loop=true caps={caps} ! identity \
             sleep-time=16000"
        );
        scratch.background(
            "gst-launch-1.0",
            &format!("{frames} ! gdppay ! tcpserversink host=127.0.0.1 port={port} sync=false"),
        )
    };
    let mut feed = camera();
    let source = format!("gst:tcpclientsrc host=127.0.0.1 port={port} ! gdpdepay");
    let control = StandIn::start();
    control.state().iso = 800;
    control.state().mood = |orders| match orders % 97 {
        30 => Mood::Refuses,
        60 => Mood::Hangs,
        _ => Mood::Obeys,
    };
    // One feed stands for every unit.
    scratch.write(
        "station.toml",
        format!(
            "swap_check = false\n[camera]\nblackmagic = '{}'\ntimeout_seconds = 1",
            control.address
        ),
    );
    let mut keys = 0;
    let mut terminal = Terminal::start(
        &scratch,
        &[
            "--source",
            &source,
            "--plan",
            "plan.toml",
            "--db",
            "r.db",
            "--config",
            "station.toml",
        ],
        false,
    );
    let process = terminal.child.process_id().unwrap();
    let mut usages = Vec::new();

    for unit in 0..UNITS {
        if unit % TROUBLE_EVERY == TROUBLE_EVERY / 2 {
            // The source holds one more descriptor while it waits for data. So every reading is
            // taken once the app has used up its frames and seen a stall.
            signal("STOP", feed.0.id());
            terminal.when(|screen| !screen.contents().contains("● signal"));
            usages.push(usage(process));
            signal("CONT", feed.0.id());
            terminal.shows("● signal");
        }
        let is_troubled = unit % TROUBLE_EVERY == TROUBLE_EVERY - 1;
        if is_troubled {
            // Just as the unit starts, the signal either stalls or its source dies.
            signal("STOP", feed.0.id());
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        terminal.send(&format!("U{unit:04}\r"));
        if is_troubled {
            if (unit / TROUBLE_EVERY).is_multiple_of(2) {
                terminal.shows("NO SIGNAL");
                signal("CONT", feed.0.id());
            } else {
                drop(feed);
                terminal.shows("NO SIGNAL");
                feed = camera();
            }
        }
        let verdict = format!("PASS: U{unit:04}");
        until(|| {
            let is_ready = |text: &str| text.contains("● signal") && text.contains("Enter measure");
            let is_done = terminal
                .when(|screen| is_ready(&screen.contents()) || screen.contents().contains(&verdict))
                .contents()
                .contains(&verdict);
            if !is_done {
                keys += 1;
                terminal
                    .write("\r")
                    .when(|screen| !is_ready(&screen.contents()));
            }
            is_done
        });
    }
    terminal
        .shows(&format!("{UNITS} pass · 0 fail · 0 invalid · 0 aborted"))
        .write("\x03");
    println!("{keys} keys besides the scans");
    // Two orders in 97 go wrong, and each loss of the signal may call the tester too.
    assert!((20..=25 + UNITS / TROUBLE_EVERY).contains(&keys));
    assert_eq!(terminal.given_back(), 0);
    assert_eq!(
        scratch
            .ok("history --json --verdict pass --db r.db")
            .json()
            .as_array()
            .unwrap()
            .len(),
        UNITS
    );
    assert!(
        scratch
            .ok("db check --db r.db")
            .stdout
            .contains(&format!("{UNITS} runs"))
    );

    let most = |usages: &[[usize; 3]]| {
        [0, 1, 2].map(|i| usages.iter().map(|usage| usage[i]).max().unwrap())
    };
    let early = most(&usages[..8]);
    let late = most(&usages[12..]);
    println!(
        "resident kB, threads, descriptors: {early:?} in the first 400 units, {late:?} in the \
         last 400"
    );
    assert!(
        late[0] < early[0] * 6 / 5 && late[1] <= early[1] + 1 && late[2] <= early[2],
        "{usages:?}"
    );
}
