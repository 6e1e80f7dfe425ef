//! Real charts, flats and dark frames, in the folder that `SENSITO_SHARED` names. What is right for
//! each is model-labelled.

use serde_json::Value;

use crate::shared::{capped, is_boxed, shared};
use crate::support::{Scratch, codes, number};

fn blemishes(measurement: &Value) -> &[Value] {
    measurement["sensor"]["blemishes"].as_array().unwrap()
}

fn centre(blemish: &Value) -> [f64; 2] {
    let [x, y, width, height] = ["x", "y", "width", "height"].map(|key| number(&blemish[key]));
    [x + width / 2.0, y + height / 2.0]
}

fn has_one_at(measurement: &Value, [x, y]: [f64; 2]) -> bool {
    let mut centres = blemishes(measurement).iter().map(centre);
    centres.any(|[own_x, own_y]| (own_x - x).hypot(own_y - y) < 20.0)
}

#[track_caller]
fn assert_quiet(measurement: &Value) {
    assert_eq!(measurement["blemishes"], 0.0, "{}", measurement["source"]);
    assert_eq!(measurement["defect_lines"], 0.0);
    assert!(!codes(measurement).contains(&"defect-pixels"));
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn the_print_of_a_chart_is_no_blemish() {
    for (name, fields) in [
        ("wedge", 41),
        ("iso-14524", 12),
        ("grey-scale", 20),
        ("colour-checker", 6),
    ] {
        let chart = match name {
            "wedge" => "wedge-41".into(),
            _ => shared(&format!("real/charts/{name}.toml")),
        };
        let picture = shared(&format!("real/charts/{name}.jpg"));
        let measurement = Scratch::new()
            .run_with("measure --ei 100 --json --chart", &[&chart, &picture])
            .json();
        assert_quiet(&measurement);
        let read = measurement["fields"].as_array().unwrap();
        assert_eq!(read.len(), fields, "{name}");
        assert!(number(&read[0]["signal"]) > number(&read[fields - 1]["signal"]) + 0.5);
        assert!(number(&read[fields / 2]["noise"]) > 0.0);
    }
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn vignetting_is_no_blemish() {
    for name in [
        "flats/shading.jpg",
        "made/raw-flat.dng",
        "made/dark-corners.png",
        "made/default-crop.dng",
    ] {
        assert_quiet(&capped("flat", &format!("real/{name}")));
    }
    let raw = capped("flat", "real/made/raw-flat.dng");
    assert!(number(&raw["colour_shading_stops"]) < 0.02);
    assert!((number(&raw["shading_stops"]) - 0.5).abs() < 0.03);
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn dust_on_real_flats_is_found() {
    let one = capped("flat", "real/flats/one-speck.jpg");
    assert!(has_one_at(&one, [951.0, 1852.0]) && blemishes(&one).len() < 8);

    // This one is shown turned by a quarter.
    let dusty = capped("flat", "real/flats/dusty.jpg");
    for [x, y] in [[2962.0, 1535.0], [1752.0, 1601.0], [2732.0, 774.0]] {
        assert!(has_one_at(&dusty, [2000.0 - y, x]), "{x}, {y}");
    }
    assert!((15..=30).contains(&blemishes(&dusty).len()));

    let spots = capped("flat", "real/flats/added-spots.jpg");
    assert!(has_one_at(&spots, [1721.0, 962.0]));
    let mut in_rows = [0; 3];
    for [x, y] in blemishes(&spots).iter().map(centre) {
        let row = [965.0, 1155.0, 1260.0]
            .iter()
            .position(|row| (y - row).abs() < 20.0);
        assert!((910.0..1750.0).contains(&x) && row.is_some(), "{x}, {y}");
        in_rows[row.unwrap()] += 1;
    }
    assert!(in_rows.iter().all(|&spots| spots >= 4), "{in_rows:?}");

    let mosaic = capped("flat --cfa grbg --depth 10", "real/flats/mosaic.png");
    let [last_rows] = blemishes(&mosaic) else {
        panic!("{mosaic}");
    };
    assert!(last_rows["look"] == "dark" && centre(last_rows)[1] > 800.0);
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn in_the_dark_only_a_hot_column_is_a_blemish() {
    assert_quiet(&capped("dark", "real/darks/compact"));
    let blinking = capped("dark", "real/made/blinking-pixel");
    assert_quiet(&blinking);
    assert_eq!(blinking["sensor"]["defect_count"], 1);

    let column = capped("dark", "real/made/hot-column");
    assert!(column["blemishes"] == 1.0 && column["defect_lines"] == 1.0);
    assert!(is_boxed(&column, [505.0, 234.0, 506.0, 536.0], 8.0));

    let fractional = capped("dark", "awkward/fractional-black");
    assert!(
        fractional["bit_depth"] == 12.0 && (number(&fractional["dsnu_codes"]) - 2.0).abs() < 0.05
    );
}

#[test]
#[ignore = "needs SENSITO_SHARED"]
fn bars_and_an_uneven_plateau_leave_the_figures_true() {
    let measure = |name: &str| {
        let file = shared(&format!("real/made/{name}"));
        Scratch::new()
            .run_with("measure --ei 800 --json", &[&file])
            .expect(0)
            .json()
    };
    for (name, size) in [
        ("letterbox.png", [1280.0, 676.0]),
        ("pillarbox.png", [960.0, 720.0]),
    ] {
        let measurement = measure(name);
        assert_quiet(&measurement);
        let active = &measurement["active_area"];
        assert_eq!(["width", "height"].map(|key| number(&active[key])), size);
        assert!((number(&measurement["sensitivity_stops"]) - 6.61).abs() < 0.03);
        assert!((number(&measurement["clip_stops"]) - 7.23).abs() < 0.03);
    }
    assert!((number(&measure("low-full-well.dng")["clip_stops"]) - 6.49).abs() < 0.03);
}
