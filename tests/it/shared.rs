//! Captures and files made by others, in the folder that `SENSITO_SHARED` names.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Scratch, codes, number};

pub fn shared(name: &str) -> String {
    let folder = PathBuf::from(
        std::env::var_os("SENSITO_SHARED").expect("SENSITO_SHARED names the reference folder"),
    );
    std::path::absolute(folder.join(name))
        .unwrap()
        .display()
        .to_string()
}

fn rows(name: &str) -> Vec<csv::StringRecord> {
    csv::Reader::from_path(shared(name))
        .unwrap()
        .records()
        .map(Result::unwrap)
        .collect()
}

fn distance(field: &Value, x: f64, y: f64) -> f64 {
    (number(&field["x"]) - x).hypot(number(&field["y"]) - y)
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn another_camera_model_is_measured_truly() {
    let truths: Value =
        serde_json::from_slice(&std::fs::read(shared("captures/truth.json")).unwrap()).unwrap();
    for (name, truth) in truths.as_object().unwrap() {
        let [capture, chart] = [name, truth["chart"].as_str().unwrap()]
            .map(|name| shared(&format!("captures/{name}")));
        let flags = format!(
            "measure --json {} --chart",
            truth["flags"].as_str().unwrap()
        );
        let measurement = Scratch::new()
            .run_with(&flags, &[&chart, &capture])
            .expect(0)
            .json();
        let errors = ["sensitivity_stops", "clip_stops", "rating_offset_stops"]
            .map(|key| number(&measurement[key]) - number(&truth[key]));
        let pairs = measurement["fields"]
            .as_array()
            .unwrap()
            .iter()
            .zip(truth["centres"].as_array().unwrap());
        let miss = pairs
            .map(|(field, centre)| distance(field, number(&centre[0]), number(&centre[1])))
            .fold(0.0, f64::max);
        println!(
            "{name}: errors of S, C and offset {errors:+.3?} stop, centres within {miss:.2} px"
        );
        assert!(
            errors.iter().all(|error| error.abs() < 0.05)
                && miss < 1.5
                && codes(&measurement).is_empty()
        );
    }
}

fn camera(name: &str) -> Value {
    let [chart, capture] = [
        shared("captures/grid.toml"),
        shared(&format!("cameras/{name}")),
    ];
    Scratch::new()
        .run_with("measure --ei 800 --json --chart", &[&chart, &capture])
        .expect(0)
        .json()
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn real_chains_are_measured_truly_and_quietly() {
    let truths: Value =
        serde_json::from_slice(&std::fs::read(shared("cameras/truth.json")).unwrap()).unwrap();
    for name in [
        "sound.mkv",
        "sound-fall-off.mkv",
        "ordinary-rig.mkv",
        "ghost.mkv",
    ] {
        let measurement = camera(name);
        let errors = ["sensitivity_stops", "clip_stops", "rating_offset_stops"]
            .map(|key| number(&measurement[key]) - number(&truths[name][key]));
        println!("{name}: errors of S, C and offset {errors:+.3?} stop");
        assert!(errors.iter().all(|error| error.abs() < 0.05));
        if name == "ordinary-rig.mkv" {
            // The crack in its rig.
            assert!(codes(&measurement) == ["blemish"] && measurement["blemishes"] == 1.0);
            assert_eq!(measurement["sensor"]["blemishes"][0]["in_camera"], false);
        } else {
            assert_eq!(codes(&measurement), [""; 0]);
        }
    }
    assert_eq!(codes(&camera("filtered.mkv")), ["noise-filtered"]);

    let hlg = camera("hlg.mkv");
    let error = number(&hlg["sensitivity_stops"]) - number(&truths["hlg.mkv"]["sensitivity_stops"]);
    println!("hlg.mkv: error of S {error:+.3} stop");
    assert!(error.abs() < 0.15 && codes(&hlg) == ["black-crushed"]);
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn another_models_faults_are_shown() {
    let [sound, sensor, signal] =
        ["sound.mkv", "sensor-faults.mkv", "signal-faults.mkv"].map(camera);
    // 2,500 photosites of a larger sensor are at most 1,206 in a megapixel of the picture.
    assert!((600.0..1206.0).contains(&number(&sensor["defects_per_megapixel"])));
    assert!((number(&sensor["sensor"]["lines"][0]["at"]) - 877.0).abs() <= 1.0);
    assert!((number(&sensor["row_noise_share"]) - 0.55).abs() < 0.1);

    let change = |key: &str| number(&signal[key]) - number(&sound[key]);
    assert!(change("blue_balance_stops") < -0.8 && (change("black_percent") - 2.0).abs() < 0.1);
    assert!((number(&signal["gain_step_percent"]) - 10.0).abs() < 1.0);

    // A weak channel clips late, which is no more range.
    assert!(change("clip_stops") < 0.0);

    assert!(sound["defects_per_megapixel"] == 0.0 && sound["defect_lines"] == 0.0);
    assert!(number(&sound["row_noise_share"]) < 0.15 && number(&sound["gain_step_percent"]) < 1.0);
}

pub fn capped(flags: &str, name: &str) -> Value {
    let command = format!("measure --json --scene {flags}");
    Scratch::new()
        .run_with(&command, &[&shared(name)])
        .expect(0)
        .json()
}

/// Whether a blemish holds a box, and has at most `slack` pixels more on any side.
pub fn is_boxed(measurement: &Value, [left, top, right, bottom]: [f64; 4], slack: f64) -> bool {
    let fits = |blemish: &Value| {
        let [x, y, width, height] = ["x", "y", "width", "height"].map(|key| number(&blemish[key]));
        let spare = [left - x, top - y, x + width - right, y + height - bottom];
        spare.iter().all(|spare| (0.0..=slack).contains(spare))
    };
    measurement["sensor"]["blemishes"]
        .as_array()
        .unwrap()
        .iter()
        .any(fits)
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn another_models_blemishes_are_boxed() {
    let chart = camera("blemished.mkv");
    assert!(is_boxed(&chart, [200.0, 900.0, 260.0, 930.0], 1.0));
    assert!(is_boxed(&chart, [1190.0, 200.0, 1200.0, 900.0], 200.0));
    assert!(is_boxed(&chart, [0.0, 1000.0, 1920.0, 1005.0], 8.0));
    // The streak along the brightest fields is boxed at its upper edge. The glow is smooth, and is
    // left to the dark scene.
    assert!(is_boxed(&chart, [0.0, 162.0, 1920.0, 166.0], 30.0));
    assert!(number(&chart["defect_lines"]) >= 10.0 && codes(&chart).contains(&"blemish"));

    let flat = capped("flat", "cameras/flat-blemished.mkv");
    assert!(flat["blemishes"] == 3.0 && flat["defect_lines"] == 1.0);
    assert!(is_boxed(&flat, [1500.0, 200.0, 1504.0, 204.0], 1.0));
    assert!(is_boxed(&flat, [100.0, 0.0, 101.0, 1080.0], 1.0));
    assert!(is_boxed(&flat, [490.0, 690.0, 510.0, 710.0], 30.0));
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn real_sensors_are_judged_as_emva_judges_them() {
    let dark = capped("dark", "samples/sensors/cmos-dark");
    let flat = capped("flat", "samples/sensors/cmos-flat");
    // By EMVA 1288's formula with its high-pass filter, in NumPy and SciPy.
    assert!((number(&dark["dsnu_codes"]) / 0.1220 - 1.0).abs() < 0.03);
    // A grey PNG does not say that it is linear.
    assert!(flat["prnu_percent"].is_null());
    assert!(dark["blemishes"] == 0.0 && flat["blemishes"] == 0.0);

    let mosaic = capped(
        "dark --cfa bggr --depth 12",
        "samples/sensors/mosaic-dark.png",
    );
    assert!(
        is_boxed(&mosaic, [1919.0, 20.0, 1920.0, 1060.0], 20.0) && mosaic["defect_lines"] == 1.0
    );
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn a_real_dng_is_read_as_its_mosaic() {
    let seen = Scratch::new()
        .run_with("inspect --json", &[&shared("samples/raw/canon-550d.dng")])
        .expect(0)
        .json();
    assert_eq!(
        ["width", "height", "bit_depth"].map(|key| number(&seen[key])),
        [1888.0, 1182.0, 14.0]
    );
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn the_gauge_study_gives_aiags_published_answers() {
    let study = &Scratch::new()
        .run_with("gauge --json --from", &[&shared("samples/gauge/aiag.csv")])
        .expect(0)
        .json()[0];
    for (key, published) in [
        ("repeatability", 0.19993),
        ("reproducibility", 0.22684),
        ("grr", 0.30237),
    ] {
        assert!((number(&study[key]) - published).abs() < 0.000_005, "{key}");
    }
    assert!(
        (number(&study["grr_percent"]) - 27.86).abs() < 0.005 && study["distinct_categories"] == 4
    );
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn awkward_files_give_their_true_figures() {
    let scratch = Scratch::new();
    let grid = ("grid", 160, 5.078, 0.120);
    let rings = ("rings", 800, 6.0, -0.145);
    for (name, flags, (chart, ei, clip, offset)) in [
        ("full-range-hevc.mp4", "", grid),
        ("full-range-ffv1.mkv", "", grid),
        ("full-range-untagged.mov", "--range full", grid),
        ("black-first.mkv", "", grid),
        ("anamorphic.mov", "", grid),
        ("10-bits-in-16.png", "--depth 10", rings),
        ("clipped.jpg", "", rings),
    ] {
        let [chart, file] =
            [format!("captures/{chart}.toml"), format!("awkward/{name}")].map(|name| shared(&name));
        let measurement = scratch
            .run_with(
                &format!("measure --json --ei {ei} {flags} --chart"),
                &[&chart, &file],
            )
            .expect(0)
            .json();
        let errors = [
            number(&measurement["clip_stops"]) - clip,
            number(&measurement["rating_offset_stops"]) - offset,
        ];
        println!(
            "{name}: errors of C and offset {errors:+.3?} stop, {:?}",
            codes(&measurement)
        );
        assert!(errors.iter().all(|error| error.abs() < 0.05));
    }
    let luma = &scratch
        .run_with("inspect --json", &[&shared("awkward/luma-unpadded.dpx")])
        .json()["channels"][0];
    assert!(luma["min"] == 8 && (number(&luma["mean"]) - 193.851).abs() < 0.001);
    // Y 434 and Cr 606 are a red of 601.1 by BT.709, and that is 223.8 on the display.
    scratch
        .run_with(
            "convert --transform display8",
            &[&shared("awkward/bt709-at-sd-size.mov"), "out.png"],
        )
        .expect(0);
    assert_eq!(
        image::open(scratch.path("out.png"))
            .unwrap()
            .into_rgb8()
            .get_pixel(9, 9)
            .0,
        [224, 149, 93]
    );
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn raw_files_and_recorders_give_their_true_figures() {
    let scratch = Scratch::new();
    let measure = |name: &str, flags: &str| {
        let files = ["no-raster.toml", name].map(|name| shared(&format!("awkward/{name}")));
        scratch.run_with(
            &format!("measure --json --ei 800 {flags} --chart"),
            &[&files[0], &files[1]],
        )
    };
    let raw = [5.885, 6.0];
    let clip = [6.59, 7.4];
    for (name, flags, [sensitivity, clip]) in [
        ("plain.dng", "", raw),
        ("plain12.dng", "", raw),
        ("black-delta-rows.dng", "", raw),
        ("table-10.dng", "", raw),
        ("squeezed-2.dng", "", raw),
        ("marked-zeros.dng", "", raw),
        ("wrong-pattern.dng", "--cfa rggb", raw),
        ("pulldown.mkv", "", clip),
        ("thumbnail-track-first.mp4", "", clip),
    ] {
        let seen = measure(name, flags).expect(0).json();
        let errors = [
            number(&seen["sensitivity_stops"]) - sensitivity,
            number(&seen["clip_stops"]) - clip,
        ];
        println!(
            "{name}: errors of S and C {errors:+.3?} stop, {:?}",
            codes(&seen)
        );
        assert!(errors[0].abs() < 0.1 && errors[1].abs() < 0.05, "{name}");
        assert!(
            codes(&seen)
                .iter()
                .all(|&code| code == "lossy-input" && name.ends_with("mp4")),
            "{name}"
        );
        assert!(
            number(&seen["missing_codes_percent"]) < 5.0
                && number(&seen["defects_per_megapixel"]) < 10.0,
            "{name}"
        );
    }
    assert_eq!(
        codes(&measure("wrong-pattern.dng", "").expect(3).json()),
        ["wrong-pattern"]
    );
    measure("lossy-jpeg.dng", "").expect(2).says("lossy JPEG");
    let study = scratch.run_with(
        "gauge --json --from",
        &[&shared("awkward/gauge-no-trial.csv")],
    );
    assert!((number(&study.json()[0]["grr_percent"]) - 27.73).abs() < 0.005);
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn other_writers_files_are_read_or_refused() {
    let scratch = Scratch::new();
    for row in rows("samples/dpx/expected.csv") {
        let seen = scratch
            .run_with(
                "inspect --json",
                &[&shared(&format!("samples/dpx/{}", &row[0]))],
            )
            .expect(0)
            .json();
        assert_eq!(
            ["width", "height", "bit_depth"].map(|key| seen[key].to_string()),
            [&row[1], &row[2], &row[3]]
        );
        for (channel, mean) in row[4].split(' ').enumerate() {
            assert!(
                (number(&seen["channels"][channel]["mean"]) - mean.parse::<f64>().unwrap()).abs()
                    < 0.001,
                "{}",
                &row[0]
            );
        }
    }
    for entry in Path::new(&shared("samples/dpx-truncated"))
        .read_dir()
        .unwrap()
    {
        scratch
            .run_with("inspect", &[entry.unwrap().path().to_str().unwrap()])
            .expect(2)
            .says("cut short");
    }
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn photographs_agree_with_imatest() {
    for name in ["mid", "bright"] {
        let photograph = shared(&format!("samples/photos/itdr36-{name}.jpg"));
        let measurement = Scratch::new()
            .run_with("measure --ei 160 --json --chart patches-36", &[&photograph])
            .expect(3)
            .json();
        assert!(
            codes(&measurement).contains(&"black-crushed")
                && measurement["sensitivity_stops"].is_null()
        );
        let mut miss = 0f64;
        let mut off = 0f64;
        let mut noises = Vec::new();
        for (index, row) in rows(&format!("samples/photos/itdr36-{name}.csv"))
            .iter()
            .enumerate()
        {
            let field = &measurement["fields"][index];
            let [x, y, mean, noise] = [1, 2, 3, 4].map(|i| row[i].parse().unwrap_or(0.0));
            miss = miss.max(distance(field, x, y));
            off = off.max((255.0 * number(&field["signal"]) - mean).abs());
            noises.extend(
                (noise > 0.0 && field["clipped"] == false)
                    .then(|| (100.0 * number(&field["noise"]) / noise - 1.0).abs()),
            );
        }
        noises.sort_by(f64::total_cmp);
        let noise = noises[noises.len() / 2];
        println!(
            "{name}: centres within {miss:.1} px, means within {off:.2} code, noise within \
             {:.1}% at the median",
            100.0 * noise
        );
        assert!(miss < 25.0 && off < 1.0 && noise < 0.05);
    }
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn the_wedge_photograph_is_located() {
    let photograph = shared("samples/photos/wedge-iso100.jpg");
    let measurement = Scratch::new()
        .run_with("measure --ei 100 --json --chart wedge-41", &[&photograph])
        .expect(3)
        .json();
    // Model-labelled, from the photograph's profile: the middles of steps 2, 10 and 20. The 200
    // rows that are sampled must lie between the printed numbers, which end at row 1180, and the
    // edge at 1485.
    for (step, x) in [(2, 330.0), (10, 1012.0), (20, 1868.0)] {
        let field = &measurement["fields"][step - 1];
        assert!(
            (number(&field["x"]) - x).abs() < 12.0
                && (1280.0..1385.0).contains(&number(&field["y"])),
            "{field}"
        );
    }
}
