//! Drawing the bench.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Padding, Paragraph};

use super::{Bench, Phase};
use crate::exposure::Ei;
use crate::qualify::{Run, Verdict};
use crate::text::{self, printable};
use crate::tui::shared::Shared;
use crate::tui::widgets::panel::Beside;
use crate::tui::widgets::{self, Keys, banner, form};
use crate::tui::{setup, theme};

pub const ABOUT: &str = "Scan the unit's serial. Set each EI that is asked for and press Enter. Every step is saved as it is \
                         taken, and the verdict stays until the next scan. A step that cannot be trusted is asked for again.";

const VIEW: [(&str, &str); 2] = [("←→", "pane"), ("↑↓", "EI")];

pub fn draw(frame: &mut Frame, area: Rect, bench: &Bench, shared: &Shared) -> Keys<'static> {
    let finished = bench.run().filter(|_| bench.phase == Phase::Scan);
    let verdict = finished.map(|run| verdict(run, area.width));
    let (title, lines, style) = instruction(bench, shared, area.width);
    let prompt = widgets::wrapped(lines).centered();
    let prompt_height = prompt.line_count(area.width - 4).min(5) as u16 + 2;
    let verdict_height = verdict
        .as_ref()
        .map_or(0, |verdict| verdict.line_count(area.width) as u16);
    let [top, middle, rest] = Layout::vertical([
        Constraint::Length(verdict_height),
        Constraint::Length(prompt_height),
        Constraint::Fill(1),
    ])
    .areas(area);

    if let Some(verdict) = verdict {
        frame.render_widget(verdict, top);
    }
    let foot = bench
        .run()
        .filter(|_| finished.is_none())
        .map_or_else(|| tally(bench), steps);
    frame.render_widget(
        prompt.block(
            theme::boxed(&title)
                .border_style(style)
                .padding(Padding::horizontal(1))
                .title_bottom(foot.centered()),
        ),
        middle,
    );
    match bench.run().filter(|run| !run.steps.is_empty()) {
        Some(run) => bench.panel.draw(frame, rest, run, Beside::default()),
        None => setup::draw_live(frame, rest, None, shared, Vec::new()),
    }
    match bench.phase {
        Phase::Scan if finished.is_some() => {
            &[("Enter", "start"), ("^E", "certificate"), VIEW[0], VIEW[1]]
        }
        Phase::Scan => &[
            ("Enter", "start"),
            ("Esc", "clear"),
            ("F2", "set-up"),
            ("Tab", "next screen"),
        ],
        Phase::Ready(_) => &[
            ("Enter", "measure"),
            ("^R", "retake"),
            ("Esc", "abort"),
            VIEW[0],
            VIEW[1],
        ],
        Phase::Capture(..) => &[("Esc", "cancel this step")],
        Phase::ConfirmEnd(_) => &[("y", "end the run"), ("n", "go on")],
        Phase::Saving => &[],
        Phase::Unsaved(_) => &[("Enter", "try again"), VIEW[0], VIEW[1]],
    }
}

/// What the tester should do now: a title, the lines and the frame's style.
fn instruction(bench: &Bench, shared: &Shared, width: u16) -> (String, Vec<Line<'static>>, Style) {
    let plan = &shared.station.plan;
    let strong = |text: String, style| Line::styled(printable(&text), style);
    let serial = bench
        .run()
        .map(|run| format!("Unit {}", run.unit.serial))
        .unwrap_or_default();
    match &bench.phase {
        Phase::Scan => {
            let mut line = form::input(&bench.typed, usize::from(width) - 30, true);
            line.spans
                .insert(0, Span::styled("Scan the serial: ", theme::ACCENT));
            if shared.station.is_demo && bench.typed.is_empty() {
                line.spans
                    .push(Span::styled(" (in the demo, Enter scans one)", theme::DIM));
            }
            (
                format!("{} · {}", plan.name, plan.model),
                vec![line],
                theme::DIM,
            )
        }
        Phase::Ready(ei) => {
            let last = bench.run().and_then(|run| run.step(*ei));
            let doubts = last.and_then(|step| step.doubt());
            let again = if last.is_some() {
                " to take it again"
            } else {
                ""
            };
            let doubts = doubts.into_iter().map(|(_, reason)| {
                strong(format!("Invalid at EI {ei}: {reason}."), theme::WARNING)
            });
            (
                serial,
                std::iter::once(strong(
                    format!("Set EI {ei}, press Enter{again}"),
                    theme::ACCENT,
                ))
                .chain(doubts)
                .collect(),
                theme::ACCENT,
            )
        }
        Phase::Capture(ei, taken, wanted) => {
            (serial, vec![progress(*ei, *taken, *wanted)], theme::DIM)
        }
        Phase::ConfirmEnd(_) => (
            serial,
            vec![strong(
                "End this run without a pass or a fail? y / n".into(),
                theme::WARNING.bold(),
            )],
            theme::WARNING,
        ),
        Phase::Saving => (
            serial,
            vec![strong("Saving…".into(), theme::DIM)],
            theme::DIM,
        ),
        Phase::Unsaved(cause) => {
            let lines = vec![
                strong(
                    "NOT SAVED. The result is kept: press Enter to try again.".into(),
                    theme::BAD,
                ),
                strong(text::sentence(cause), theme::WARNING),
            ];
            (serial, lines, theme::BAD)
        }
    }
}

fn progress(ei: Ei, taken: usize, wanted: Option<usize>) -> Line<'static> {
    const CELLS: usize = 24;
    let filled = wanted.map_or(0, |wanted| (CELLS * taken / wanted).min(CELLS));
    let count = wanted.map_or(taken.to_string(), |wanted| format!("{taken}/{wanted}"));
    Line::from(format!(
        "Measuring EI {ei}  {}{}  frame {count}",
        "█".repeat(filled),
        "░".repeat(CELLS - filled)
    ))
}

/// The plan's EIs, each with how it went.
fn steps(run: &Run) -> Line<'static> {
    let step = |ei: Ei| match run.step(ei) {
        Some(step) => Span::styled(
            format!(" {ei} {} ", ['✓', '✗', '?', '?'][step.verdict() as usize]),
            theme::of_step(step),
        ),
        None => Span::styled(format!(" {ei} · "), theme::DIM),
    };
    run.plan
        .steps
        .iter()
        .map(|planned| step(planned.ei))
        .collect()
}

fn tally(bench: &Bench) -> Line<'static> {
    let counts = Verdict::ALL.map(|verdict| format!("{} {verdict}", bench.tally[verdict as usize]));
    Line::styled(
        format!(" This shift: {} ", counts.join(" · ")),
        Style::reset(),
    )
}

fn verdict(run: &Run, width: u16) -> Paragraph<'static> {
    let marks: String = run
        .marks()
        .iter()
        .map(|mark| format!(" · {mark}"))
        .collect();
    let mut lines = vec![Line::default()];
    lines.extend(banner::lines(&run.verdict().word(), width));
    lines.push(Line::from(format!(
        "{}: {}{marks}",
        run.verdict().word(),
        printable(&run.unit.serial)
    )));
    for reason in run.reasons() {
        lines.push(Line::from(printable(&reason)));
    }
    let warnings: Vec<String> = run
        .other_warnings()
        .iter()
        .map(ToString::to_string)
        .collect();
    if run.verdict() == Verdict::Pass && !warnings.is_empty() {
        lines.push(Line::from(format!("Warnings: {}", warnings.join(", "))));
    }
    Paragraph::new(lines)
        .centered()
        .wrap(ratatui::widgets::Wrap { trim: false })
        .style(theme::of_run(run).reversed())
}
