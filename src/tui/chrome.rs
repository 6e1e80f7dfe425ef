//! What surrounds every screen: tabs and signal above, notices and keys below, help and prompts on
//! top.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Padding, Paragraph};

use super::app::{App, Tab};
use super::shared::{Shared, Signal};
use super::widgets::{self, KeyList, Keys, form, key_list};
use super::{convert, fleet, guide, history, rig, run, theme};
use crate::language::{Message, Phrase};
use crate::station::sender::Backlog;
use crate::text::{self, printable};

/// Below this nothing useful fits.
const SMALLEST: (u16, u16) = (60, 18);

const EVERYWHERE: [(&str, Phrase); 4] = [
    ("F2–F6, Tab", Phrase::ToAnotherScreen),
    ("?, F1", Phrase::ToGetHelp),
    ("Ctrl-L", Phrase::ToDrawAgain),
    ("Ctrl-C", Phrase::ToQuitATest),
];

pub fn draw(frame: &mut Frame, app: &App) {
    let area = frame.area();
    if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
        return frame.render_widget(
            widgets::wrapped(app.shared.say(Phrase::TerminalIsTooSmall)),
            area,
        );
    }
    let shared = &app.shared;
    let notices = widgets::wrapped(notices(shared, app.tab))
        .block(ratatui::widgets::Block::new().padding(Padding::right(1)));
    let heights = [
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(notices.line_count(area.width - 1).min(5) as u16),
        Constraint::Length(1),
    ];
    let [top, body, notice, foot] = Layout::vertical(heights).areas(area);

    if let Some(guide) = &app.guide {
        frame.render_widget(guide::title(guide), top);
        frame.render_widget(Line::from(states(shared)).right_aligned(), top);
    } else {
        header(frame, top, app);
    }
    let in_english = |keys: Keys<'static>, about: &str| (key_list(keys), Message::from(about));
    let (keys, about) = match app.tab {
        _ if let Some(guide) = &app.guide => (
            guide::draw(frame, body, guide, &app.run_screen, shared),
            "".into(),
        ),
        Tab::Rig => (
            rig::draw(frame, body, &app.rig, shared),
            Phrase::AboutTheRig.into(),
        ),
        Tab::Run => (
            run::draw(frame, body, &app.run_screen, shared),
            Phrase::AboutTheRun.into(),
        ),
        Tab::History => in_english(
            history::draw(frame, body, &app.history, shared),
            history::ABOUT,
        ),
        Tab::Fleet => in_english(fleet::draw(frame, body, &app.fleet, shared), fleet::ABOUT),
        Tab::Convert => in_english(convert::draw(frame, body, &app.converter), convert::ABOUT),
    };
    frame.render_widget(notices, notice);
    draw_keys_or_prompt(frame, foot, app, &keys);
    if app.shows_help {
        help(frame, shared, about, keys);
    }
}

fn draw_keys_or_prompt(frame: &mut Frame, foot: Rect, app: &App, keys: &KeyList) {
    let language = &app.shared.station.language;
    if let Some(prompt) = &app.shared.prompt {
        let lines = vec![
            Line::from(printable(&prompt.question)),
            form::input(&prompt.text, 58, true),
        ];
        dialog(frame, "", 62, lines);
        frame.render_widget(
            widgets::key_line(
                &key_list(&[("Enter", Phrase::ToAccept), ("Esc", Phrase::ToCancel)]),
                &Vec::new(),
                foot.width,
                language,
            ),
            foot,
        );
    } else {
        let always = match app.guide {
            Some(_) => key_list(&[("^C", Phrase::ToQuit)]),
            None => key_list(&[("?", Phrase::ToGetHelp), ("^C", Phrase::ToQuit)]),
        };
        frame.render_widget(widgets::key_line(keys, &always, foot.width, language), foot);
    }
}

/// What is shown above the line of keys.
fn notices(shared: &Shared, tab: Tab) -> Vec<Line<'static>> {
    let mut notices = Vec::new();
    if let Signal::Lost(cause) = &shared.signal
        && matches!(tab, Tab::Rig | Tab::Run)
    {
        notices.push((
            shared.say(Phrase::NoSignal.with("detail", text::sentence(cause))),
            theme::BAD.reversed(),
        ));
    }
    if let Some(backlog) = &shared.backlog {
        if let Some(cause) = backlog.failure.as_ref().filter(|_| tab == Tab::Rig) {
            notices.push((
                format!("Runs are kept here for now: {cause}."),
                theme::WARNING,
            ));
        }
        if let Some(complaint) = &backlog.wrong_clock {
            notices.push((
                shared.say(Phrase::WrongClock.with("detail", text::sentence(complaint))),
                theme::WARNING,
            ));
        }
    }
    notices.extend(shared.notice.clone());
    let lines = notices.into_iter();
    lines
        .map(|(text, style)| Line::styled(printable(&text), style))
        .collect()
}

fn help(frame: &mut Frame, shared: &Shared, about: Message, keys: KeyList) {
    let mut lines = vec![Line::from(shared.say(about)), Line::default()];
    for (key, action) in keys.into_iter().chain(key_list(&EVERYWHERE)) {
        let key = Span::styled(format!("{key:>12}  "), theme::ACCENT);
        lines.push(Line::from(vec![key, Span::raw(shared.say(action))]));
    }
    let mark = Some(shared.say(Phrase::Translation)).filter(|mark| !mark.is_empty());
    lines.extend(mark.map(|mark| Line::styled(mark, theme::DIM)));
    dialog(frame, &shared.say(Phrase::Help), 76, lines);
}

/// The operator always shows. The station's name gives way first, and then the other tabs'.
fn header(frame: &mut Frame, area: Rect, app: &App) {
    const LONGEST_NAME: usize = 20;
    let tabs = |named: bool| {
        let tab = |(key, tab): (u8, Tab)| {
            let label = format!(" F{key} {} ", app.shared.say(tab.name()));
            match tab {
                _ if tab == app.tab => Span::styled(label, theme::ACCENT.reversed()),
                _ if named => Span::styled(label, theme::DIM),
                _ => Span::styled(format!(" F{key} "), theme::DIM),
            }
        };
        Line::from_iter((2..).zip(Tab::ALL).map(tab))
    };
    let config = &app.shared.station.config;
    let name = |name: &str| {
        printable(name)
            .chars()
            .take(LONGEST_NAME)
            .collect::<String>()
            + "  "
    };
    let operator = match config.operator.as_str() {
        "" => Span::styled(app.shared.say(Phrase::NoOperator) + "  ", theme::WARNING),
        operator => Span::styled(name(operator), theme::STRONG),
    };
    let mut status = Line::from_iter([operator].into_iter().chain(states(&app.shared)));
    let width = usize::from(area.width);
    let has_room = tabs(true).width() + status.width() <= width;
    let tabs = tabs(has_room);
    let station = Span::styled(name(&config.station), theme::DIM);
    if has_room && tabs.width() + station.width() + status.width() < width {
        status.spans.insert(0, station);
    }
    frame.render_widget(tabs, area);
    frame.render_widget(status.right_aligned(), area);
}

fn states(shared: &Shared) -> Vec<Span<'static>> {
    let mut states = Vec::new();
    match &shared.backlog {
        Some(Backlog {
            waiting: 0,
            failure: None,
            ..
        }) => states.push(Span::styled(shared.say(Phrase::AllSent) + "  ", theme::DIM)),
        Some(Backlog {
            waiting, failure, ..
        }) => {
            let style = if failure.is_some() {
                theme::WARNING
            } else {
                theme::DIM
            };
            states.push(Span::styled(
                shared.say(Phrase::WaitingToBeSent.with("count", *waiting)) + "  ",
                style,
            ));
        }
        None => {}
    }
    if shared.shows_a_simulation() {
        states.push(Span::styled(
            format!(" {} ", shared.say(Phrase::Simulated)),
            theme::WARNING.reversed(),
        ));
        states.push(Span::raw(" "));
    }
    states.push(match shared.signal {
        Signal::Awaited => Span::styled(
            format!("○ {}", shared.say(Phrase::SignalIsAwaited)),
            theme::DIM,
        ),
        Signal::Live(_) => Span::styled(
            format!("● {}", shared.say(Phrase::SignalIsThere)),
            theme::GOOD,
        ),
        Signal::Lost(_) => Span::styled(shared.say(Phrase::SignalIsLost), theme::BAD.reversed()),
    });
    states
}

fn dialog(frame: &mut Frame, title: &str, width: u16, lines: Vec<Line>) {
    let width = width.min(frame.area().width);
    let text = Paragraph::new(super::widgets::breakable(lines))
        .wrap(ratatui::widgets::Wrap { trim: false });
    let area = frame.area().centered(
        Constraint::Length(width),
        Constraint::Length(text.line_count(width - 4) as u16 + 2),
    );
    frame.render_widget(Clear, area);
    frame.render_widget(
        text.block(
            theme::boxed(title)
                .border_style(theme::ACCENT)
                .padding(Padding::horizontal(1)),
        ),
        area,
    );
}
