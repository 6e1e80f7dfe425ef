//! Recall, issued files, gauge studies, and reading that never writes.

use serde_json::Value;

use crate::support::{Output, PLAN, Scratch, number};

const RELEASED: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/fixtures/0.1.0/results.db"
);

fn qualify(scratch: &Scratch, flags: &str, at_800: &str) -> Output {
    scratch.capture_anew();
    scratch.run(&format!(
        "qualify --plan plan.toml {flags} --capture 400=400.dpx 800={at_800}"
    ))
}

#[test]
fn runs_are_recalled_by_firmware_chart_plan_finding_and_time() {
    let scratch = Scratch::new().with_captures();
    scratch.write(
        "chart.toml",
        format!(
            "serial = 'C7'\n{}",
            include_str!("../../charts/drtc-40.toml")
        ),
    );
    qualify(
        &scratch,
        "--serial A1 --firmware 1.0 --chart chart.toml",
        "800.dpx",
    )
    .expect(0);
    scratch.write("plan.toml", PLAN.replace("'Test'", "'Tight'"));
    qualify(&scratch, "--serial A2 --firmware 1.1", "noisy.dpx").expect(1);
    let serials = |flags: &str| {
        let runs = scratch.ok(&format!("history --json {flags}")).json();
        Vec::from_iter(
            runs.as_array()
                .unwrap()
                .iter()
                .map(|run| run["serial"].as_str().unwrap().to_owned()),
        )
    };
    assert_eq!(serials("--firmware 1.1"), ["A2"]);
    assert_eq!(serials("--chart-serial c7"), ["A1"]);
    assert_eq!(serials("--plan-name tight"), ["A2"]);
    assert_eq!(serials("--finding nominal-chart"), ["A2", "A1"]);
    assert!(serials("--finding flicker").is_empty());

    let started = scratch.ok("history --json --serial A1").json()[0]["started_at"]
        .as_str()
        .unwrap()
        .to_owned();
    let (minute, hour) = (&started[..16], started[11..13].parse::<u8>().unwrap());
    assert_eq!(
        serials(&format!("--serial A1 --since {minute} --until {minute}")),
        ["A1"]
    );
    assert_eq!(
        serials(&format!(
            "--serial A1 --hours {hour}:00-{}:00",
            (hour + 1) % 24
        )),
        ["A1"]
    );
    assert!(
        serials(&format!(
            "--serial A1 --hours {}:00-{hour}:00",
            (hour + 1) % 24
        ))
        .is_empty()
    );

    let text = scratch.ok("history --csv").stdout;
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(text.as_bytes())
            .deserialize()
            .map(Result::unwrap)
            .collect();
    assert!(rows.len() == 2 && rows[1]["firmware"] == "1.0" && rows[1]["chart_serial"] == "C7");
    assert!((rows[1]["ei800_clip_stops"].parse::<f64>().unwrap() - 7.4).abs() < 0.05);
    assert!(
        scratch
            .ok("fleet --simulated --csv")
            .stdout
            .contains("Example 35,true,2,2,800,clip_stops,2,0.500000")
    );
}

#[test]
fn only_the_very_file_of_a_run_that_stands_is_verified() {
    let scratch = Scratch::new().with_captures();
    qualify(&scratch, "--serial A1", "800.dpx").expect(0);
    qualify(&scratch, "--serial A2", "800.dpx").expect(0);
    scratch.ok("report A1 --brief -o a1.pdf");
    scratch.ok("report A2 -o a2.html");
    scratch.ok("verify a1.pdf");
    scratch.write("forged.html", scratch.text("a2.html").replace("A2", "A3"));
    let refusal = |file: &str| scratch.run(&format!("verify {file}")).expect(1).stdout;
    assert!(refusal("forged.html").contains("NOT KNOWN"));

    qualify(&scratch, "--serial a1", "noisy.dpx").expect(1);
    assert!(refusal("a1.pdf").contains("SUPERSEDED"));
    scratch.ok("void A2 --reason dropped");
    assert!(refusal("a2.html").contains("dropped"));
    scratch
        .ok("report --all -o some/")
        .says("1 void run left out");
    scratch.ok("report --all --include-void -o all/");
    assert_eq!(
        [
            scratch.names_in("some").len(),
            scratch.names_in("all").len()
        ],
        [2, 3]
    );
}

#[test]
fn a_brief_is_one_page_and_no_certificate_has_a_path_or_advice() {
    let scratch = Scratch::new().with_captures();
    scratch.write("station.toml", "briefs = 'box'");
    let clips = format!("{} 400={}", scratch.film(""), scratch.film("--ei 400"));
    scratch
        .test_clip("station", "UNIT-1 --plan plan.toml", &clips)
        .expect(0);
    qualify(&scratch, "--serial UNIT-2 --config station.toml", "400.dpx").expect(3);
    let [brief] = &scratch.names_in("box")[..] else {
        panic!("only a pass has a brief")
    };
    let text = |file: &str| scratch.tool("pdftotext", &format!("{file} -"), &[]).stdout;
    assert_eq!(text(&format!("box/{brief}")).matches('\x0c').count(), 1);

    scratch.ok("report UNIT-2 -o full.pdf");
    let full = text("full.pdf");
    assert!(
        full.split_terminator('\x0c')
            .all(|page| page.contains("UNIT-2"))
    );
    for unwanted in [".dpx", "sensito chart", "take this step again", "Temp."] {
        assert!(!full.contains(unwanted), "{unwanted}");
    }
}

#[test]
fn a_run_is_exported_with_the_keys_of_an_openhtf_record() {
    let scratch = Scratch::new().with_captures();
    qualify(&scratch, "--serial A1", "noisy.dpx").expect(1);
    scratch.ok("report A1 --format openhtf -o a1.json");
    let record: Value = serde_json::from_str(&scratch.text("a1.json")).unwrap();
    let keys = |value: &Value| Vec::from_iter(value.as_object().unwrap().keys().cloned()).join(" ");
    // As OpenHTF 1.6.3's own JSON output has them.
    assert_eq!(
        keys(&record),
        "branches code_info diagnosers diagnoses dut_id end_time_millis log_records marginal \
         metadata outcome outcome_details phases start_time_millis station_id subtests"
    );
    let phase = &record["phases"][1];
    assert_eq!(
        keys(phase),
        "attachments codeinfo descriptor_id diagnosers diagnosis_results end_time_millis \
         failure_diagnosis_results marginal measurements name options outcome result \
         start_time_millis subtest_name"
    );
    let measured = &phase["measurements"]["ei800_sensitivity_stops"];
    assert!(
        record["outcome"] == "FAIL"
            && measured["outcome"] == "FAIL"
            && measured["validators"][0] == "6.3 <= x"
    );
    let unlimited = &phase["measurements"]["ei800_clip_stops"];
    assert!(unlimited["outcome"] == "PASS" && unlimited["measured_value"].is_f64());
}

#[test]
fn reading_changes_no_byte_of_a_backup_or_of_an_older_database() {
    let scratch = Scratch::new().with_captures();
    qualify(&scratch, "--serial A1", "800.dpx").expect(0);
    scratch.ok("db backup kept/backup.db");
    std::fs::copy(RELEASED, scratch.path("kept/old.db")).unwrap();
    scratch.ok("db backup --db kept/old.db kept/old-backup.db");
    for name in ["kept/backup.db", "kept/old.db", "kept/old-backup.db"] {
        let before = scratch.read(name);
        for command in [
            "history --csv",
            "fleet --simulated",
            "db check",
            "plan try plan.toml",
        ] {
            scratch.ok(&format!("{command} --db {name}"));
        }
        scratch
            .ok(&format!("report --all -o all.pdf --db {name}"))
            .says("nothing was recorded");
        scratch
            .run(&format!("verify all.pdf --db {name}"))
            .expect(1);
        scratch.ok(&format!("db merge {name} --db merged.db"));
        assert!(scratch.read(name) == before, "{name}");
    }
    assert_eq!(scratch.names_in("kept").len(), 3);
}

#[test]
fn a_gauge_study_of_stored_runs_finds_a_station_that_reads_apart() {
    let scratch = Scratch::new();
    scratch.write(
        "plan.toml",
        "name = 'G'\nmodel = 'M'\n[conditions]\nframes = 1\n[[step]]\nei = \
         800\nrating_offset_stops = { min = -1, max = 1 }",
    );
    for seed in 0..12 {
        let (part, station) = (seed % 3, seed / 3 % 2);
        let misrating = 0.2 * f64::from(part) + 0.1 * f64::from(station);
        scratch.ok(&format!(
            "qualify --plan plan.toml --serial P{part} --station S{station} --capture \
             800=sim:width=960,height=540,seed={seed},misrating={misrating}"
        ));
    }
    let study = &scratch.ok("gauge --json").json()[3];
    assert!(study["quantity"] == "rating_offset_stops" && study["trials"] == 2);
    // Two stations 0.1 apart have a σ of 0.071, which six times over is 21% of the limits.
    assert!((number(&study["reproducibility"]) - 0.071).abs() < 0.005);
    assert!((number(&study["part_variation"]) - 0.2).abs() < 0.01);
    assert!((number(&study["tolerance_percent"]) - 21.2).abs() < 1.5);
}

#[test]
fn a_table_of_readings_is_the_same_however_it_was_saved() {
    let scratch = Scratch::new();
    let rows = ["A,1,1,1.0", "A,2,1,1.2", "A,1,2,3.0", "A,2,2,3.2"].join("\n");
    scratch.write("plain.csv", format!("operator,trial,part,value\n{rows}"));
    let german = rows
        .replace(',', ";")
        .replace('.', ",")
        .replace('\n', "\r\n;;;\r\n");
    scratch.write(
        "saved.csv",
        format!("\u{feff}Study 7\r\nOperator;Trial;Part;VALUE\r\n{german}"),
    );
    let plain = scratch.ok("gauge --from plain.csv --json").json();
    assert!((number(&plain[0]["repeatability"]) - 0.02f64.sqrt()).abs() < 1e-9);
    assert_eq!(scratch.ok("gauge --from saved.csv --json").json(), plain);
    for saved in [
        "C1,C2,C3-T,C4\nRunOrder,Parts,Operators,Measurement\n1,2,A,3.2\n2,1,A,1.0\n3,2,A,3.0\n4,1,A,1.2",
        "Reading (stops),Part \
         No.,Appraiser\nstops,#,name\n1.0,1,Max\n1.2,1,Max\n3.0,2,Max\n3.2,2,Max\n8.4,,Total\n2.1,,",
        "Study of one operator, by part, of the value\nSample,Inspector,Trial 1,Trial \
         2\n1,A,1.0,1.2\n2,A,3.0,3.2\nMean,,2.0,2.2",
        "Unit,Operator,Result\n,,mm\n1,A,1.0\n1,A,1.2\n2,A,3.0\n2,A,3.2\nTotal,,8.4",
        "operator,trial,part,value\nMax,1,1,1.0\nMax,2,1,1.2\nMax,1,2,3.0\nMax,2,2,3.2\nTotal,6,6,8.4\nMin,1,1,1.0",
        "StdOrder\tPart\tOperator\tSensitivity\n1\t1\tA\t1.0\n2\t1\tA\t1.2\n3\t2\tA\t3.0\n4\t2\tA\t3.2",
    ] {
        scratch.write("saved.csv", saved);
        let study = scratch.ok("gauge --from saved.csv --json").json();
        assert!((number(&study[0]["grr_percent"]) - number(&plain[0]["grr_percent"])).abs() < 1e-9);
    }
    let crowd = String::from_iter((0..5000).map(|name| format!("n{name},1,1.0\n")));
    scratch.write("crowd.csv", format!("operator,part,value\n{crowd}"));
    scratch
        .run("gauge --from crowd.csv")
        .expect(2)
        .says("and 4992 more");
    for empty in ["", "*"] {
        scratch.write(
            "bad.csv",
            format!("operator,trial,part,value\nA,3,1,{empty}\n{rows}"),
        );
        let output = scratch.run("gauge --from bad.csv").expect(2);
        output.says("line 2: the reading of part 1 by A is empty");
    }
    scratch.write(
        "bad.csv",
        format!("operator,trial,part,value\n{rows}\nA,3,1,n/a"),
    );
    scratch.run("gauge --from bad.csv").expect(2).says("line 6");
}

#[test]
fn a_stored_value_of_the_wrong_type_is_an_error() {
    let scratch = Scratch::new().with_captures();
    scratch.ok("qualify --db r.db --plan plan.toml --serial K1 --capture 400=400.dpx 800=800.dpx");
    let change = "PRAGMA writable_schema = ON; DELETE FROM sqlite_schema WHERE type = 'trigger'; \
                  UPDATE sqlite_schema SET sql = replace(sql, 'STRICT', '')";
    scratch.tool("sqlite3", "r.db", &[change]).expect(0);
    scratch
        .tool("sqlite3", "r.db", &["UPDATE runs SET operator = x'00'"])
        .expect(0);
    scratch
        .run("history --db r.db")
        .expect(2)
        .says("a stored `operator` is unreadable");
}
