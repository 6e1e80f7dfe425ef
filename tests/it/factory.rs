//! Tags, the folder for an MES, and paper that can be checked in any script.

use std::collections::HashMap;

use crate::line::{LIMITS, NOISY, SOUND, plan};
use crate::standing::{assert_all_is_sent, two_stations};
use crate::support::{Scratch, Terminal};

fn station(more: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("plan.toml", plan(LIMITS));
    scratch.station("a", more);
    scratch
}

fn rows(table: &str) -> Vec<HashMap<String, String>> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_bad_lot_is_named_at_the_station_and_on_the_server() {
    let (server, scratch) = two_stations("");
    scratch.write("plan.toml", format!("tags = ['lot']\n{}", plan(LIMITS)));
    scratch.test("a", "K0", SOUND).expect(2).says("--tag 'lot=");
    for unit in 1..=21 {
        let (lot, noise) = [("A17", 9), ("B2", 5), ("=1+1'", 5)][unit % 3];
        scratch.run(&format!(
            "qualify --config a.toml --serial K{unit} --tag Lot={lot} --tag order={} \
             --capture 800=sim:width=768,height=432,fill=0.95,seed={unit},read-noise={noise}",
            unit / 5
        ));
    }
    assert_all_is_sent(&scratch, "a");
    for database in ["a.db".into(), server.url("station")] {
        let run = |command: &str| scratch.ok(&format!("{command} --db {database}"));
        let first_screen = run("fleet --simulated").stdout;
        assert!(
            first_screen.contains("Lot A17: 0 of 7 pass"),
            "{first_screen}"
        );
        let groups = &run("fleet --simulated --by lot --json").json()["groups"];
        assert!(
            groups[1]["name"] == "A17" && groups[1]["first_pass_yield"] == 0.0,
            "{groups}"
        );
        let failed = run("history --tag lot=a17 --tag order=0 --since 7d --json").json();
        assert!(
            failed[0]["serial"] == "K3" && failed[0]["tags"]["lot"] == "A17" && failed[1].is_null()
        );
        assert_eq!(
            rows(&run("history --serial K2 --csv").stdout)[0]["tag_lot"],
            "'=1+1'"
        );
        run("report --tag lot=B2 --format openhtf -o lot.json");
        assert_eq!(
            scratch.text("lot.json").matches("\"lot\": \"B2\"").count(),
            7
        );
    }
    scratch
        .run("fleet --by lto --db a.db")
        .expect(2)
        .says("no run has a tag");
    assert!(scratch.ok("history --until 7d --json --db a.db").json()[0].is_null());
    scratch.ok("fleet --simulated --db a.db -o week.html");
    assert!(scratch.text("week.html").contains("Control chart"));
}

#[test]
fn each_finished_run_is_put_into_the_results_folder() {
    let scratch = station("results = 'mes'");
    for (serial, camera) in [("K1", SOUND), ("K2", NOISY)] {
        let printed = scratch
            .test("a", &format!("{serial} --json"), camera)
            .stdout;
        assert_eq!(
            scratch.text(&format!("mes/{}", scratch.names_in("mes").pop().unwrap())),
            printed
        );
    }
    assert_eq!(scratch.names_in("mes").len(), 2);
    std::fs::remove_dir_all(scratch.path("mes")).unwrap();
    scratch.write("mes", "no folder");
    scratch
        .test("a", "K3", SOUND)
        .expect(0)
        .says("was not exported");
}

#[test]
fn the_table_of_history_has_every_limited_figure() {
    let scratch = Scratch::new();
    let limits = "edge_roughness = { max = 9 }\n[dark]\ndsnu_codes = { max = 9 }";
    scratch.write(
        "plan.toml",
        format!("{}[conditions]\nframes = 2", plan(limits)),
    );
    let run = scratch
        .ok("qualify --serial K1 --plan plan.toml --source sim:width=960,height=540 --json")
        .json();
    let row = &rows(&scratch.ok("history --csv").stdout)[0];
    for (column, value) in [
        (
            "ei800_edge_roughness",
            &run["measurements"][0]["edge_roughness"],
        ),
        ("dark_dsnu_codes", &run["dark"]["dsnu_codes"]),
    ] {
        assert!((row[column].parse::<f64>().unwrap() - value.as_f64().unwrap()).abs() < 1e-4);
    }
}

#[test]
fn the_code_on_the_paper_leads_to_the_units_standing_and_figures() {
    let scratch = station("source = 'sim:width=960,height=540'");
    let run = scratch.test("a", "K1 --json", SOUND).expect(0).json();
    let number = run["id"].as_str().unwrap();
    for form in ["--brief", ""] {
        scratch.ok(&format!("report K1 {form} -o K1.pdf --config a.toml"));
        scratch
            .tool("pdftoppm", "-r 150 -png -singlefile K1.pdf page", &[])
            .expect(0);
        let read = scratch.tool("zbarimg", "--quiet --raw --nodbus page.png", &[]);
        assert_eq!(read.stdout.trim(), number);
    }
    let verify = |number: &str| scratch.run(&format!("verify {number} --config a.toml"));
    let rating = run["measurements"][0]["rating"].as_str().unwrap();
    assert!(
        verify(&number.to_uppercase())
            .expect(0)
            .stdout
            .contains(rating)
    );
    verify(&"0".repeat(8)).expect(1);

    let mut terminal = Terminal::start(&scratch, &["--config", "a.toml"], false);
    terminal.shows("● signal").send(&format!("{number}\r"));
    terminal.shows("This certificate is true").shows(rating);
    scratch.test("a", "K1", NOISY).expect(1);
    verify(number).expect(1);
    terminal
        .send(&format!("{number}\r"))
        .shows("Do not ship K1");
    terminal.send("\x02K2\x03").shows("Unit K2");
}

#[test]
fn names_are_printed_in_their_own_script_and_digits_keep_their_order() {
    let scratch = station("");
    let tags = "--tag customer=ประเทศไทย --tag lens=עדשה-35 --tag approved-by=山田太郎";
    scratch
        .test("a", &format!("كاميرا-1234 --operator 王伟 {tags}"), SOUND)
        .expect(0);
    let report = scratch.ok("report كاميرا-1234 -o page.pdf --config a.toml");
    assert!(!report.stderr.contains("warning"), "{}", report.stderr);
    // Poppler orders the characters by where they lie on the page.
    let text = scratch.tool("pdftotext", "page.pdf -", &[]).stdout;
    for part in ["1234", "35", "山田太郎", "王伟", "ประเทศไทย"] {
        assert!(text.contains(part), "{part}: {text}");
    }
    assert!(!text.contains("4321") && !text.contains("[U+"), "{text}");
}

#[test]
fn help_is_grouped_and_a_mistyped_key_gets_the_nearest() {
    let scratch = Scratch::new();
    let help = scratch.ok("--help").stdout;
    assert!(help.find("Every day").unwrap() < help.find("  convert").unwrap());
    for (command, flag) in [
        ("lut", "--config"),
        ("measure", "--db"),
        ("simulate", "--cfa"),
    ] {
        assert!(
            !scratch
                .ok(&format!("{command} --help"))
                .stdout
                .contains(flag),
            "{command}"
        );
    }
    for (typed, meant) in [
        ("clip_stop = { min = 1 }", "`clip_stops`"),
        ("[conditions]\nluminanse = 800", "`luminance`"),
        ("[findings]\nflickr = 'fail'", "`flicker`"),
    ] {
        scratch.write("plan.toml", plan(typed));
        let refusal = scratch.run("plan try plan.toml").expect(2).says(meant);
        assert!(refusal.stderr.len() < 200, "{}", refusal.stderr);
    }
}
