//! Any scan, in any frame, in any state of the app.

use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use proptest::prelude::*;

use super::{AppCommand, Event, KeyOrScan, Rehearsal, Scan, Tab};
use crate::testing::seeded;
use crate::tui::message::{Query, StoreJob};
use crate::tui::scanner::Scanner;

/// The key that a terminal reports for a character.
fn key_of(c: char) -> KeyEvent {
    let control = |base: u8| {
        KeyEvent::new(
            KeyCode::Char(char::from(base + c as u8)),
            KeyModifiers::CONTROL,
        )
    };
    match c {
        '\r' | '\n' => KeyCode::Enter.into(),
        '\t' => KeyCode::Tab.into(),
        '\x1b' => KeyCode::Esc.into(),
        '\x01'..='\x1a' => control(b'a' - 1),
        '\x1c'..='\x1f' => control(b'4' - 0x1c),
        _ => KeyCode::Char(c).into(),
    }
}

/// Each part has its characters, and the milliseconds between them.
fn heard(parts: &[(&str, u64)]) -> Vec<KeyOrScan> {
    let mut scanner = Scanner::default();
    let mut now = Instant::now();
    let mut inputs = Vec::new();
    for &(text, pace) in parts {
        for c in text.chars() {
            now += Duration::from_millis(pace);
            inputs.extend(scanner.key(key_of(c), now));
        }
    }
    inputs.extend(scanner.wait_until(now + Duration::from_secs(1)));
    inputs
}

fn scan_of(text: &str) -> KeyOrScan {
    KeyOrScan::Scan(Scan {
        text: text.into(),
        is_framed: true,
    })
}

#[test]
fn a_hand_is_no_scanner_even_when_it_rolls_or_holds_its_keys() {
    for parts in [
        &[("K1234\r", 90)][..],
        &[("K12", 120), ("3", 120), ("45\r", 30)],
        &[("vvvvvvvv", 33)],
        &[("\r\r\r\r\r\r", 33)],
        &[("\x03", 1)],
    ] {
        let keys = parts.iter().flat_map(|(text, _)| text.chars());
        assert_eq!(
            heard(parts),
            Vec::from_iter(keys.map(|c| KeyOrScan::Key(key_of(c))))
        );
    }
}

#[test]
fn a_scan_is_whole_after_a_stumble_a_stray_key_or_another_scan() {
    assert_eq!(
        heard(&[("K12", 2), ("3", 150), ("4\r", 2)]),
        [scan_of("K1234")]
    );
    assert_eq!(
        heard(&[("x", 0), ("K", 200), ("1234\r", 2)]),
        [KeyOrScan::Key(key_of('x')), scan_of("K1234")]
    );
    assert_eq!(
        heard(&[("\x02A1\r\x03\x02B2\r\x03", 1)]),
        [scan_of("A1"), scan_of("B2")]
    );
    assert_eq!(heard(&[("K12\x1d34\r", 1)]), [scan_of("K12\x1d34")]);
}

#[test]
fn the_slips_of_a_tester_harm_nothing() {
    let mut bench = Rehearsal::new();
    bench
        .write("?")
        .scan("K1234")
        .shows("Unit K1234")
        .write("\n\n")
        .shows("PASS: K1234");
    bench
        .press(KeyCode::F(2))
        .scan("K1235")
        .shows("Unit K1235")
        .write("\n\n");

    bench.scan("K12\x1d36").shows("control character");
    assert!(
        !bench.screen().contains("PASS"),
        "the last unit's verdict is not left standing"
    );

    bench
        .press(KeyCode::F(4))
        .write("\n")
        .scan("dev-0042")
        .shows("No runs match");
    bench
        .scan("k1234")
        .shows("K1234")
        .write("\nv")
        .scan("K1235")
        .shows("was ignored");
    bench.press(KeyCode::Esc);
    let runs = bench.store.history(&Default::default(), None, 9).unwrap();
    assert!(runs.len() == 2 && runs.iter().all(|run| !run.voided));
}

fn any_key() -> impl Strategy<Value = KeyEvent> {
    prop_oneof![
        (1..=6u8).prop_map(|number| KeyCode::F(number).into()),
        prop::sample::select("\r\r\r\x1b\x04\x14ofvK?".chars().collect::<Vec<_>>())
            .prop_map(key_of),
        Just(KeyCode::Right.into()),
    ]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_scan_in_any_state_searches_starts_its_unit_or_is_refused(
        keys in prop::collection::vec(any_key(), 0..7),
        serial in "[a-z?yqvdeK0-9][A-Za-z0-9?/.-]{2,12}[0-9]",
        start in prop::sample::select(&["", "\x02", "\x1b", "\r", "]C1", "\x02]d2", "\x1d"][..]),
        end in prop::sample::select(&["\r", "\r\n", "\t", "\x03", "\r\x03", "\x03\r", "\x04"][..]),
        pace in 0..45u64,
    ) {
        let inputs = heard(&[(&format!("{start}{serial}{end}"), pace)]);
        prop_assert_eq!(&inputs, &[scan_of(&serial)]);

        let mut bench = Rehearsal::new();
        bench.store.save(&crate::qualify::tests::started("OLD", crate::qualify::tests::PLAN)).unwrap();
        for key in keys {
            bench.press(key);
        }
        let prompt = |bench: &Rehearsal| Some(bench.app.shared.prompt.as_ref()?.text.clone());
        let (prompt_before, was_busy) = (prompt(&bench), bench.app.run_screen.is_busy());
        let was_in_history = bench.app.tab == Tab::History;
        bench.app.shared.is_leaving = false;

        bench.app.handle(Event::Input(inputs[0].clone()));
        prop_assert!(!bench.app.shared.is_leaving && prompt(&bench) == prompt_before);
        match bench.app.shared.commands.as_slice() {
            [] => prop_assert!(
                (was_busy || prompt_before.is_some()) && bench.screen().contains("ignored")
            ),
            [AppCommand::Ask(Query::Page { filter, after: None })] => {
                prop_assert!(was_in_history && filter.search == Some(serial));
            }
            [AppCommand::Do(StoreJob::Brief { run, .. })] => {
                prop_assert!(!was_in_history && !was_busy && run.unit.serial == serial);
            }
            other => prop_assert!(false, "{other:?}"),
        }
    }
}
