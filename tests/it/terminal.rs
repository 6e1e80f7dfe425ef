//! The app through a real pseudo-terminal.

use crate::support::{PLAN, Scratch, Terminal, signal};

#[test]
fn the_demo_passes_a_good_unit_and_fails_a_noisy_one() {
    let scratch = Scratch::new();
    let mut terminal = Terminal::start(&scratch, &["demo"], false);
    terminal.shows("Framing is good");
    for (scan, verdict) in [("\r\r", "PASS: SIM-1001"), ("SIM-1003\r", "FAIL: SIM-1003")] {
        terminal.send(scan);
        for ei in [160, 200, 400, 800, 1600] {
            terminal
                .shows(&format!("Set EI {ei}, press Enter"))
                .send("\r");
        }
        terminal.shows(verdict);
    }
    terminal.shows("1 pass · 1 fail").resize(50, 160);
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
    terminal
        .shows("Set up this station")
        .send("Line 7\r\r\r\r\x15sim:width=960,height=540\r\rabsent.toml\r\r")
        .shows("No such file");
    terminal
        .send("\x1b[A\x15plan.toml\x13")
        .shows("Framing is good")
        .send("K1\r")
        .shows("Set EI 400")
        .send("\r")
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
