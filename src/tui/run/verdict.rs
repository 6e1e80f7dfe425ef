//! The banner: a unit's verdict, or the stop of the line, and what to do now.

use ratatui::layout::Size;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Wrap};

use crate::qualify::{Run, Step, Verdict};
use crate::text::{self, printable};
use crate::tui::shared::Shared;
use crate::tui::theme;
use crate::tui::widgets::banner;

pub fn of_run(run: &Run, shared: &Shared, room: Size) -> Paragraph<'static> {
    let marks: String = run
        .marks()
        .iter()
        .map(|mark| format!(" · {mark}"))
        .collect();
    let is_reference = shared.station.config.is_reference(&run.unit.serial);
    let stop = shared.stop.as_ref().filter(|_| is_reference);
    if let Some(cause) = stop.filter(|_| run.verdict() == Verdict::Pass) {
        return of_a_stop(cause, room);
    }
    let word = run.word_for_the_tester();
    let mut lines = vec![format!("{word}: {}{marks}", run.unit.serial)];
    let instruction = match run.verdict() {
        Verdict::Invalid if stop.is_some() => {
            Some("LINE STOPPED. Fix the problem, and test the reference camera again.")
        }
        _ if stop.is_some() => Some("LINE STOPPED. Test no more units. Call an engineer."),
        Verdict::Pass if is_reference => {
            Some("The reference camera is good. Keep it at the station.")
        }
        _ => run.instruction(),
    };
    lines.extend(
        instruction
            .iter()
            .flat_map(|words| words.lines())
            .map(|line| format!("▶ {line}")),
    );
    if run.verdict() == Verdict::Invalid {
        let remedy = run.all_results().find_map(Step::what_to_do);
        lines.extend(remedy.map(|remedy| format!("▶ {remedy}")));
    }
    lines.extend(run.still_to_do());
    lines.extend(run.reasons());
    let warnings: Vec<_> = run
        .other_warnings()
        .iter()
        .map(ToString::to_string)
        .collect();
    if run.verdict() == Verdict::Pass && !warnings.is_empty() {
        lines.push(format!("Warnings: {}", warnings.join(", ")));
    }
    paragraph(&word, &lines, theme::of_run(run), room)
}

pub fn of_a_stop(cause: &str, room: Size) -> Paragraph<'static> {
    let lines = ["LINE STOPPED".into(), text::sentence(cause)];
    paragraph("STOP", &lines, theme::BAD, room)
}

/// The large letters give way if the lines need their room.
fn paragraph(word: &str, lines: &[String], style: Style, room: Size) -> Paragraph<'static> {
    let lines: Vec<_> = lines
        .iter()
        .map(|line| Line::from(printable(line)))
        .collect();
    let styled = |lines: Vec<Line<'static>>| {
        Paragraph::new(lines)
            .centered()
            .wrap(Wrap { trim: false })
            .style(style.reversed())
    };
    let letters = banner::lines(word, room.width);
    let large = styled([vec![Line::default()], letters, lines.clone()].concat());
    if large.line_count(room.width) <= usize::from(room.height) {
        large
    } else {
        styled(lines)
    }
}
