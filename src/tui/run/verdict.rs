//! The banner: a unit's verdict, or the stop of the line, and what to do now.

use ratatui::layout::Size;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Block, Padding, Paragraph, Wrap};

use crate::language::{Message, Phrase};
use crate::qualify::{Run, Step, Verdict, causes};
use crate::tui::shared::Shared;
use crate::tui::theme;
use crate::tui::widgets::banner;

pub fn of_run(run: &Run, shared: &Shared, room: Size) -> Paragraph<'static> {
    let is_reference = shared.station.config.is_reference(&run.unit.serial);
    let stop = shared.why_it_is_stopped().filter(|_| is_reference);
    let instruction = match (run.verdict(), stop) {
        (Verdict::Pass, Some(cause)) => return of_a_stop(cause, shared, room),
        (Verdict::Invalid, Some(_)) => Some(Phrase::AfterAnInvalidReference.into()),
        (_, Some(_)) => Some(Phrase::AfterAFailedReference.into()),
        (Verdict::Pass, None) if is_reference => Some(Phrase::AfterAGoodReference.into()),
        _ => run.instruction(),
    };
    let remedy = run.all_results().find_map(Step::what_to_do);
    let remedy = remedy.filter(|_| run.verdict() == Verdict::Invalid);

    let word = run.word_for_the_tester();
    let marks = String::from_iter(
        run.marks()
            .into_iter()
            .map(|mark| format!(" · {}", shared.say(mark))),
    );
    let mut lines = vec![format!(
        "{}: {}{marks}",
        shared.say(word),
        shared.say(&run.unit.serial)
    )];
    for task in instruction.into_iter().chain(remedy) {
        lines.extend(shared.say(task).lines().map(|line| format!("▶ {line}")));
    }
    for explanation in explanations(run) {
        lines.extend(shared.say(explanation).lines().map(String::from));
    }
    paragraph(&word.to_string(), lines, theme::of_run(run), room)
}

fn explanations(run: &Run) -> Vec<Message> {
    let lines = |words: Vec<String>| Message::Lines(words.into_iter().map(Message::from).collect());
    let mut all = Vec::new();
    if let Some(open) = run
        .open_failures()
        .first()
        .filter(|_| run.leaves_a_failure_open())
    {
        let message = Phrase::StillToDo.with("plan", &open.run.plan.name);
        all.push(message.with("detail", lines(run.still_to_do())));
    }
    let mut reasons = causes::reasons(run, run.verdict());
    reasons.retain(|_| run.verdict() != Verdict::Aborted);
    let causes = Message::Lines(reasons.iter().map(|own| own.for_the_tester()).collect());
    all.push(
        Phrase::Reasons
            .with("causes", causes)
            .with("detail", lines(run.reasons())),
    );
    let warnings = run.other_warnings();
    if run.verdict() == Verdict::Pass && !warnings.is_empty() {
        let codes = Message::List(
            warnings
                .iter()
                .map(|code| code.to_string().into())
                .collect(),
        );
        let advice = Message::Lines(warnings.iter().map(|code| code.what_to_do()).collect());
        all.push(
            Phrase::Warnings
                .with("causes", advice)
                .with("detail", codes),
        );
    }
    all
}

pub fn of_a_stop(cause: Message, shared: &Shared, room: Size) -> Paragraph<'static> {
    let lines = vec![shared.say(Phrase::LineStopped), shared.say(cause)];
    paragraph("STOP", lines, theme::BAD, room)
}

/// The large letters are English in every language. They give way if the lines need their room.
fn paragraph(word: &str, lines: Vec<String>, style: Style, room: Size) -> Paragraph<'static> {
    let lines = Vec::from_iter(lines.into_iter().map(Line::from));
    let styled = |lines: Vec<Line<'static>>| {
        Paragraph::new(crate::tui::widgets::breakable(lines))
            .centered()
            .wrap(Wrap { trim: false })
            .block(Block::new().padding(Padding::horizontal(1)))
            .style(style.reversed())
    };
    let letters = banner::lines(word, room.width);
    let large = styled([vec![Line::default()], letters, lines.clone()].concat());
    if large.line_count(room.width - 2) <= usize::from(room.height) {
        large
    } else {
        styled(lines)
    }
}
