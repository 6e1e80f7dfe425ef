//! A laboratory sets up its own chart.

use crate::support::{Scratch, codes, number};

#[test]
fn teach_then_import_measures_like_the_true_file() {
    let scratch = Scratch::new();
    scratch.ok("simulate --luminance 200 --roll 4 -o exposures/dark.dpx");
    scratch.ok("simulate --luminance 3200 --roll 4 -o exposures/bright.dpx");
    scratch
        .ok("chart teach exposures -o taught.toml")
        .says("40 fields, 2 control points, a raster on the lower half");
    assert!(scratch.path("taught.png").exists());
    let rows: String = (1..=40)
        .map(|id| format!("{id};{:.2}\r\n", 0.13 * f64::from(id) - 0.03).replace('.', ","))
        .collect();
    scratch.write("certificate.csv", format!("Feld;Dichte\r\n{rows}"));
    let certified = scratch
        .ok(
            "chart import certificate.csv --chart taught.toml --serial 0042 --recalibrate-by \
             2020-01-31",
        )
        .stdout;
    scratch.write(
        "chart.toml",
        format!("\u{feff}{certified}")
            .replace('\n', "\r\n")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert!(
        scratch
            .ok("chart check chart.toml -o chart.png")
            .says("recalibration")
            .stdout
            .contains("serial 0042")
    );

    scratch.ok("simulate --roll -3 --seed 7 -o unit.dpx");
    let [taught, known] = ["chart.toml", "drtc-40"].map(|chart| {
        scratch
            .ok(&format!("measure unit.dpx --ei 800 --json --chart {chart}"))
            .json()
    });
    assert_eq!(codes(&taught), ["calibration-due"]);
    for key in ["sensitivity_stops", "clip_stops", "rating_offset_stops"] {
        assert!(
            (number(&taught[key]) - number(&known[key])).abs() < 0.05,
            "{key}"
        );
    }
}

#[test]
fn corners_by_hand_stand_in_for_the_search() {
    let scratch = Scratch::new();
    scratch.ok(
        "simulate --chart patches-36 --ground 0.1 --roll 0 --fill 0.8 --width 1000 --height \
             1000 -o patches.dpx",
    );
    let measurement = scratch
        .run(
            "measure patches.dpx --ei 800 --json --chart patches-36 --corners \
             100,100,900,100,900,900,100,900",
        )
        .json();
    assert_eq!(
        [
            &measurement["fields"][0]["x"],
            &measurement["fields"][0]["y"]
        ]
        .map(number),
        [350.0, 150.0]
    );
    assert!((number(&measurement["clip_stops"]) - 7.4).abs() < 0.05);
}
