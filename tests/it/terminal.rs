//! The app through a real pseudo-terminal.

use crate::support::{PLAN, Scratch, Terminal, signal};

#[test]
fn the_demo_passes_a_good_unit_and_fails_faulty_ones() {
    let scratch = Scratch::new();
    let mut terminal = Terminal::start(&scratch, &["demo"], false);
    terminal.shows("Framing is good");
    terminal
        .send("\r")
        .shows("PASS: SIM-1001")
        .write("\r")
        .shows("FAIL: SIM-1002")
        .write("\x14")
        .shows("by hand.");
    terminal.send("\x02SIM-1003\x03");
    for ei in [160, 200, 400, 800, 1600] {
        terminal
            .shows(&format!("Set EI {ei}, press Enter"))
            .write("\r");
    }
    terminal.shows("FAIL: SIM-1003");
    terminal.shows("1 pass · 2 fail").resize(50, 160);
    terminal
        .shows("Clip C  Sensitivity S")
        .send("\t")
        .shows("SIM-1000")
        .send("\x03");
    assert_eq!(terminal.given_back(), 0);
}

#[test]
fn a_first_start_leads_to_a_station_that_survives_sigterm() {
    let scratch = Scratch::new();
    scratch.write("plan.toml", PLAN);
    let mut terminal = Terminal::start(&scratch, &[], true);
    let (next, save) = ("\x1b[6~", "\x13");
    terminal
        .step("The source")
        .send("\x15sim:width=960,height=540\r\r");
    for title in ["Aim and focus", "Teach the chart", "chart's certificate"] {
        terminal.step(title).send(next);
    }
    terminal
        .step("Your company")
        .send(&format!("\r\r\r\x15Line 7{save}"))
        .step("The model")
        .send("\r\r\r\r\r\r\r\rabsent.toml\r")
        .shows("No such file")
        .send("\x15plan.toml\r")
        .step("The reference camera")
        .send(next)
        .step("Start testing")
        .shows("the source is simulated")
        .send("\r")
        .shows("Framing is good")
        .send("K1\r")
        .shows("Set EI 400")
        .write("\r")
        .shows("Set EI 800");
    let screen = terminal.when(|_| true);
    let cells = (0..24)
        .flat_map(|row| (0..80).map(move |column| (row, column)))
        .filter_map(|(row, column)| screen.cell(row, column));
    assert!(
        cells
            .flat_map(|cell| [cell.fgcolor(), cell.bgcolor()])
            .all(|colour| colour == vt100::Color::Default),
        "NO_COLOR"
    );

    signal("TERM", terminal.child.process_id().unwrap());
    assert_eq!(terminal.given_back(), 0);
    let run = &scratch.ok("history --json").json()[0];
    assert!(
        run["verdict"] == "aborted" && run["station"] == "Line 7" && run["finished"] == true,
        "{run}"
    );
    scratch.run("").expect(2).says("needs a terminal");
}

#[test]
fn a_dying_feed_prints_to_the_log_and_ctrl_l_clears_any_debris() {
    let scratch = Scratch::new();
    let caps = "video/x-raw,format=UYVY,width=320,height=180,framerate=24/1";
    let feed = scratch.background(
        "gst-launch-1.0",
        &format!(
            "videotestsrc is-live=true ! {caps} ! shmsink socket-path=sdi wait-for-connection=false"
        ),
    );
    let source = format!("gst:shmsrc socket-path=sdi is-live=true do-timestamp=true ! {caps}");
    let mut terminal = Terminal::start(&scratch, &["--source", &source, "--db", "r.db"], false);
    terminal.shows("● signal");
    drop(feed);
    terminal.shows("NO SIGNAL");
    let process = terminal.child.process_id().unwrap();
    for stream in [1, 2] {
        let target = std::fs::read_link(format!("/proc/{process}/fd/{stream}")).unwrap();
        assert!(target.ends_with("r.log"));
    }

    std::fs::write(terminal.master.tty_name().unwrap(), "\x1b[12;20HDEBRIS").unwrap();
    terminal.shows("DEBRIS").send("\x0c");
    terminal.when(|screen| {
        !screen.contents().contains("DEBRIS") && screen.contents().contains("F3 Run")
    });
}
