//! `qualify`, `history`, `fleet`, `report` and `db`.

use crate::support::{Output, Scratch, codes, number};

const HOSTILE: &str = "=<b>\"x\"&=1+1/../y Ωж";

fn qualify(scratch: &Scratch, serial: &str, at_800: &str) -> Output {
    scratch.capture_anew();
    scratch.run_with(
        &format!("qualify --json --plan plan.toml --capture 400=400.dpx 800={at_800} --operator"),
        &[serial, "--serial", serial],
    )
}

fn pdf_text(scratch: &Scratch, name: &str) -> String {
    scratch.ok(&format!("report {name} -o out.pdf"));
    scratch
        .tool("pdftotext", "-layout out.pdf -", &[])
        .expect(0)
        .stdout
}

#[test]
fn verdicts_have_their_exit_statuses_and_are_all_stored() {
    let scratch = Scratch::new().with_captures();
    assert_eq!(
        qualify(&scratch, "A1", "800.dpx").expect(0).json()["verdict"],
        "pass"
    );
    assert_eq!(
        qualify(&scratch, "A2", "noisy.dpx").expect(1).json()["verdict"],
        "fail"
    );
    assert_eq!(
        codes(&qualify(&scratch, "A3", "400.dpx").expect(3).json()["measurements"][1])[0],
        "ei-unchanged"
    );
    scratch.write("short.dpx", &scratch.read("800.dpx")[..9000]);
    qualify(&scratch, "A4", "short.dpx")
        .expect(2)
        .says("cut short");
    qualify(&scratch, " ", "800.dpx").expect(2).says("blank");
    scratch
        .run("qualify --serial A5 --plan plan.toml --capture 400=400.dpx")
        .expect(2)
        .says("EI 800 is missing");

    let history = scratch.ok("history --json").json();
    let verdicts: Vec<_> = history
        .as_array()
        .unwrap()
        .iter()
        .map(|run| run["verdict"].as_str().unwrap())
        .collect();
    assert_eq!(verdicts, ["aborted", "invalid", "fail", "pass"]);
    assert_eq!(
        scratch
            .ok("history --verdict fail --csv")
            .stdout
            .lines()
            .count(),
        2
    );
    assert_eq!(
        scratch.ok("fleet --json").json()["models"]
            .as_array()
            .unwrap()
            .len(),
        0,
        "simulated runs are not real"
    );
    assert_eq!(
        number(&scratch.ok("fleet --simulated --json").json()["models"][0]["first_pass_yield"]),
        0.5
    );
    assert!(
        scratch
            .ok("fleet --simulated --detail")
            .stdout
            .contains("Sensitivity S low")
    );
}

#[test]
fn a_certificate_holds_the_stored_figures_and_its_marks() {
    let scratch = Scratch::new().with_captures();
    let run = qualify(&scratch, "A1", "800.dpx").expect(0).json();
    let id = run["id"].as_str().unwrap();
    let before = pdf_text(&scratch, "A1");
    let json = scratch.ok("report A1 -o out.json");
    assert!(
        json.stdout.is_empty()
            && serde_json::from_str::<serde_json::Value>(&scratch.text("out.json")).unwrap() == run
    );
    for measurement in run["measurements"].as_array().unwrap() {
        for key in [
            "sensitivity_stops",
            "clip_stops",
            "dynamic_range_stops",
            "rating_offset_stops",
        ] {
            let figure = format!(
                "{:.2} ± {:.2}",
                number(&measurement[key]),
                number(&measurement["uncertainty"][key])
            );
            assert!(
                before.split('\x0c').next().unwrap().contains(&figure),
                "{figure}"
            );
        }
    }
    let pages: Vec<&str> = before.split_terminator('\x0c').collect();
    for (number, page) in (1..).zip(&pages) {
        assert!(
            [
                id,
                &format!("page {number} of {}", pages.len()),
                "SIMULATED · NOMINAL CHART"
            ]
            .iter()
            .all(|text| page.contains(text))
        );
    }

    qualify(&scratch, "A1", "noisy.dpx").expect(1);
    scratch.write("plan.toml", "spoiled");
    assert!(
        pdf_text(&scratch, "A1").contains("FAILED")
            && pdf_text(&scratch, id).contains("SUPERSEDED")
    );
    scratch.ok("void A1 --reason dropped");
    assert!(pdf_text(&scratch, "A1").contains("SUPERSEDED"));
    scratch.ok("report --verdict fail --include-void -o batch --format html");
    assert!(
        scratch
            .text(&format!("batch/{}", scratch.names_in("batch")[0]))
            .contains("VOID: withdrawn")
    );
}

#[test]
fn a_pass_that_says_little_is_marked() {
    let scratch = Scratch::new();
    scratch.write(
        "plan.toml",
        "name = 'Record'\nmodel = 'M'\n[[step]]\nei = 800\n",
    );
    scratch.ok("simulate --width 1280 --height 720 -o clip.mov");
    scratch.ffmpeg("-i clip.mov -c:v prores_ks -profile:v 3 lossy.mov");
    scratch
        .run("qualify --serial A1 --plan plan.toml --capture 800=lossy.mov")
        .expect(3)
        .says("lossy-input");
    scratch.write(
        "plan.toml",
        scratch.text("plan.toml") + "[findings]\nlossy-input = 'warning'\n",
    );
    assert!(
        scratch
            .ok("qualify --serial A1 --plan plan.toml --capture 800=lossy.mov")
            .stdout
            .contains("(altered signal)  (no limits)")
    );
    assert!(pdf_text(&scratch, "A1").contains("ALTERED SIGNAL · NO LIMITS"));
}

#[test]
fn a_hostile_serial_stays_text_everywhere() {
    let scratch = Scratch::new().with_captures();
    qualify(&scratch, HOSTILE, "800.dpx").expect(0);
    for output in ["out.html", "out.csv", "out.pdf", "folder/"] {
        scratch
            .run_with(&format!("report -o {output}"), &[HOSTILE])
            .expect(0);
    }
    let html = scratch.text("out.html");
    assert!(
        !html.contains("<b>\"x")
            && html.contains("=&lt;b&gt;&quot;x&quot;&amp;")
            && !html.contains("http")
    );
    assert!(
        scratch
            .tool("pdftotext", "out.pdf -", &[])
            .stdout
            .contains(HOSTILE)
    );
    assert!(scratch.names_in("folder")[0].starts_with("__b__x___1_1____y_Ωж-"));
    for csv in [scratch.text("out.csv"), scratch.ok("history --csv").stdout] {
        assert_eq!(
            &csv::Reader::from_reader(csv.as_bytes())
                .records()
                .next()
                .unwrap()
                .unwrap()[1],
            format!("'{HOSTILE}")
        );
    }
    scratch.capture_anew();
    scratch
        .run_with(
            "qualify --plan plan.toml --capture 400=400.dpx 800=800.dpx --serial \u{10fffd}1 --operator",
            &["\x1b[2J"],
        )
        .expect(0);
    assert!(!scratch.ok("history").stdout.contains('\x1b'));
    scratch.ok("report \u{10fffd}1 -o out.pdf").says("U+10FFFD");
}

#[test]
fn stations_are_backed_up_and_merged() {
    let scratch = Scratch::new().with_captures();
    qualify(&scratch, "A1", "800.dpx").expect(0);
    assert!(
        scratch
            .ok("fleet --simulated")
            .stdout
            .contains("1 unit, 1 run")
    );
    scratch.ok("db backup line.db");
    scratch.run("db backup line.db").expect(2).says("--force");
    assert!(
        scratch
            .ok("db merge line.db --db all.db")
            .stdout
            .contains("added 1 run, 2 steps")
    );
    assert!(
        scratch
            .ok("db merge line.db --db all.db")
            .stdout
            .contains("added 0 runs, 0 steps")
    );
    assert_eq!(
        scratch.ok("history --json --db all.db").stdout,
        scratch.ok("history --json").stdout
    );
    scratch.ok("db check --db all.db");
    scratch.write("all.db", &scratch.read("all.db")[..20_000]);
    scratch
        .run("db check --db all.db")
        .expect(2)
        .says("damaged");
    scratch
        .run("db merge plan.toml")
        .expect(2)
        .says("not a database");
}
