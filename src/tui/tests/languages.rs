//! A shift in another language, with its tags and the codes of its certificates.

use std::sync::Arc;

use crossterm::event::KeyCode;

use super::{CameraEvent, Event, Plan, Rehearsal};
use crate::language::Catalogue;
use crate::qualify::tests::PLAN;

fn in_language(name: &str) -> Rehearsal {
    Rehearsal::with(|station| {
        station.language = Catalogue::load(Some(name.as_ref())).unwrap().into();
        station.config.references = vec!["REF".into()];
        station.config.operator = "山田".into();
        station.config.station = "1".into();
    })
}

/// The screen above the engineer's panes. It must hold `text`, and no English word.
#[track_caller]
fn reads(bench: &mut Rehearsal, text: &str) {
    const NAMES: [&str; 13] = [
        "Enter", "Ctrl", "History", "Fleet", "Convert", "Test", "Example", "Record", "YCbCr",
        "legal", "full", "range", "Clip",
    ];
    let screen = bench.screen();
    let lines = screen
        .lines()
        .take_while(|line| !line.contains("Curves") && !line.contains("cd/m²"));
    let own = String::from_iter(lines.chain(screen.lines().last()));
    assert!(
        own.replace(' ', "").contains(&text.replace(' ', "")),
        "{screen}"
    );
    let mut words = own.split(|c: char| !c.is_ascii_alphabetic());
    let english = words.find(|word| word.len() > 3 && !NAMES.contains(word) && *word != "CbCr");
    assert_eq!(english, None, "{screen}");
}

#[test]
fn a_whole_shift_reads_in_japanese() {
    let bench = &mut in_language("ja");
    reads(bench, "構図は適正です");
    reads(bench.unit("REF", ""), "基準カメラは正常です");
    reads(bench.scan("K1"), "EI 400 に設定して");
    bench.camera = "stuck-ei=400";
    reads(bench.write("\n\n"), "カメラの EI を確認してください");
    bench.camera = "read-noise=9";
    reads(bench.write("\n"), "不合格: K1");
    reads(bench, "EI 800: ノイズが多すぎます");
    reads(bench, "修理に回してください");

    bench.camera = "seed=2";
    reads(bench.scan("K1"), "以前に不合格でした: ノイズが多すぎます");
    reads(bench.scan("K2"), "EI 400 に設定して");
    reads(bench.write("\n\n"), "合格: K1");
    reads(
        bench.scan("K2").press(KeyCode::Esc).press(KeyCode::Esc),
        "中止しますか",
    );
    reads(bench.write("y"), "中止: K2");

    reads(bench.unit("REF", "misrating=0.2,grey=350"), "ライン停止");
    reads(bench.scan("K3"), "基準カメラ REF を再検査してください");
    bench
        .app
        .handle(Event::Camera(CameraEvent::Lost("the cable is out".into())));
    reads(bench, "ケーブルとカメラを確認してください");
    bench.preview();
    reads(bench.unit("REF", "seed=3"), "合格: REF");
    assert!(
        bench
            .write("?")
            .screen()
            .replace(' ', "")
            .contains("言語モデルによる翻訳")
    );
}

#[test]
fn the_plans_tags_are_scanned_after_the_serial_and_a_serial_is_no_tag() {
    let text = format!("tags = ['Lot', 'order']\nserial_pattern = 'K\\d'\n{PLAN}");
    let mut bench = Rehearsal::with(|station| {
        station.plans = vec![Arc::new(Plan::parse(&text).unwrap())];
        station.hands_free = true;
    });
    bench
        .scan("K1")
        .shows("Scan the lot")
        .scan("K2")
        .shows("That is not the lot");
    bench
        .scan("A17")
        .shows("Scan the order")
        .write("4711\n")
        .shows("PASS: K1");
    let run = &bench.store.history(&Default::default(), None, 1).unwrap()[0];
    assert_eq!([&run.tags["lot"], &run.tags["order"]], ["A17", "4711"]);
}

#[test]
fn a_long_serial_leaves_the_verdict_in_history() {
    let mut bench = Rehearsal::new();
    bench.unit(&("山".repeat(90) + "42"), "");
    let screen = bench.press(KeyCode::F(4)).screen();
    assert!(screen.contains("42  PASS"), "{screen}");
}

#[test]
fn japanese_breaks_between_its_characters() {
    use ratatui::prelude::{Buffer, Rect, Widget};
    let mut buffer = Buffer::empty(Rect::new(0, 0, 12, 3));
    crate::tui::widgets::wrapped("! 未校正です。技術者を")
        .render(Rect::new(0, 0, 10, 3), &mut buffer);
    assert_eq!(
        buffer,
        Buffer::with_lines(["! 未校正で  ", "す。技術者  ", "を          "])
    );
}

#[test]
fn a_step_that_was_in_another_mode_asks_for_its_own() {
    let text = "name = 'P'\nmodel = 'M'\n[mode.raw]\n[[step]]\nei = 800\n\
        sensitivity_stops = { min = 9 }\n[[step]]\nmode = 'raw'\nei = 800\nclip_stops = { min = 1 }";
    let mut bench = Rehearsal::with(|station| {
        station.plans = vec![Arc::new(Plan::parse(text).unwrap())];
    });
    // The picture misses the first step's limits and meets the second's, so it is of the second.
    bench
        .scan("K1")
        .write("\n\n")
        .shows("back to its usual mode");
}
