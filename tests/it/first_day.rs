//! From no configuration to a true certificate, with no editor.

use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::{Scratch, Terminal};

const SAVE: &str = "\x13";
const CLEAR: &str = "\x15";
const LEFT: &str = "\x1b[D";
const PREVIOUS_STEP: &str = "\x1b[5~";
const NEXT_STEP: &str = "\x1b[6~";
const SOURCE: &str = "gst:multifilesrc location=unit/now/%d.raw start-index=1 loop=true \
    caps=video/x-raw,format=v210,width=960,height=540,framerate=24/1 ! identity sleep-time=40000";

/// Each unit is a folder, with the frames of each EI. `unit` links to the one on the rig.
fn record(scratch: &Scratch, serial: &str, flags: &str) {
    for ei in [400, 800] {
        scratch.ok(&format!(
            "simulate --width 960 --height 540 --fill 0.88 --frames 10 --ei {ei} {flags} \
             -o {serial}-{ei}.mov"
        ));
        std::fs::create_dir_all(scratch.path(&format!("{serial}/{ei}"))).unwrap();
        scratch.ffmpeg(&format!(
            "-i {serial}-{ei}.mov -c:v copy -f image2 {serial}/{ei}/%d.raw"
        ));
    }
    symlink("800", scratch.path(&format!("{serial}/now"))).unwrap();
}

fn put_on_the_rig(scratch: &Scratch, serial: &str) {
    symlink(serial, scratch.path("next")).unwrap();
    std::fs::rename(scratch.path("next"), scratch.path("unit")).unwrap();
}

fn test(scratch: &Scratch, terminal: &mut Terminal, serial: &str, word: &str) {
    const QUESTION: &str = "Is this another camera?";
    put_on_the_rig(scratch, serial);
    let verdict = format!("{word}: {serial}");
    let screen = terminal.send(&format!("{serial}\r")).when(|screen| {
        screen.contents().contains(QUESTION) || screen.contents().contains(&verdict)
    });
    if screen.contents().contains(QUESTION) {
        terminal.write("y").shows(&verdict);
    }
}

/// Cameras, the program that sets their EI, and the chart's certificate.
fn factory() -> Scratch {
    let scratch = Scratch::new();
    for (seed, serial) in ["P001", "P002", "P003", "P004", "P005", "K100"]
        .iter()
        .enumerate()
    {
        record(&scratch, serial, &format!("--seed {seed} --roll 1.{seed}"));
    }
    record(&scratch, "K101", "--seed 9 --roll 1.2 --read-noise 9");
    put_on_the_rig(&scratch, "P001");
    scratch.write(
        "set-ei",
        "#!/bin/sh\nln -s $1 unit/next; mv -T unit/next unit/now\n",
    );
    std::fs::set_permissions(scratch.path("set-ei"), PermissionsExt::from_mode(0o755)).unwrap();
    let rows = (1..=40).map(|id| format!("{id},{:.2}\n", 0.13 * f64::from(id) - 0.03));
    scratch.write(
        "plate.csv",
        format!("Field,Density\n{}", String::from_iter(rows)),
    );
    scratch
}

#[test]
fn the_guide_leads_from_nothing_to_a_certificate_under_a_learned_plan() {
    let scratch = factory();
    let mut terminal = Terminal::start(&scratch, &[], false);
    terminal
        .step("The source")
        .send(&format!("{CLEAR}{SOURCE}\r./set-ei {{ei}}\r"))
        .step("Aim and focus")
        .shows("Focus: ")
        .send("\r")
        .step("Teach the chart")
        .send(&format!("Plate North{SAVE}"))
        .shows("40 fields");
    if terminal.when(|_| true).contents().contains("PgDn goes on") {
        terminal.send(NEXT_STEP);
    }
    terminal
        .step("chart's certificate")
        .send(&format!("plate.csv\r\r0042{SAVE}"))
        .step("Your company")
        .send(&format!(
            "Example Cameras\r\r\r{CLEAR}Line 7\r\rissued{SAVE}"
        ))
        .step("The model")
        .send("\x03");
    assert_eq!(terminal.given_back(), 0);
    let doctor = scratch.ok("doctor --json").json();
    assert!(doctor["can_measure"] == true && doctor["can_certify"] == false);
    assert!(doctor["next"].as_str().unwrap().contains("plan new"));

    // After the break it goes on where it stopped.
    let mut terminal = Terminal::start(&scratch, &[], false);
    terminal
        .step("The model")
        .shows("black and white")
        .send(&format!("Example 35\r400, 800\r\r\r\r\r{LEFT}{SAVE}"))
        .step("Pilot units")
        // This factory has no caps, and the step remembers that.
        .send(PREVIOUS_STEP)
        .step("The model")
        .shows("none")
        .send(SAVE)
        .step("Pilot units")
        .shows("● signal");
    for (count, serial) in (1..).zip(["P001", "P002", "P003", "P004", "P005"]) {
        test(&scratch, &mut terminal, serial, "PILOT");
        terminal.shows(&format!("Measured: {count} good unit"));
    }
    terminal
        .step("Pilot units")
        .send(NEXT_STEP)
        .step("Learn the limits")
        .shows(r"P\d{3}")
        .send(&format!("{CLEAR}End of line\r{CLEAR}[PK]\\d{{3}}\r"))
        .step("Try the limits")
        .send("\r")
        .step("The reference camera")
        .send(NEXT_STEP)
        .step("Start testing")
        .shows("This station can certify")
        .send("\r")
        .shows("Framing is good");
    test(&scratch, &mut terminal, "K101", "FAIL");
    terminal.shows("Do not ship this camera");
    test(&scratch, &mut terminal, "K100", "PASS");
    terminal.write("\x05").shows(".pdf").send("\x03");
    assert_eq!(terminal.given_back(), 0);

    let file = format!("issued/{}", scratch.names_in("issued")[0]);
    scratch.ok(&format!("verify {file}"));
    let text = scratch.tool("pdftotext", &format!("{file} -"), &[]).stdout;
    for name in [
        "Example Cameras",
        "Example 35",
        "Plate North",
        "0042",
        "End of line",
        "Line 7",
    ] {
        assert!(text.contains(name), "{name}: {text}");
    }
    assert_eq!(scratch.ok("doctor --json").json()["can_certify"], true);
    assert_eq!(scratch.ok("fleet --json").json()["models"][0]["units"], 2);
}

#[test]
fn each_step_has_its_command_and_a_pilot_run_is_no_pass() {
    let scratch = Scratch::new();
    scratch.ok("plan new --model M --ei 800 --frames 3 -o pilot.toml");
    scratch
        .run("plan new --model N --ei 400 -o pilot.toml")
        .expect(2);
    scratch.ok("config plan=pilot.toml station=Seven");
    scratch
        .run("config colour=red")
        .expect(2)
        .says("no key `colour`");
    assert!(scratch.ok("config").stdout.contains("station = \"Seven\""));

    let qualify = |serial: &str, camera: &str| {
        let source = format!("sim:width=960,height=540,{camera}");
        scratch.run(&format!(
            "qualify --serial {serial} --source {source} --json"
        ))
    };
    for seed in 1..=5 {
        let run = qualify(&format!("P{seed}"), &format!("seed={seed}")).expect(0);
        assert_eq!(run.json()["unit_standing"], "untested");
    }
    scratch.ok("report P1 -o pilot.html");
    assert!(scratch.text("pilot.html").contains("PILOT"));
    scratch.run("verify pilot.html").expect(1);

    scratch.ok("plan learn --name Final -o final.toml");
    let words = "[instructions]\nfail = 'In die rote Kiste.'\n";
    scratch.write("final.toml", scratch.text("final.toml") + words);
    scratch.ok("config plan=final.toml");
    qualify("P1", "seed=1,read-noise=9").expect(1);
    scratch.ok("note p1 sensor board replaced --operator Repairs");
    qualify("P1", "seed=11").expect(0);
    let model = &scratch.ok("fleet --simulated --json").json()["models"][0];
    assert!(model["units"] == 1 && model["first_pass_yield"] == 0.0);

    let story = scratch.ok("history --serial P1").stdout;
    let parts = [
        "PILOT in",
        "FAIL in",
        "Too noisy",
        "Repairs: sensor board replaced",
        "PASS in",
    ];
    let places = parts.map(|part| story.find(part));
    assert!(places.is_sorted() && places[0].is_some(), "{story}");
    let failure = scratch.ok("history --verdict fail --csv").stdout;
    let mut table = csv::Reader::from_reader(failure.as_bytes());
    let row: std::collections::HashMap<String, String> =
        table.deserialize().next().unwrap().unwrap();
    assert_eq!(
        [&row["failed_figure"], &row["failed_ei"]],
        ["sensitivity_stops", "800"]
    );
}
