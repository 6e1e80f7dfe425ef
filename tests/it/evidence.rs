//! Kept frames, `remeasure`, and the plots of `measure` and `compare`.

use serde_json::Value;

use crate::support::{PLAN, SMALL, Scratch, codes, number};

const FAILING: &str = "--plan plan.toml --capture 400=400.dpx 800=noisy.dpx --json";
const PASSING: &str = "--plan plan.toml --capture 400=400.dpx 800=800.dpx --json";

fn station(config: &str) -> Scratch {
    let scratch = Scratch::new().with_captures();
    std::fs::create_dir_all(scratch.path("config/sensito")).unwrap();
    scratch.write(
        "config/sensito/config.toml",
        format!("database = '../../r.db'\n{config}"),
    );
    scratch
}

fn qualify(scratch: &Scratch, serial: &str, flags: &str, status: i32) -> Value {
    scratch.capture_anew();
    let run = scratch.run(&format!("qualify --serial {serial} {flags}"));
    run.expect(status).json()
}

fn folder_of(run: &Value) -> String {
    format!("r.frames/{}", run["id"].as_str().unwrap())
}

fn has_frames(scratch: &Scratch, serial: &str) -> bool {
    scratch
        .ok(&format!("history --serial {serial} --json"))
        .json()[0]["frames_kept"]
        == true
}

#[track_caller]
fn assert_is_measured_alike(scratch: &Scratch, run: &Value, status: i32) {
    let id = run["id"].as_str().unwrap();
    let again = scratch.run(&format!("remeasure {id} --json"));
    let again = again.expect(status).json();
    for step in 0..2 {
        let [old, new] = [run, &again].map(|run| &run["measurements"][step]);
        assert!(new["sensitivity_stops"].is_f64());
        for (key, value) in old.as_object().unwrap() {
            let is_of_the_record = ["taken_at", "frames_sha256"].contains(&key.as_str());
            assert!(is_of_the_record || new[key] == *value, "{key}");
        }
    }
}

#[test]
fn a_failure_is_measured_again_exactly_after_its_captures_are_gone() {
    let scratch = station("");
    let failed = qualify(&scratch, "K1", FAILING, 1);
    qualify(&scratch, "K2", PASSING, 0);
    assert!(has_frames(&scratch, "K1") && !has_frames(&scratch, "K2"));
    assert_is_measured_alike(&scratch, &failed, 1);
    scratch.run("remeasure K2").expect(2).says("no frames");

    let kept = format!("{}/step-2/000001.dpx", folder_of(&failed));
    let sum = scratch.tool("sha256sum", &kept, &[]).stdout;
    scratch.ok("report K1 -o K1.json");
    assert!(scratch.text("K1.json").contains(&sum[..64]));
    scratch.write(&kept, scratch.read("800.dpx"));
    scratch.run("remeasure K1").expect(2).says("not the frames");
}

#[test]
fn live_frames_are_kept_without_loss_in_a_file_that_ffmpeg_opens() {
    let scratch = station("");
    scratch.write("plan.toml", format!("{PLAN}[conditions]\nframes = 3"));
    let camera = "--plan plan.toml --source sim:width=960,height=540,read-noise=9 --json";
    let run = qualify(&scratch, "K1", camera, 1);
    assert_is_measured_alike(&scratch, &run, 1);

    let step = format!("{}/step-2", folder_of(&run));
    let clip = format!("{step}/{}", scratch.names_in(&step)[0]);
    scratch.ffmpeg(&format!(
        "-i {clip} -c:v v210 -colorspace bt709 -color_primaries bt709 -color_trc bt709 \
         copy.mov"
    ));
    let copy = scratch.ok("measure copy.mov --ei 800 --json").json();
    let [old, new] = [&run["measurements"][1], &copy].map(|own| number(&own["sensitivity_stops"]));
    assert!(
        copy["frames"] == 3 && (old - new).abs() < 1e-6,
        "{old} {new}"
    );
}

#[test]
fn one_command_says_which_units_a_corrected_chart_would_change() {
    let scratch = station("");
    qualify(&scratch, "K1", FAILING, 1);
    qualify(&scratch, "K2", PASSING, 0);
    // The dark fields are a stop darker than was thought, so the camera sees that much deeper.
    let density = |id: i32| 0.13 * f64::from(id - 1) * 1.08;
    let rows = String::from_iter((1..=40).map(|id| format!("{id},{:.3}\n", density(id))));
    scratch.write("plate.csv", format!("Field,Density\n{rows}"));
    scratch.ok("chart import plate.csv --chart drtc-40 -o corrected.toml");
    scratch.write("plan.toml", PLAN.replace("6.2", "5"));

    let all = scratch.ok("remeasure --chart corrected.toml --plan plan.toml --json");
    let all = all.json();
    assert!(all[0]["serial"] == "K2" && all[0]["frames_kept"] == false);
    assert!(
        all[1]["serial"] == "K1" && all[1]["changed"] == true,
        "{all}"
    );
    let both = scratch.ok("remeasure K1 --chart corrected.toml --plan plan.toml");
    assert!(both.stdout.contains("Stored") && both.stdout.contains("The figures differ"));
    assert_eq!(
        scratch.ok("history --serial K1 --json").json()[0]["verdict"],
        "fail"
    );
}

#[test]
fn the_oldest_frames_go_first_and_no_room_costs_only_the_frames() {
    // A run's two frames are 4.2 MB.
    let scratch = station("keep_gigabytes = 0.01");
    for serial in ["K1", "K2", "K3"] {
        qualify(&scratch, serial, FAILING, 1);
    }
    let kept = ["K1", "K2", "K3"].map(|serial| has_frames(&scratch, serial));
    assert_eq!(kept, [false, true, true]);

    std::fs::remove_dir_all(scratch.path("r.frames")).unwrap();
    scratch.write("r.frames", "nothing can be written under a file");
    scratch.capture_anew();
    let run = scratch.run(&format!("qualify --serial K4 {FAILING}"));
    assert_eq!(
        run.expect(1).says("were not kept").json()["verdict"],
        "fail"
    );
    assert!(!has_frames(&scratch, "K4"));

    for (choice, flags, status, is_kept) in [("all", PASSING, 0, true), ("none", FAILING, 1, false)]
    {
        let scratch = station(&format!("keep_frames = '{choice}'"));
        qualify(&scratch, "K1", flags, status);
        assert_eq!(has_frames(&scratch, "K1"), is_kept);
    }
}

#[test]
fn a_dpx_of_another_shutter_angle_is_not_judged() {
    let scratch = station("");
    // In SMPTE 268M, the film header's shutter angle is a float at byte 1728.
    let with_shutter = |degrees: f32| {
        scratch.capture_anew();
        let mut file = scratch.read("800.dpx");
        file[1728..1732].copy_from_slice(&degrees.to_be_bytes());
        scratch.write("800.dpx", file);
        scratch.run(&format!("qualify --serial K1 {PASSING}"))
    };
    let run = with_shutter(90.0).expect(3).says("90.0°").json();
    assert!(codes(&run["measurements"][1]).contains(&"wrong-recording"));
    with_shutter(180.0).expect(0);
    with_shutter(f32::from_bits(u32::MAX)).expect(0);
}

#[test]
fn a_capture_becomes_a_report_with_no_database_and_no_serial() {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate {SMALL} --frames 3 -o clip.mov"));
    let [short, long] = ["", "--detail"].map(|flag| {
        scratch
            .ok(&format!("measure clip.mov --ei 800 {flag}"))
            .stdout
    });
    assert!(
        short.lines().count() < 30 && long.lines().count() > 60,
        "{short}"
    );
    assert!(short.contains("EI800 +7.4") && short.contains("SNR"));

    for name in ["r.pdf", "r.html", "r.svg", "r.csv"] {
        scratch.ok(&format!("measure clip.mov --ei 800 -o {name}"));
    }
    let page = scratch.tool("pdftotext", "r.pdf -", &[]).stdout;
    for text in [page, scratch.text("r.html"), scratch.text("r.svg")] {
        assert!(
            text.contains("SIMULATED") && text.contains("EI800 +7.4") && !text.contains("PILOT")
        );
    }
    assert_eq!(scratch.text("r.csv").lines().count(), 41);
    assert!(!scratch.path("data").exists());
}

#[test]
fn compare_marks_what_differs_and_nothing_else() {
    let scratch = station("");
    qualify(&scratch, "K1", FAILING, 1);
    qualify(&scratch, "<b>K2", PASSING, 0);
    for subjects in [
        "K1 <b>K2",
        "noisy.dpx 800.dpx --ei 800",
        "K1 800.dpx --ei 800",
    ] {
        let json = scratch.ok(&format!("compare {subjects} --json")).json();
        let differences = json["differences"].as_array().unwrap();
        let at_800 = |quantity: &str| {
            let is_it = |own: &&Value| own["step"] == "EI 800" && own["quantity"] == quantity;
            differences.iter().find(is_it).unwrap()
        };
        // SNR is 1 at 9.6 electrons with 9 of read noise, and at 5.6 with 5.
        let gained = number(&at_800("sensitivity_stops")["difference"]);
        assert!((gained - (9.6_f64 / 5.6).log2()).abs() < 0.15, "{gained}");
        assert_eq!(at_800("sensitivity_stops")["significant"], true);
        assert_eq!(at_800("clip_stops")["significant"], false);
    }
    for name in ["c.pdf", "c.csv", "c.html", "c.svg"] {
        scratch.ok(&format!("compare K1 <b>K2 -o {name}"));
    }
    for name in ["c.html", "c.svg"] {
        assert!(
            scratch.text(name).contains("&lt;b&gt;K2") && !scratch.text(name).contains("<b>K2")
        );
    }
    scratch.run("compare K1 K9").expect(2).says("K9");
}
