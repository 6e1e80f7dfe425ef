//! Drawing the Run screen.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect, Size};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Padding;

use super::{Phase, PlanChoice, RunScreen, TesterPrompt, verdict};
use crate::language::{Message, Phrase};
use crate::qualify::{Run, Step};
use crate::stage::Stage;
use crate::text;
use crate::tui::shared::Shared;
use crate::tui::widgets::panel::Comparison;
use crate::tui::widgets::{self, KeyList, form, key_list};
use crate::tui::{rig, theme};

/// With fewer rows, neither the results nor the picture can be read.
const LEAST_ROWS: u16 = 5;
const VIEW: [(&str, Phrase); 2] = [
    ("←→", Phrase::ToChangeThePane),
    ("↑↓", Phrase::ToChangeTheStep),
];

pub fn draw(frame: &mut Frame, area: Rect, run_screen: &RunScreen, shared: &Shared) -> KeyList {
    // Between a scan and its first step, the last unit's results must not show.
    let is_under_way = run_screen.is_busy() && !matches!(run_screen.phase, Phase::Starting(..));
    let finished = run_screen
        .run()
        .filter(|_| !run_screen.is_busy() && !run_screen.hides_verdict);
    let shown = run_screen.run().filter(|_| is_under_way).or(finished);
    let (mut lines, style) = instruction(run_screen, shared, area.width);
    if let Some(failure) = run_screen.earlier_failure() {
        if is_under_way {
            let cause = Phrase::FailedBefore
                .with("detail", failure.causes())
                .with("causes", failure.for_the_tester());
            lines.push(styled(shared, cause, theme::WARNING));
        }
        lines.push(styled(shared, Phrase::NoteOnTheRepair, theme::DIM));
    }
    let prompt = widgets::wrapped(lines).centered();
    let prompt_height = prompt
        .line_count(area.width - 4)
        .min(usize::from(area.height) / 2) as u16
        + 2;
    let room = Size::new(area.width, area.height.saturating_sub(prompt_height));
    let verdict = match (finished, shared.why_it_is_stopped()) {
        (Some(run), _) => Some(verdict::of_run(run, shared, room)),
        (None, Some(cause)) if !run_screen.is_busy() => {
            Some(verdict::of_a_stop(cause, shared, room))
        }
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
        Some(run) => steps(run, area.width),
        None if shared.station.plans.iter().all(|plan| plan.is_pilot) => Line::default(),
        None => tally(run_screen, shared),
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
        None => rig::draw_live(frame, rest, shared, Default::default()),
    }
    key_list(keys(&run_screen.phase, finished.is_some(), shared))
}

fn keys(
    phase: &Phase,
    shows_a_verdict: bool,
    shared: &Shared,
) -> &'static [(&'static str, Phrase)] {
    match phase {
        Phase::Scan if shows_a_verdict => &[
            ("Enter", Phrase::ToStart),
            ("^E", Phrase::ToCertify),
            VIEW[0],
            VIEW[1],
        ],
        Phase::Scan if shared.station.hands_free => &[
            ("Enter", Phrase::ToStart),
            ("^T", Phrase::ToSetByHand),
            ("F2", Phrase::ToTheRig),
            ("Tab", Phrase::ToTheNextScreen),
        ],
        Phase::Scan if shared.station.can_set_the_camera() => &[
            ("Enter", Phrase::ToStart),
            ("^T", Phrase::ToSetByItself),
            ("F2", Phrase::ToTheRig),
            ("Tab", Phrase::ToTheNextScreen),
        ],
        Phase::Scan => &[
            ("Enter", Phrase::ToStart),
            ("Esc", Phrase::ToClear),
            ("F2", Phrase::ToTheRig),
            ("Tab", Phrase::ToTheNextScreen),
        ],
        Phase::ChoosePlan(_) => &[
            ("↑↓", Phrase::ToChoose),
            ("Enter", Phrase::ToStart),
            ("Esc", Phrase::ToCancel),
        ],
        Phase::ConfirmSwap(_) => &[("y", Phrase::ToConfirmTheSwap), ("n", Phrase::ToCancel)],
        Phase::AskTag(_) => &[("Enter", Phrase::ToAccept), ("Esc", Phrase::ToCancel)],
        Phase::Starting(..) => &[("Esc", Phrase::ToCancel)],
        Phase::Ask(_) => &[
            ("Enter", Phrase::ToMeasure),
            ("^R", Phrase::ToStepBack),
            ("Esc", Phrase::ToStop),
            VIEW[0],
            VIEW[1],
        ],
        Phase::AwaitSignal(_) | Phase::Setting(_) | Phase::Capture { .. } => {
            &[("Esc", Phrase::ToStop)]
        }
        Phase::ConfirmEnd(_) => &[("y", Phrase::ToStopTheTest), ("n", Phrase::ToGoOn)],
        Phase::Saving => &[],
        Phase::Unsaved(_) => &[("Enter", Phrase::ToTryAgain), VIEW[0], VIEW[1]],
    }
}

fn styled(shared: &Shared, message: impl Into<Message>, style: Style) -> Line<'static> {
    Line::styled(shared.say(message), style)
}

fn title(run_screen: &RunScreen, shared: &Shared) -> String {
    let unit = |serial: &str| shared.say(Phrase::Unit.with("serial", serial));
    let under_its_plan = |run: &Run| format!("{} · {}", unit(&run.unit.serial), run.plan.name);
    match (&run_screen.phase, shared.station.plans.as_slice()) {
        (Phase::Scan, [only]) => format!("{} · {}", only.name, only.model),
        (Phase::Scan, plans) => shared.say(Phrase::Plans.with("count", plans.len())),
        (Phase::ChoosePlan(choice), _) => unit(&choice.serial),
        (Phase::AskTag(run) | Phase::ConfirmSwap(run) | Phase::Starting(run, _), _) => {
            under_its_plan(run)
        }
        _ => run_screen.run().map(under_its_plan).unwrap_or_default(),
    }
}

/// What the tester should do now, and the style of the frame around it.
fn instruction(run_screen: &RunScreen, shared: &Shared, width: u16) -> (Vec<Line<'static>>, Style) {
    let busy = |message: Message| (vec![styled(shared, message, theme::DIM)], theme::DIM);
    let question = |message: Message| {
        (
            vec![styled(shared, message, theme::WARNING.bold())],
            theme::WARNING,
        )
    };
    let input = |prompt: Message| vec![input_line(prompt, run_screen, shared, width)];
    match &run_screen.phase {
        Phase::Scan => (input(Phrase::ScanTheSerial.into()), theme::DIM),
        Phase::AskTag(run) => (
            input(Phrase::ScanTheTag.with("tag", run.missing_tag().unwrap_or_default())),
            theme::ACCENT,
        ),
        Phase::ChoosePlan(choice) => (plan_lines(choice, shared), theme::ACCENT),
        Phase::ConfirmSwap(_) => {
            let last = run_screen.run().map_or("", |run| &run.unit.serial);
            question(Phrase::SamePicture.with("serial", last))
        }
        Phase::Starting(..) => busy(Phrase::Starting.into()),
        Phase::Ask(request) => {
            let lines = run_screen
                .run()
                .map(|run| request_lines(request, run, shared));
            (lines.unwrap_or_default(), theme::ACCENT)
        }
        Phase::AwaitSignal(stage) => busy(Phrase::WaitingForASignal.with("step", *stage)),
        Phase::Setting(stage) => busy(Phrase::Setting.with("step", stage.of_the_chart())),
        Phase::Capture {
            stage,
            taken,
            wanted,
        } => match stage.scene.cap() {
            Some(cap) if *taken == 0 => {
                let request = styled(shared, Phrase::PutTheCapOn.with("cap", cap), theme::ACCENT);
                (
                    vec![request, styled(shared, Phrase::NoKeyIsNeeded, theme::DIM)],
                    theme::ACCENT,
                )
            }
            _ => (
                vec![shared.say(progress(*stage, *taken, *wanted)).into()],
                theme::DIM,
            ),
        },
        Phase::ConfirmEnd(_) => question(Phrase::StopTheTest.into()),
        Phase::Saving => busy(Phrase::Saving.into()),
        Phase::Unsaved(cause) => {
            let kept = styled(shared, Phrase::NotSaved, theme::BAD);
            (
                vec![kept, styled(shared, text::sentence(cause), theme::WARNING)],
                theme::BAD,
            )
        }
    }
}

fn input_line(
    prompt: Message,
    run_screen: &RunScreen,
    shared: &Shared,
    width: u16,
) -> Line<'static> {
    let mut line = form::input(&run_screen.typed, usize::from(width) - 30, true);
    line.spans
        .insert(0, Span::styled(shared.say(prompt), theme::ACCENT));
    if shared.station.is_demo && run_screen.typed.is_empty() {
        line.push_span(Span::styled(
            " (demo: Enter scans one, Ctrl-T is by hand)",
            theme::DIM,
        ));
    }
    line
}

fn plan_lines(choice: &PlanChoice, shared: &Shared) -> Vec<Line<'static>> {
    const SHOWN: usize = 5;
    let mut lines = vec![styled(shared, Phrase::ChooseThePlan, theme::ACCENT)];
    let first = choice.marked.unwrap_or(0) / SHOWN * SHOWN;
    for (index, plan) in choice.plans.iter().enumerate().skip(first).take(SHOWN) {
        let name = format!("{} · {}", plan.name, plan.model);
        lines.push(if Some(index) == choice.marked {
            styled(shared, format!("› {name} ‹"), theme::STRONG)
        } else {
            styled(shared, name, theme::DIM)
        });
    }
    lines
}

fn request_lines(request: &TesterPrompt, run: &Run, shared: &Shared) -> Vec<Line<'static>> {
    let stage = request.stage;
    let step = run.step_of(stage);
    let action = match (stage.scene.cap(), request.by_hand) {
        (None, false) => Phrase::GoOnWith.with("step", stage),
        (None, true) => Phrase::SetTheEi.with("ei", stage.ei),
        (Some(cap), false) => Phrase::CapAndEnter.with("cap", cap),
        (Some(cap), true) => Phrase::SetTheEiAndTheCap
            .with("ei", stage.ei)
            .with("cap", cap),
    };
    let mut tasks = shared.station.tasks_before(run, stage, request.by_hand);
    tasks.push(match step {
        Some(_) if request.by_hand || !stage.is_chart() => Phrase::Again.with("action", action),
        _ => action,
    });
    let remedy = step
        .and_then(Step::what_to_do)
        .filter(|_| request.why.is_some());
    let mut lines =
        Vec::from_iter(remedy.map(|remedy| styled(shared, remedy, theme::WARNING.bold())));
    lines.extend(
        tasks
            .into_iter()
            .map(|task| styled(shared, task, theme::ACCENT)),
    );
    lines.extend(
        request
            .why
            .clone()
            .map(|why| styled(shared, why, theme::WARNING)),
    );
    lines
}

fn progress(stage: Stage, taken: usize, wanted: Option<usize>) -> Message {
    const CELLS: usize = 24;
    let filled = wanted.map_or(0, |wanted| (CELLS * taken / wanted).min(CELLS));
    let count = wanted.map_or(taken.to_string(), |wanted| format!("{taken}/{wanted}"));
    let bar = "█".repeat(filled) + &"░".repeat(CELLS - filled);
    Phrase::Measuring
        .with("step", stage)
        .with("bar", bar)
        .with("count", count)
}

/// The plan's steps, each with how it went. Where there is no room for their names, only that is shown.
fn steps(run: &Run, width: u16) -> Line<'static> {
    let line = |name: fn(Stage) -> String| {
        let span = |stage: Stage| {
            let step = run.step_of(stage);
            let sign = step.map_or('·', |step| ['✓', '✗', '?', '?'][step.verdict() as usize]);
            Span::styled(
                format!("{}{sign} ", name(stage)),
                step.map_or(theme::DIM, theme::of_step),
            )
        };
        Line::from_iter(run.plan.stages().map(span))
    };
    let named = line(|stage| format!(" {} ", stage.key()));
    if named.width() < usize::from(width) {
        named
    } else {
        line(|_| String::new())
    }
}

fn tally(run_screen: &RunScreen, shared: &Shared) -> Line<'static> {
    let [pass, fail, invalid, aborted] = run_screen.tally;
    let counts = Phrase::Tally
        .with("pass", pass)
        .with("fail", fail)
        .with("invalid", invalid)
        .with("aborted", aborted);
    Line::styled(format!(" {} ", shared.say(counts)), Style::reset())
}
