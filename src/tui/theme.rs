//! Colours, none of which ever carries a meaning alone.

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Style};
use ratatui::widgets::{Block, BorderType};

use crate::measure::Severity;
use crate::qualify::{Run, Step, Verdict};
use crate::report::lists::{HELD, IN_DOUBT, SUPERSEDED, WARNED};

pub const ACCENT: Style = Style::new().fg(Color::Cyan).bold();
pub const DIM: Style = Style::new().fg(Color::Indexed(245));
pub const GOOD: Style = Style::new().fg(Color::Green);
pub const WARNING: Style = Style::new().fg(Color::Yellow);
pub const BAD: Style = Style::new().fg(Color::LightRed).bold();
pub const STRONG: Style = Style::new().bold();
/// One for each trace of a plot.
pub const TRACES: [Color; 8] = [
    Color::Indexed(39),
    Color::Indexed(208),
    Color::Indexed(42),
    Color::Indexed(176),
    Color::Indexed(220),
    Color::Indexed(123),
    Color::Indexed(141),
    Color::Indexed(250),
];

pub fn has_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub fn drain_colour(buffer: &mut Buffer) {
    for cell in &mut buffer.content {
        cell.fg = Color::Reset;
        cell.bg = Color::Reset;
    }
}

fn of_verdict(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Pass => GOOD.bold(),
        Verdict::Fail => BAD,
        Verdict::Invalid | Verdict::Aborted => WARNING.bold(),
    }
}

/// A pass is green only if nothing can be said against it.
pub fn of_run(run: &Run) -> Style {
    if run.leaves_a_failure_open() {
        of_verdict(Verdict::Fail)
    } else if run.verdict() == Verdict::Pass && !run.is_clean_pass() {
        WARNING.bold()
    } else {
        of_verdict(run.verdict())
    }
}

pub fn of_step(step: &Step) -> Style {
    let mut findings = step.measurement.findings.iter();
    if step.verdict() == Verdict::Pass && findings.any(|finding| !finding.is_expected()) {
        WARNING.bold()
    } else {
        of_verdict(step.verdict())
    }
}

pub fn of_severity(severity: Option<Severity>) -> Style {
    severity.map_or(GOOD, |severity| {
        if severity == Severity::Error {
            BAD
        } else {
            WARNING
        }
    })
}

/// The style of a table's row, from the words in it.
pub fn of_row(cells: &[String]) -> Style {
    let has = |words: &[&str]| cells.iter().any(|cell| words.contains(&cell.as_str()));
    let starts = |mark: &str| cells.iter().any(|cell| cell.starts_with(mark));
    if starts("VOID") || starts(SUPERSEDED) {
        DIM
    } else if has(&["FAIL", "DRIFT", "OUTSIDE"]) {
        BAD
    } else if has(&["INVALID", "ABORTED", "MARGINAL", "outlier"])
        || starts(WARNED)
        || starts(IN_DOUBT)
        || starts(HELD)
    {
        WARNING
    } else {
        Style::new()
    }
}

pub fn boxed(title: &str) -> Block<'static> {
    let title = if title.is_empty() {
        String::new()
    } else {
        format!(" {} ", crate::text::printable(title))
    };
    Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(DIM)
        .title(title)
        .title_style(STRONG.fg(Color::Reset))
}
