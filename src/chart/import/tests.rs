use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

fn density(id: u32) -> f64 {
    (f64::from(id) * 127.0 - 14.0 + f64::from(id * id % 7)) / 1000.0
}

fn lines(line: impl Fn(u32, f64) -> String) -> String {
    (1..=40).map(|id| line(id, density(id)) + "\n").collect()
}

fn plain() -> String {
    format!("field,density\n{}", lines(|id, d| format!("{id},{d}")))
}

fn imported(bytes: &[u8]) -> Result<Chart, String> {
    apply(bytes, &Chart::load(None).unwrap(), None)
}

fn assert_read(bytes: &[u8]) {
    let chart = imported(bytes).unwrap_or_else(|cause| panic!("{cause}\n{}", text::decode(bytes)));
    assert!(chart.calibrated);
    assert!(
        chart
            .fields
            .iter()
            .all(|f| (f.density.0 - density(f.id)).abs() < 1e-4),
        "{}",
        text::decode(bytes)
    );
}

#[test]
fn every_ordinary_spelling_gives_the_same_densities() {
    let comma = |value: f64| value.to_string().replace('.', ",");
    let light = |d: f64| 10f64.powf(-d);
    for certificate in [
        plain(),
        plain().replace(',', "\t").to_uppercase(),
        plain().replace(',', ", ").replace('\n', "\r\n\r\n"),
        lines(|_, d| d.to_string()),
        lines(|_, d| comma(d)),
        lines(|id, d| format!("{id},{d} ± 0.01")),
        lines(|_, d| d.to_string()).replace('\n', ", "),
        lines(|id, d| format!("{id:>3}   {}", comma(d))),
        lines(|id, d| format!("Field {id},\"{}\"", comma(d))),
        lines(|id, _| format!("{},{}", 41 - id, density(41 - id))),
        lines(|_, d| format!("{:e}", light(d))),
        format!(
            "Prüfschein \"42;;\nTemperatur;23,5;\n;;\nFeld;Soll;Dichte\n{}Mittel;2,5;2,6\n",
            lines(|id, d| format!("{id};{},5;{}", id / 8, comma(d)))
        ),
        format!(
            "sep=;\nDensity;Patch;Uncertainty\n{}",
            lines(|id, d| format!("{d};{id};0.01"))
        ),
        format!(
            "No.,Transmittance (%)\n{}",
            lines(|id, d| format!("{id},{:.9}", 100.0 * light(d)))
        ),
        format!(
            "Step,T,Transmission density\n{}",
            lines(|id, d| format!("{id},{:.2},{d}", light(d)))
        ),
        format!(
            "id,D,id,D\n{}",
            (1..=20)
                .map(|id| format!("{id},{},{},{}\n", density(id), id + 20, density(id + 20)))
                .collect::<String>()
        ),
    ] {
        assert_read(certificate.as_bytes());
        assert_read(
            &format!("\u{feff}{certificate}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect::<Vec<_>>(),
        );
    }
}

#[test]
fn a_workbook_is_read_past_its_cover_sheet() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write(0, 0, "Certificate").unwrap();
    let sheet = workbook.add_worksheet();
    sheet.write_row(2, 1, ["Field", "Density"]).unwrap();
    for id in 1..=40 {
        sheet
            .write_row(2 + id, 1, [id.into(), density(id)])
            .unwrap();
    }
    assert_read(&workbook.save_to_buffer().unwrap());
}

#[test]
fn a_faulty_field_is_named() {
    let row = format!("\n17,{}\n", density(17));
    for (replacement, cause) in [
        ("\n", "field 17 is missing"),
        ("\n17,2.1\n17,2.2\n", "field 17 is given twice"),
        ("\n17,21.47\n", "field 17 (row 18)"),
        ("\n17,n/a\n", "field 17 (row 18)"),
        ("\n17,\n", "field 17 (row 18)"),
        ("\n17,3.147\n", "field 17 is implausible"),
        ("\n17,1.147\n", "field 17 is implausible"),
        ("\n71,2.147\n", "no field 71"),
    ] {
        let error = imported(plain().replace(&row, replacement).as_bytes()).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn what_is_unclear_is_refused() {
    let colours = format!(
        "id,red,green\n{}",
        lines(|id, d| format!("{id},{},{d}", d + 0.02))
    );
    assert!(
        imported(colours.as_bytes())
            .unwrap_err()
            .contains("--column")
    );
    let green = apply(
        colours.as_bytes(),
        &Chart::load(None).unwrap(),
        Some("Green"),
    )
    .unwrap();
    assert_eq!(green.fields[0].density.0, density(1));
    let rounded = format!(
        "id,T\n{}",
        lines(|id, d| format!("{id},{:.4}", 10f64.powf(-d)))
    );
    assert!(
        imported(rounded.as_bytes())
            .unwrap_err()
            .contains("too few digits")
    );
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn fuzzed_certificates_give_a_sound_chart_or_a_cause(
        damage in prop::collection::vec((0..360usize, prop_oneof![prop::sample::select(&b",;\t\n\" .e%-0"[..]), any::<u8>()]), 0..8),
        length in prop_oneof![Just(1000), 0..400usize],
    ) {
        let mut bytes = plain().into_bytes();
        for (at, byte) in damage {
bytes[at] = byte;
}
        bytes.truncate(length);
        match imported(&bytes) {
            Ok(chart) => prop_assert!(Chart::parse(&chart.to_toml()).is_ok()),
            Err(cause) => prop_assert!(!cause.is_empty()),
        }
    }
}
