//! Drawing the Run screen.

use std::sync::Arc;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect, Size};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Padding;

use super::{Phase, RunScreen, TesterPrompt, verdict};
use crate::qualify::{Plan, Run, Step, Verdict};
use crate::stage::Stage;
use crate::station::Station;
use crate::text::{self, printable};
use crate::tui::shared::Shared;
use crate::tui::widgets::panel::Comparison;
use crate::tui::widgets::{self, Keys, form};
use crate::tui::{setup, theme};

pub const ABOUT: &str = "\
    Scan the camera's serial. The station sets each EI, or asks you to set it. If a step has no \
    result, it is done again. The result stays until the next scan.";

/// With fewer rows, neither the results nor the picture can be read.
const LEAST_ROWS: u16 = 5;
const VIEW: [(&str, &str); 2] = [("←→", "pane"), ("↑↓", "EI")];

pub fn draw(
    frame: &mut Frame,
    area: Rect,
    run_screen: &RunScreen,
    shared: &Shared,
) -> Keys<'static> {
    // Between a scan and its first step, the last unit's results must not show.
    let is_under_way = run_screen.is_busy() && !matches!(run_screen.phase, Phase::Starting(..));
    let finished = run_screen
        .run()
        .filter(|_| !run_screen.is_busy() && !run_screen.hides_verdict);
    let shown = run_screen.run().filter(|_| is_under_way).or(finished);
    let (mut lines, style) = instruction(run_screen, shared, area.width);
    if let Some(failure) = run_screen.earlier_failure() {
        if is_under_way {
            let cause = format!("This camera failed before: {}", failure.causes());
            lines.push(strong(&cause, theme::WARNING));
        }
        lines.push(strong("Ctrl-N adds a note on the repair.", theme::DIM));
    }
    let prompt = widgets::wrapped(lines).centered();
    let prompt_height = prompt
        .line_count(area.width - 4)
        .min(usize::from(area.height) / 2) as u16
        + 2;
    let room = Size::new(area.width, area.height.saturating_sub(prompt_height));
    let verdict = match (finished, &shared.stop) {
        (Some(run), _) => Some(verdict::of_run(run, shared, room)),
        (None, Some(cause)) if !run_screen.is_busy() => Some(verdict::of_a_stop(cause, room)),
        (None, _) => None,
    };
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
    let foot = match shown.filter(|_| is_under_way) {
        Some(run) => steps(run),
        None if shared.station.plans.iter().all(|plan| plan.is_pilot) => Line::default(),
        None => tally(run_screen),
    };
    let block = theme::boxed(&title(run_screen, shared))
        .border_style(style)
        .padding(Padding::horizontal(1))
        .title_bottom(foot.centered());
    frame.render_widget(prompt.block(block), middle);
    match shown.filter(|run| !run.steps.is_empty()) {
        _ if rest.height < LEAST_ROWS => {}
        Some(run) => run_screen
            .panel
            .draw(frame, rest, run, Comparison::default()),
        None => setup::draw_live(frame, rest, shared, Default::default()),
    }
    keys(&run_screen.phase, finished.is_some(), shared)
}

fn keys(phase: &Phase, shows_a_verdict: bool, shared: &Shared) -> Keys<'static> {
    match phase {
        Phase::Scan if shows_a_verdict => {
            &[("Enter", "start"), ("^E", "certificate"), VIEW[0], VIEW[1]]
        }
        Phase::Scan if shared.station.hands_free => &[
            ("Enter", "start"),
            ("^T", "by hand"),
            ("F2", "set-up"),
            ("Tab", "next screen"),
        ],
        Phase::Scan if shared.station.can_set_the_camera() => &[
            ("Enter", "start"),
            ("^T", "automatic"),
            ("F2", "set-up"),
            ("Tab", "next screen"),
        ],
        Phase::Scan => &[
            ("Enter", "start"),
            ("Esc", "clear"),
            ("F2", "set-up"),
            ("Tab", "next screen"),
        ],
        Phase::ChoosePlan(_) => &[("↑↓", "choose"), ("Enter", "start"), ("Esc", "cancel")],
        Phase::ConfirmSwap(_) => &[("y", "it is another camera"), ("n", "cancel")],
        Phase::Starting(..) => &[("Esc", "cancel")],
        Phase::Ask(_) => &[
            ("Enter", "measure"),
            ("^R", "step back"),
            ("Esc", "stop"),
            VIEW[0],
            VIEW[1],
        ],
        Phase::AwaitSignal(_) | Phase::Setting(_) | Phase::Capture { .. } => &[("Esc", "stop")],
        Phase::ConfirmEnd(_) => &[("y", "stop the test"), ("n", "go on")],
        Phase::Saving => &[],
        Phase::Unsaved(_) => &[("Enter", "try again"), VIEW[0], VIEW[1]],
    }
}

fn strong(text: &str, style: Style) -> Line<'static> {
    Line::styled(printable(text), style)
}

fn title(run_screen: &RunScreen, shared: &Shared) -> String {
    let unit = |run: &Run| format!("Unit {} · {}", run.unit.serial, run.plan.name);
    match (&run_screen.phase, shared.station.plans.as_slice()) {
        (Phase::Scan, [only]) => format!("{} · {}", only.name, only.model),
        (Phase::Scan, plans) => text::count(plans.len(), "plan"),
        (Phase::ChoosePlan(choice), _) => format!("Unit {}", choice.serial),
        (Phase::ConfirmSwap(run) | Phase::Starting(run, _), _) => unit(run),
        _ => run_screen.run().map(unit).unwrap_or_default(),
    }
}

/// What the tester should do now, and the style of the frame around it.
fn instruction(run_screen: &RunScreen, shared: &Shared, width: u16) -> (Vec<Line<'static>>, Style) {
    let busy = |text: &str| (vec![strong(text, theme::DIM)], theme::DIM);
    let question = |text: &str| (vec![strong(text, theme::WARNING.bold())], theme::WARNING);
    match &run_screen.phase {
        Phase::Scan => (vec![serial_line(run_screen, shared, width)], theme::DIM),
        Phase::ChoosePlan(choice) => (plan_lines(&choice.plans, choice.marked), theme::ACCENT),
        Phase::ConfirmSwap(_) => {
            let last = run_screen.run().map_or("", |run| &run.unit.serial);
            question(&format!(
                "The picture is the same as for {last}. Is this another camera? y / n"
            ))
        }
        Phase::Starting(..) => busy("Starting…"),
        Phase::Ask(request) => (request_lines(request, run_screen.run()), theme::ACCENT),
        Phase::AwaitSignal(stage) => busy(&format!("Waiting for a signal, for {stage}…")),
        Phase::Setting(stage) => busy(&format!("Setting {}…", stage.of_the_chart())),
        Phase::Capture {
            stage,
            taken,
            wanted,
        } => match stage.scene.cap() {
            Some(cap) if *taken == 0 => {
                let request = strong(&format!("Put the {cap} on the lens"), theme::ACCENT);
                let rest = strong("You do not need to press a key.", theme::DIM);
                (vec![request, rest], theme::ACCENT)
            }
            _ => (vec![progress(*stage, *taken, *wanted)], theme::DIM),
        },
        Phase::ConfirmEnd(_) => question("Stop this test, with no result? y / n"),
        Phase::Saving => busy("Saving…"),
        Phase::Unsaved(cause) => {
            let kept = strong(
                "NOT SAVED. The result is kept: press Enter to try again.",
                theme::BAD,
            );
            (
                vec![kept, strong(&text::sentence(cause), theme::WARNING)],
                theme::BAD,
            )
        }
    }
}

fn serial_line(run_screen: &RunScreen, shared: &Shared, width: u16) -> Line<'static> {
    let mut line = form::input(&run_screen.typed, usize::from(width) - 30, true);
    line.spans
        .insert(0, Span::styled("Scan the serial: ", theme::ACCENT));
    if shared.station.is_demo && run_screen.typed.is_empty() {
        line.push_span(Span::styled(
            " (demo: Enter scans one, Ctrl-T is by hand)",
            theme::DIM,
        ));
    }
    line
}

fn plan_lines(plans: &[Arc<Plan>], marked: usize) -> Vec<Line<'static>> {
    const SHOWN: usize = 5;
    let mut lines = vec![strong("Choose the plan", theme::ACCENT)];
    for (index, plan) in plans
        .iter()
        .enumerate()
        .skip(marked / SHOWN * SHOWN)
        .take(SHOWN)
    {
        let name = format!("{} for {}", plan.name, plan.model);
        lines.push(if index == marked {
            strong(&format!("› {name} ‹"), theme::STRONG)
        } else {
            strong(&name, theme::DIM)
        });
    }
    lines
}

fn request_lines(request: &TesterPrompt, run: Option<&Run>) -> Vec<Line<'static>> {
    let stage = request.stage;
    let again = if run.is_some_and(|run| run.step_of(stage).is_some()) {
        " to try again"
    } else {
        ""
    };
    let action = match stage.scene.cap() {
        _ if !request.by_hand && stage.is_chart() => format!("Press Enter to go on with {stage}"),
        Some(cap) if !request.by_hand => format!("Put the {cap} on, press Enter{again}"),
        Some(cap) => format!("Set EI {}, put the {cap} on, press Enter{again}", stage.ei),
        None => format!("Set EI {}, press Enter{again}", stage.ei),
    };
    let why = request
        .why
        .iter()
        .map(|why| strong(&text::sentence(why), theme::WARNING));
    let step = run.and_then(|run| run.step_of(stage));
    let remedy = step
        .and_then(Step::what_to_do)
        .filter(|_| request.why.is_some());
    remedy
        .map(|remedy| strong(remedy, theme::WARNING.bold()))
        .into_iter()
        .chain(
            run.and_then(|run| Station::switch_for(run, stage))
                .map(|switch| strong(&switch, theme::ACCENT)),
        )
        .chain([strong(&action, theme::ACCENT)])
        .chain(why)
        .collect()
}

fn progress(stage: Stage, taken: usize, wanted: Option<usize>) -> Line<'static> {
    const CELLS: usize = 24;
    let filled = wanted.map_or(0, |wanted| (CELLS * taken / wanted).min(CELLS));
    let count = wanted.map_or(taken.to_string(), |wanted| format!("{taken}/{wanted}"));
    Line::from(format!(
        "Measuring {stage}  {}{}  frame {count}",
        "█".repeat(filled),
        "░".repeat(CELLS - filled)
    ))
}

/// The plan's steps, each with how it went.
fn steps(run: &Run) -> Line<'static> {
    let step = |stage: Stage| match run.step_of(stage) {
        Some(step) => Span::styled(
            format!(
                " {} {} ",
                stage.key(),
                ['✓', '✗', '?', '?'][step.verdict() as usize]
            ),
            theme::of_step(step),
        ),
        None => Span::styled(format!(" {} · ", stage.key()), theme::DIM),
    };
    run.plan.stages().map(step).collect()
}

fn tally(run_screen: &RunScreen) -> Line<'static> {
    let counts =
        Verdict::ALL.map(|verdict| format!("{} {verdict}", run_screen.tally[verdict as usize]));
    Line::styled(
        format!(" This shift: {} ", counts.join(" · ")),
        Style::reset(),
    )
}
