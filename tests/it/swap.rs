//! The question whether the camera was swapped, through a real pipeline.

use crate::support::{ALLOW_REPEATS, Scratch, Terminal};

const QUESTION: &str = "Is this another camera?";
/// Its stamps fall behind the clock, so every step begins with frames that seem stale.
const STAMPED_LATE: &str = "rawvideoparse use-sink-caps=true ! identity sleep-time=22000";

/// The camera is never swapped. Each scan comes a little later after the verdict than the last.
fn is_asked_every_time(tries: u64, elements: &str) {
    let scratch = Scratch::new();
    for ei in [400, 800] {
        scratch.ok(&format!(
            "simulate --width 768 --height 432 --fill 0.95 --ei {ei} --frames 7 -o {ei}.mov"
        ));
        std::fs::create_dir(scratch.path(&ei.to_string())).unwrap();
        scratch.ffmpeg(&format!("-i {ei}.mov -c:v copy -f image2 {ei}/%d.raw"));
    }
    std::os::unix::fs::symlink("800", scratch.path("now")).unwrap();
    scratch.write(
        "plan.toml",
        format!(
            "name = 'P'\nmodel = 'M'\n[conditions]\nframes = 2\n[limits]\nclip_stops = \
         {{ min = 6 }}\n[[step]]\nei = 400\n[[step]]\nei = 800{ALLOW_REPEATS}"
        ),
    );
    let source = format!(
        "gst:multifilesrc location=now/%d.raw start-index=1 loop=true \
         caps=video/x-raw,format=v210,width=768,height=432,framerate=60/1 ! {elements}"
    );
    let command = "['sh', '-c', 'ln -s $0 next; mv -T next now', '{ei}']";
    scratch.write(
        "station.toml",
        format!("plan = 'plan.toml'\nsource = '{source}'\n[camera]\ncommand = {command}"),
    );

    let mut terminal = Terminal::start(&scratch, &["--config", "station.toml"], false);
    terminal
        .shows("● signal")
        .send("U000\r")
        .shows("PASS: U000");
    for unit in 1..=tries {
        std::thread::sleep(std::time::Duration::from_millis(unit % 10 * 70));
        let verdict = format!("PASS: U{unit:03}");
        let screen = terminal.send(&format!("U{unit:03}\r")).when(|screen| {
            screen.contents().contains(QUESTION) || screen.contents().contains(&verdict)
        });
        assert!(screen.contents().contains(QUESTION), "try {unit}");
        terminal.write("y").shows(&verdict);
    }
}

#[test]
fn an_unchanged_picture_is_asked_about() {
    is_asked_every_time(6, STAMPED_LATE);
}

#[test]
#[ignore = "takes minutes; .ci/run runs it"]
fn soak_an_unchanged_picture_is_asked_about_200_times() {
    is_asked_every_time(20, STAMPED_LATE);
    is_asked_every_time(180, "identity sleep-time=16000");
}
